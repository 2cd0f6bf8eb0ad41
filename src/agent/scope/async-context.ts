import type { AsyncResource as Resource } from 'node:async_hooks';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');

/** Calls `fn` with the arguments, in some scope. It takes them so that a hot path needs no closure. */
export type Runner = <Args extends unknown[], Result>(fn: (...args: Args) => Result, ...args: Args) => Result;

/** Node tells async hooks when it is collected, so a library that keeps a table of resources lets it go. */
export function newResource(): Resource {
  return new AsyncResource('http-instrumentation');
}
