import type { AsyncResource } from 'node:async_hooks';
import type { Caller, RequestEvent } from '../../contract/event';
import { expectFunction, expectName } from '../../shared/validate';
import { newResource, type Runner } from './async-context';

/** An `instrument` call, as far as a scope knows it. */
interface ScopeGroup {
  /** Whether new calls still become its attempts. */
  readonly isOpen: boolean;
}

/** A call that a capture waits for. */
export interface CapturedCall {
  abandon(): void;
}

/** A `captureRequests`, as far as a scope knows it. */
export interface ScopeCapture {
  enter(call: CapturedCall): void;
  leave(call: CapturedCall, event: RequestEvent | undefined): void;
}

/** A parent, as far as a scope knows it. */
interface ScopeParent {
  /** Whether a call that starts at this time is still its own. */
  takesCallAt(time: number): boolean;
}

/** What the code around a call has asked for. It follows the caller across `await`. */
export interface Scope {
  readonly silenced?: boolean;
  readonly client?: string;
  readonly group?: ScopeGroup | undefined;
  readonly parent?: ScopeParent | undefined;
  /** Where a call was made, for one that a framework sends on from a stack of its own. */
  readonly caller?: Caller;
  readonly captures?: readonly ScopeCapture[];
}

const { AsyncLocalStorage } = process.getBuiltinModule('node:async_hooks');

const NO_SCOPE: Scope = {};
const SILENCED: Scope = { silenced: true };
const storage = new AsyncLocalStorage<Scope>();

/** Before Node 24 the storage rests on promise hooks, which slow every `await` while it is enabled. */
const storageSlowsAwaits = 'enabled' in storage;
let storageIsNeeded = false;
let isMuted = false;

export function currentScope(): Scope {
  return isMuted ? SILENCED : (storage.getStore() ?? NO_SCOPE);
}

/** Silences only what `fn` does at once, which costs nothing. */
export const runMuted: Runner = (fn, ...args) => {
  const wasMuted = isMuted;
  isMuted = true;
  try {
    return fn(...args);
  } finally {
    isMuted = wasMuted;
  }
};

export function runInScope<Result>(change: Scope, fn: () => Result): Result {
  storageIsNeeded = true;
  // Inside silence nothing else counts but the client's name.
  const scope = currentScope();
  return storage.run(change === SILENCED && scope.client === undefined ? SILENCED : { ...scope, ...change }, fn);
}

/** For a hook that goes back into a scope that it has kept. It adds one frame to the stack, that of the storage. */
export function scopeStorage(): Pick<typeof storage, 'run' | 'enterWith'> {
  storageIsNeeded = true;
  return storage;
}

/**
 * If `fn` starts nothing asynchronous, nothing can inherit the scope, and the storage is turned off
 * again so that the app's awaits stay fast. Every timer, socket and hooked promise takes an async id.
 */
const runSilencedBriefly: Runner = (fn, ...args) => {
  if (storageIsNeeded || storage.getStore() === SILENCED) return storage.run(SILENCED, fn, ...args);
  const before = newResource().asyncId();
  try {
    return storage.run(SILENCED, fn, ...args);
  } finally {
    if (newResource().asyncId() !== before + 1) storageIsNeeded = true;
    if (!storageIsNeeded) storage.disable();
  }
};

/** Runs a subscriber or a user's callback silenced, along with whatever it starts. */
export const runSilenced: Runner = storageSlowsAwaits
  ? runSilencedBriefly
  : (fn, ...args) => storage.run(SILENCED, fn, ...args);

/** `runSilenced` in a context that `newResource` has kept. */
export function runSilencedIn<Args extends unknown[], Result>(
  context: AsyncResource,
  fn: (...args: Args) => Result,
  ...args: Args
): Result {
  return context.runInAsyncScope<undefined, Result>(
    storageSlowsAwaits ? runSilenced : enterSilence,
    undefined,
    fn,
    ...args,
  );
}

/**
 * From Node 24 on, each change of a storage copies the whole async context, and `run` makes two: in and out.
 * Inside `runInAsyncScope`, the way out is free.
 */
const enterSilence: Runner = (fn, ...args) => {
  storage.enterWith(SILENCED);
  return fn(...args);
};

/**
 * Gives a `silence` for code that needs none of its caller's async context. From Node 24 on, it goes back into the
 * context of this moment, which costs no copy.
 */
export function keepSilence(): (fn: () => void) => void {
  if (storageSlowsAwaits) return runSilenced;
  const context = storage.run(SILENCED, newResource);
  return (fn) => context.runInAsyncScope(fn);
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
