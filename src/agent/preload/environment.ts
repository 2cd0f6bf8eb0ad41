import type { HookName, Options } from '../../contract/options';
import { PREFIX } from '../../contract/variables';
import { refuse } from '../../shared/validate';

export interface Environment {
  readonly only: HookName[] | undefined;
  readonly except: HookName[] | undefined;
  /** `on` leaves the format to the destination. */
  readonly log: 'pretty' | 'json' | 'on' | 'off' | undefined;
  readonly logFile: string | undefined;
  readonly logLevel: 'info' | 'warn' | 'error' | undefined;
  readonly logSample: number | undefined;
  readonly statsdTags: 'plain' | 'peer' | undefined;
  readonly otel: 'sdk' | 'api' | undefined;
  readonly statsd: { readonly host: string; readonly port: number } | undefined;
  /** The options that a variable turns on or off. */
  readonly switches: Pick<Options, 'parents' | 'routesOnly' | 'caller'>;
  readonly config: string | undefined;
  /** What is wrong with the variables, but does not keep the agent from starting. */
  readonly warnings: readonly string[];
}

const SWITCHES = { PARENTS: 'parents', ROUTES_ONLY: 'routesOnly', CALLER: 'caller' } as const;
const NAMES = [
  ...['ONLY', 'EXCEPT', 'CONFIG', 'OTEL', 'STATSD', 'STATSD_TAGS', 'APP', 'RELEASE'],
  ...['LOG', 'LOG_FILE', 'LOG_LEVEL', 'LOG_SAMPLE', ...Object.keys(SWITCHES)],
];

/** Reads the preload's variables. An empty one is unset, and a bad one throws with its name. */
export function readEnvironment(env: NodeJS.ProcessEnv, hookNames: readonly HookName[]): Environment {
  const read = (name: string): string | undefined => env[PREFIX + name]?.trim() || undefined;
  const readUnlessOff = (name: string): string | undefined => (spelled(read(name)) === 'off' ? undefined : read(name));
  const choose = <Choice extends string>(name: string, value: string, choices: readonly Choice[]): Choice =>
    choices.find((choice) => choice === spelled(value)) ?? refuse(PREFIX + name, `one of ${choices.join(', ')}`, value);
  const readChoice = <Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined => {
    const value = read(name);
    return value === undefined ? undefined : choose(name, value, choices);
  };
  const readHooks = (name: string): HookName[] | undefined =>
    read(name)
      ?.match(/[^\s,]+/g)
      ?.map((value) => choose(name, value, hookNames));

  const switches: Environment['switches'] = {};
  for (const [name, option] of Object.entries(SWITCHES))
    if (read(name)) switches[option] = readChoice(name, ['on', 'off']) === 'on';

  const warnings = findMistyped(env);
  // Here 0 is a share, and does not mean `off`.
  const sample = read('LOG_SAMPLE') === '0' ? '0' : readUnlessOff('LOG_SAMPLE');
  const isShare = Number(sample) >= 0 && Number(sample) <= 1;
  if (sample !== undefined && !isShare)
    warnings.push(
      `${PREFIX}LOG_SAMPLE must be a number from 0 to 1, got ${JSON.stringify(sample)}; the log stays full`,
    );

  return {
    only: readHooks('ONLY'),
    except: readHooks('EXCEPT'),
    log: readChoice('LOG', ['pretty', 'json', 'off', 'on']),
    logFile: read('LOG_FILE'),
    logLevel: readChoice('LOG_LEVEL', ['info', 'warn', 'error']),
    logSample: isShare ? Number(sample) : undefined,
    statsdTags: readChoice('STATSD_TAGS', ['plain', 'peer']),
    otel: readUnlessOff('OTEL') ? readChoice('OTEL', ['sdk', 'api']) : undefined,
    statsd: parseAddress(readUnlessOff('STATSD')),
    switches,
    config: read('CONFIG'),
    warnings,
  };
}

/** In lower case, with the other spellings of `on` and `off` replaced. */
function spelled(value: string | undefined): string | undefined {
  return value
    ?.toLowerCase()
    .replace(/^(?:true|1)$/, 'on')
    .replace(/^(?:false|0)$/, 'off');
}

/** It quotes no value, because that of an unknown variable may be a secret. */
function findMistyped(env: NodeJS.ProcessEnv): string[] {
  const known = NAMES.map((name) => PREFIX + name);
  const warnings: string[] = [];
  for (const variable of Object.keys(env)) {
    // The prefix itself can be mistyped. The `run` command sets the names with RUN for its own use.
    if (!/^HTTP.?INSTR/i.test(variable) || variable.startsWith(`${PREFIX}RUN_`) || !env[variable]) continue;
    const upper = variable.toUpperCase();
    // Windows ignores the case of a name.
    if (known.includes(upper) && env[upper] !== undefined) continue;
    warnings.push(`${variable} is not a setting, and has no effect; the nearest is ${nearest(upper, known)}`);
  }
  return warnings;
}

/** The name that shares the most pairs of letters for its length. That also finds words in another order. */
function nearest(typed: string, names: readonly string[]): string | undefined {
  const pairsOf = (name: string): string[] => {
    const text = `_${name.replace(/^HTTP.?INSTR[A-Z]*_*/, '')}_`;
    return Array.from(text.slice(1), (_, at) => text.slice(at, at + 2));
  };
  const own = pairsOf(typed);
  const likeness = (name: string): number =>
    pairsOf(name).filter((pair) => own.includes(pair)).length / (pairsOf(name).length + own.length);
  return names.toSorted((a, b) => likeness(b) - likeness(a))[0];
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
