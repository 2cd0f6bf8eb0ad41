const warned = new WeakSet<object>();

let scrub = (_: string): string => 'its message is withheld';

/** The sanitizer is loaded only when there is something to scrub. */
export function scrubWarningsWith(fn: (text: string) => string): void {
  scrub = fn;
}

let tellRun: ((what: string) => void) | undefined;

/** For `run`, whose gate must know where the agent could not see. `fn` gets each warning without its error. */
export function onWarning(fn: (what: string) => void): void {
  tellRun = fn;
}

/** One process warning for each `source`, however often it fails. */
export function warnOnce(source: object, what: string, error: unknown): void {
  if (warned.has(source)) return;
  warned.add(source);
  tellRun?.(what);
  let message = what;
  try {
    message += `: ${scrub(messageOf(error))}`;
  } catch {
    // The fault may be that the sanitizer cannot be loaded.
  }
  process.emitWarning(message, 'HttpInstrumentationWarning');
}

export function messageOf(error: unknown): string {
  try {
    return String((error as Error | undefined)?.message ?? error);
  } catch {
    return 'an error that cannot be printed';
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  const isObject = (typeof value === 'object' && value !== null) || typeof value === 'function';
  return isObject && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** Runs a user's code. A throw gives `undefined`; a throw or rejection gives one warning. */
export function isolate<Args extends unknown[], Result>(
  source: object,
  what: string,
  fn: (...args: Args) => Result,
  ...args: Args
): Result | undefined {
  try {
    const result = fn(...args);
    if (isThenable(result)) warnIfRejected(source, what, result);
    return result;
  } catch (error) {
    warnOnce(source, `${what} threw`, error);
    return undefined;
  }
}

function warnIfRejected(source: object, what: string, promise: PromiseLike<unknown>): void {
  promise.then(undefined, (error) => warnOnce(source, `${what} rejected`, error));
}
