import type { AsyncLocalStorage, AsyncResource as Resource } from 'node:async_hooks';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');

/** Calls `fn` with the arguments, in some scope. It takes them so that a hot path needs no closure. */
export type Runner = <Args extends unknown[], Result>(fn: (...args: Args) => Result, ...args: Args) => Result;

/** In Node 24 to 26 a resource keeps its async context, or `undefined` for none, under a private symbol. */
type FramedResource = Resource & Record<symbol, unknown>;

/** Node tells async hooks when it is collected, so a library that keeps a table of resources lets it go. */
export function newResource(): FramedResource {
  return new AsyncResource('http-instrumentation') as FramedResource;
}

/**
 * `storage.run(store, fn)` for a store that never changes. From Node 24 on, `run` copies the async
 * context twice. Where there is no context, as in an app that uses none, one copy serves every run.
 */
export function withFixedStore<Store>(storage: AsyncLocalStorage<Store>, store: Store): Runner {
  const run: Runner = (fn, ...args) => storage.run(store, fn, ...args);
  const key = Object.getOwnPropertySymbols(newResource()).find(({ description }) => description === 'context_frame');
  if (key === undefined) return run;

  let frame: unknown;
  return (fn, ...args) => {
    const resource = newResource();
    if (resource[key] !== undefined) return run(fn, ...args);
    frame ??= resource.runInAsyncScope(() => run(newResource)[key]);
    if (frame === undefined) return run(fn, ...args);
    resource[key] = frame;
    return resource.runInAsyncScope(fn as (...args: unknown[]) => ReturnType<typeof fn>, undefined, ...args);
  };
}
