import type { Capture } from './capture';
import type { Group } from './group';
import { expectFunction, expectName } from './validate';

/** What the code around a call has asked for. It follows the caller across `await`. */
export interface Scope {
  readonly silenced?: boolean;
  readonly client?: string;
  readonly group?: Group | undefined;
  readonly captures?: readonly Capture[];
}

const { AsyncLocalStorage, AsyncResource } = process.getBuiltinModule('node:async_hooks');

const NO_SCOPE: Scope = {};
const SILENCED: Scope = { silenced: true };
const storage = new AsyncLocalStorage<Scope>();

/** Before Node 24 the storage rests on promise hooks, which slow every `await` while it is enabled. */
const storageSlowsAwaits = 'enabled' in storage;
let storageIsNeeded = !storageSlowsAwaits;
let isMuted = false;

export function currentScope(): Scope {
  return isMuted ? SILENCED : (storage.getStore() ?? NO_SCOPE);
}

/** Silences only what `fn` does at once, which costs nothing. */
export function runMuted<Result>(fn: () => Result): Result {
  const wasMuted = isMuted;
  isMuted = true;
  try {
    return fn();
  } finally {
    isMuted = wasMuted;
  }
}

export function runInScope<Result>(change: Scope, fn: () => Result): Result {
  storageIsNeeded = true;
  // Inside silence nothing else counts but the client's name.
  const scope = currentScope();
  return storage.run(change === SILENCED && scope.client === undefined ? SILENCED : { ...scope, ...change }, fn);
}

/**
 * Runs a subscriber or a user's callback silenced. If it starts nothing asynchronous, nothing can
 * inherit the scope, and the storage is turned off again so that the app's awaits stay fast.
 */
export function runSilenced<Result>(fn: () => Result): Result {
  if (storageIsNeeded || storage.getStore() === SILENCED) return storage.run(SILENCED, fn);
  const before = nextAsyncId();
  try {
    return storage.run(SILENCED, fn);
  } finally {
    if (nextAsyncId() !== before + 1) storageIsNeeded = true;
    if (!storageIsNeeded) storage.disable();
  }
}

/** Every timer, socket and hooked promise takes an id from the same counter. */
function nextAsyncId(): number {
  return new AsyncResource('http-instrumentation', { requireManualDestroy: true }).asyncId();
}

export function silence<Result>(fn: () => Result): Result {
  return runInScope(SILENCED, expectFunction('silence(fn)', fn));
}

export function isSilenced(): boolean {
  return currentScope().silenced === true;
}

export function withClient<Result>(name: string, fn: () => Result): Result {
  return runInScope({ client: expectName('withClient(name, fn)', name) }, expectFunction('withClient(name, fn)', fn));
}

export function currentClient(): string | undefined {
  return currentScope().client;
}
