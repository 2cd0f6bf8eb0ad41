import type { HookName } from '../../contract/options';
import { PREFIX } from '../../contract/variables';
import { refuse } from '../../shared/validate';

export interface Environment {
  readonly only: HookName[] | undefined;
  readonly except: HookName[] | undefined;
  readonly log: 'pretty' | 'json' | 'off' | undefined;
  readonly logFile: string | undefined;
  readonly logLevel: 'info' | 'warn' | 'error' | undefined;
  readonly statsdTags: 'plain' | 'peer' | undefined;
  readonly otel: 'sdk' | 'api' | undefined;
  readonly statsd: { readonly host: string; readonly port: number } | undefined;
  readonly parents: 'on' | 'off' | undefined;
  readonly routesOnly: 'on' | 'off' | undefined;
  readonly config: string | undefined;
}

/** Reads the preload's variables. An empty one is unset, and a bad one throws with its name. */
export function readEnvironment(env: NodeJS.ProcessEnv, hookNames: readonly HookName[]): Environment {
  const read = (name: string): string | undefined => env[PREFIX + name]?.trim() || undefined;
  const choose = <Choice extends string>(name: string, value: string, choices: readonly Choice[]): Choice =>
    choices.find((choice) => choice === value.toLowerCase()) ??
    refuse(PREFIX + name, `one of ${choices.join(', ')}`, value);
  const readChoice = <Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined => {
    const value = read(name);
    return value === undefined ? undefined : choose(name, value, choices);
  };
  const readHooks = (name: string): HookName[] | undefined =>
    read(name)
      ?.match(/[^\s,]+/g)
      ?.map((value) => choose(name, value, hookNames));

  return {
    only: readHooks('ONLY'),
    except: readHooks('EXCEPT'),
    log: readChoice('LOG', ['pretty', 'json', 'off']),
    logFile: read('LOG_FILE'),
    logLevel: readChoice('LOG_LEVEL', ['info', 'warn', 'error']),
    statsdTags: readChoice('STATSD_TAGS', ['plain', 'peer']),
    otel: readChoice('OTEL', ['sdk', 'api']),
    statsd: parseAddress(read('STATSD')),
    parents: readChoice('PARENTS', ['on', 'off']),
    routesOnly: readChoice('ROUTES_ONLY', ['on', 'off']),
    config: read('CONFIG'),
  };
}

export function namesOutput({ log, logFile, otel, statsd }: Environment): boolean {
  return Boolean(log ?? logFile ?? otel ?? statsd);
}

function parseAddress(value: string | undefined): Environment['statsd'] {
  if (value === undefined) return undefined;
  const [, ipv6, name, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(value) ?? [];
  const host = ipv6 ?? name;
  if (host === undefined || Number(port) < 1 || Number(port) > 65_535) refuse(`${PREFIX}STATSD`, 'host:port', value);
  return { host, port: Number(port) };
}
