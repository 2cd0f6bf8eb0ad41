import { expectKeys, expectType, mapOneOrMany, refuse, toPattern } from '../base/validate';
import { isolate, isThenable, warnOnce } from '../base/warn';
import type { RequestStart } from '../contract/event';
import type { Options, RedactRule } from '../contract/options';
import { joinWords } from '../sanitize/names';
import { type Redaction, Sanitizer } from '../sanitize/sanitizer';
import { runSilenced } from '../scope/scope';
import { HeaderFacts } from './header-facts';
import { Origins } from './origins';

const OPTION_NAMES = ['only', 'except', 'hosts', 'ignore', 'redact', 'caller', 'slowAfter', 'headers'];

/** The options, checked and compiled. A call keeps the settings that it started with. */
export interface Settings {
  readonly sanitizer: Sanitizer;
  readonly origins: Origins;
  readonly headers: HeaderFacts;
  readonly ignore: ((call: RequestStart) => boolean) | undefined;
  readonly caller: boolean;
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
  const { ignore, caller, slowAfter } = options;
  expectType('ignore', ignore, 'function');
  expectType('caller', caller, 'boolean');
  if (slowAfter !== undefined && !(Number.isFinite(slowAfter) && slowAfter > 0)) {
    refuse('slowAfter', 'a number of milliseconds above 0', slowAfter);
  }
  const sanitizer = new Sanitizer(compileRedaction(options.redact));
  return {
    sanitizer,
    origins: new Origins(options.hosts),
    headers: new HeaderFacts(options.headers, sanitizer),
    ignore: ignore && ((call) => isTruthyNow(runSilenced(() => isolate(ignore, 'ignore()', () => ignore(call))))),
    caller: forced.caller ?? caller ?? false,
    slowAfter,
  };
}

/** The promise from an `async` predicate would otherwise drop every call. */
function isTruthyNow(answer: unknown): boolean {
  return Boolean(answer) && !isThenable(answer);
}

function compileRedaction(option: Options['redact']): Redaction {
  const names: string[] = [];
  const patterns: RegExp[] = [];
  const rewrites: Redaction['rewrites'][number][] = [];
  mapOneOrMany<RedactRule, void>('redact', option, (rule, position) => {
    const pattern = toPattern(position, rule);
    if (pattern) patterns.push(pattern);
    else if (typeof rule === 'function') rewrites.push((uri) => rewrite(rule, uri));
    else if (typeof rule === 'string' && joinWords(rule.toLowerCase()) !== '') names.push(rule);
    else refuse(position, 'a name, a RegExp or a function', rule);
  });
  return { names, patterns, rewrites };
}

function rewrite(redactor: (uri: string) => string, uri: string): string | undefined {
  const result: unknown = runSilenced(() => isolate(redactor, 'A redact function', () => redactor(uri)));
  if (typeof result === 'string') return result;
  warnOnce(redactor, 'A redact function must return a string', `got ${typeof result}`);
  return undefined;
}
