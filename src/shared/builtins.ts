// What the agent takes from Node's own modules, because test runners and polyfills swap the globals:
// jsdom its `URL`, fake timers the clocks and timers, bluebird `Promise`. The linter forbids those globals.

type Timers = typeof import('node:timers');
type Fake = { readonly clock?: Record<string, unknown> };

/**
 * Fake timers also reach into modules, and may be in place as this loads. Sinon's tell where
 * they keep the real function. Any other has a name of its own, and is used only until the real one is back.
 */
function genuine<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const isGenuine = (fn: unknown): boolean => typeof fn === 'function' && fn.name === name && !('clock' in fn);
  let known = owner[name];
  if (isGenuine(known)) return known;
  return ((...args: unknown[]) => {
    if (!isGenuine(known)) known = owner[name];
    return Reflect.apply(((known as Fake).clock?.[`_${name}`] ?? known) as () => unknown, undefined, args);
  }) as Owner[Name];
}

const timers: Timers = process.getBuiltinModule('node:timers');

export const setTimeout: Timers['setTimeout'] = genuine(timers, 'setTimeout');
export const clearTimeout: Timers['clearTimeout'] = genuine(timers, 'clearTimeout');
export const setInterval: Timers['setInterval'] = genuine(timers, 'setInterval');
export const clearInterval: Timers['clearInterval'] = genuine(timers, 'clearInterval');
export const setImmediate: Timers['setImmediate'] = genuine(timers, 'setImmediate');
export const nextTick: NodeJS.Process['nextTick'] = genuine(process, 'nextTick');
export const { URL } = process.getBuiltinModule('node:url');
export const { Buffer } = process.getBuiltinModule('node:buffer');

const resolved = (async (): Promise<void> => {})();
export const NativePromise = resolved.constructor as PromiseConstructor;

/** `fn` must not throw. */
export function queueMicrotask(fn: () => void): void {
  resolved.then(fn);
}

/** `Date` itself, from a new context if the global one is a fake. */
export const NativeDate: DateConstructor = [Date, Date.now].every(isNative)
  ? Date
  : process.getBuiltinModule('node:vm').runInNewContext('Date');

function isNative(fn: { readonly name: string }): boolean {
  return Function.prototype.toString.call(fn).replace(/\s/g, '') === `function${fn.name}(){[nativecode]}`;
}
