import { NativePromise } from '../base/builtins';
import { expectFunction, expectName } from '../base/validate';
import type { Parent } from '../contract/event';
import { currentSettings } from '../describe/settings';
import { runInScope } from '../scope/scope';
import { LiveParent } from './parent';

class Job extends LiveParent {
  #fields: Parent | undefined;

  constructor(private readonly name: string) {
    super();
  }

  protected describe(id: string): Parent {
    this.#fields ??= Object.freeze({ id, name: currentSettings().sanitizer.label(this.name) });
    return this.#fields;
  }
}

export function withParent<Result>(name: string, fn: () => Result): Result {
  const parent = new Job(expectName('withParent(name, fn)', name));
  expectFunction('withParent(name, fn)', fn);
  const end = (): void => parent.end(undefined, true);
  let result: Result | undefined;
  try {
    result = runInScope({ parent }, fn);
    // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
    return isPlainPromise(result) ? (result.finally(end) as Result) : result;
  } finally {
    if (!isPlainPromise(result)) end();
  }
}

/** Any other thenable is left alone: deriving one would lose its own methods, or start a lazy query. */
function isPlainPromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const isPromise = value instanceof NativePromise || process.getBuiltinModule('node:util').types.isPromise(value);
  return isPromise && value.constructor.name === 'Promise' && Object.getOwnPropertyNames(value).length === 0;
}
