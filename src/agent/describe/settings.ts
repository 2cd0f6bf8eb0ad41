import type { RequestStart } from '../../contract/event';
import type { Options, RedactRule } from '../../contract/options';
import { resetOwnSecrets } from '../../sanitize/environment/own-secrets';
import { type Redaction, Sanitizer } from '../../sanitize/sanitizer';
import { joinWords } from '../../sanitize/secrets/names';
import { expectKeys, expectType, mapOneOrMany, refuse, toPattern } from '../../shared/validate';
import { isolate, isThenable, warnOnce } from '../runtime/warn';
import { runSilenced } from '../scope/scope';
import { HeaderFacts } from './headers/header-facts';
import { Origins, toOriginAndRoute } from './origins';

/** A shorter secret would be found inside ordinary words. */
const SHORTEST_VALUE = 4;
const OPTION_NAMES = [
  'only',
  'except',
  'hosts',
  'ignore',
  'redact',
  'routesOnly',
  'caller',
  'parents',
  'slowAfter',
  'headers',
];

/** The options, checked and compiled. A call keeps the settings that it started with. */
export interface Settings {
  readonly sanitizer: Sanitizer;
  readonly origins: Origins;
  readonly headers: HeaderFacts;
  readonly ignore: ((call: RequestStart) => boolean) | undefined;
  readonly routesOnly: boolean;
  /** Makes the `redact` option's values, and the environment's secrets, known to every sanitizer. */
  readonly learnSecrets: (earlier?: NodeJS.ProcessEnv) => void;
  readonly caller: boolean;
  readonly parents: boolean;
  readonly slowAfter: number | undefined;
}

let current: Settings | undefined;

export function currentSettings(): Settings {
  current ??= compileSettings({});
  return current;
}

export function applySettings(settings: Settings | undefined): void {
  current = settings;
}

/** Throws on the first bad option. What `forced` turns on stays on. */
export function compileSettings(options: Options, forced: Options = {}): Settings {
  expectKeys('options', options, OPTION_NAMES);
  const { ignore, caller, parents, slowAfter } = options;
  expectType('ignore', ignore, 'function');
  expectType('caller', caller, 'boolean');
  expectType('parents', parents, 'boolean');
  if (slowAfter !== undefined && !(Number.isFinite(slowAfter) && slowAfter > 0)) {
    refuse('slowAfter', 'a number of milliseconds above 0', slowAfter);
  }
  expectType('routesOnly', options.routesOnly, 'boolean');
  const routesOnly = forced.routesOnly ?? options.routesOnly ?? false;
  const { values, ...redaction } = compileRedaction(options.redact);
  const origins = new Origins(options.hosts);
  const sanitizer = new Sanitizer({
    ...redaction,
    toRoute: routesOnly ? (url) => toOriginAndRoute(url, origins) : undefined,
  });
  return {
    sanitizer,
    origins,
    routesOnly,
    learnSecrets: (earlier) => resetOwnSecrets(values, earlier),
    headers: new HeaderFacts(options.headers, sanitizer),
    ignore: ignore && ((call) => isTruthyNow(runSilenced(() => isolate(ignore, 'ignore()', () => ignore(call))))),
    caller: forced.caller ?? caller ?? false,
    parents: forced.parents ?? parents ?? false,
    slowAfter,
  };
}

/** The promise from an `async` predicate would otherwise drop every call. */
function isTruthyNow(answer: unknown): boolean {
  return Boolean(answer) && !isThenable(answer);
}

function compileRedaction(option: Options['redact']): Redaction & { readonly values: readonly string[] } {
  const values: string[] = [];
  const names: string[] = [];
  const patterns: RegExp[] = [];
  const rewrites: Redaction['rewrites'][number][] = [];
  mapOneOrMany<RedactRule, void>('redact', option, (rule, position) => {
    const pattern = toPattern(position, rule);
    if (pattern) patterns.push(pattern);
    else if (typeof rule === 'function') rewrites.push((uri) => rewrite(rule, uri));
    else if (typeof rule === 'string' && joinWords(rule.toLowerCase()) !== '') names.push(rule);
    else if (typeof rule === 'object' && rule !== null && 'value' in rule) values.push(toSecret(rule, position));
    else refuse(position, 'a name, a RegExp, a function or { value }', rule);
  });
  return { names, patterns, rewrites, values };
}

/** Its error does not quote the value. */
function toSecret(rule: { readonly value: string }, position: string): string {
  expectKeys(position, rule, ['value']);
  if (typeof rule.value === 'string' && rule.value.length >= SHORTEST_VALUE) return rule.value;
  throw new TypeError(`${position}.value must be a string of ${SHORTEST_VALUE} characters or more`);
}

function rewrite(redactor: (uri: string) => string, uri: string): string | undefined {
  const result: unknown = runSilenced(() => isolate(redactor, 'A redact function', () => redactor(uri)));
  if (typeof result === 'string') return result;
  warnOnce(redactor, 'A redact function must return a string', `got ${typeof result}`);
  return undefined;
}
