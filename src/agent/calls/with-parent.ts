import type { Parent } from '../../contract/event';
import { NativePromise } from '../../shared/builtins';
import { expectFunction, expectName } from '../../shared/validate';
import { announceParentStart, hasParentWatchers } from '../delivery/parent-watch';
import { describeError } from '../describe/failure';
import { currentSettings } from '../describe/settings';
import { isolate } from '../runtime/warn';
import { isSilenced, runInScope } from '../scope/scope';
import { cleanName } from './name-parent';
import { LiveParent } from './parent';

class Job extends LiveParent {
  #fields: Parent | undefined;

  constructor(private readonly name: string) {
    super();
    if (!hasParentWatchers() || isSilenced()) return;
    this.startWatch(announceParentStart((watcher) => watcher.onJobStart(this.#label(), this.startTime)));
  }

  get work(): string {
    return this.name;
  }

  complete(): void {
    this.end(undefined, true);
    this.endWatch('completed');
  }

  fail(thrown: unknown): void {
    this.hasThrown = true;
    this.end(undefined, true);
    if (!this.watch) return;
    const { sanitizer } = currentSettings();
    this.endWatch(
      'failed',
      isolate(Job, "Reading a job's error", () => describeError(thrown, sanitizer)),
    );
  }

  protected describe(id: string): Parent {
    const traceId = this.watch?.traceId;
    const name = this.givenName ?? this.givenRoute ?? this.#label();
    if (this.#fields?.name !== name)
      this.#fields = Object.freeze({ id, name, ...(traceId !== undefined && { traceId }) });
    return this.#fields;
  }

  protected route(): undefined {
    return undefined;
  }

  #label(): string {
    return cleanName(this.name, currentSettings().sanitizer);
  }
}

export function withParent<Result>(name: string, fn: () => Result): Result {
  expectName('withParent(name, fn)', name);
  expectFunction('withParent(name, fn)', fn);
  const job = new Job(name);
  const { watch } = job;
  const complete = <Value>(value: Value): Value => {
    job.complete();
    return value;
  };
  const fail = (thrown: unknown): never => {
    job.fail(thrown);
    throw thrown;
  };
  // A `catch` that throws again would make Node print our line, and not the app's, above an uncaught error.
  let hasReturned = false;
  try {
    const result = runInScope({ parent: job }, watch ? () => watch.run(fn) : fn);
    hasReturned = true;
    // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
    return isPlainPromise(result) ? (result.then(complete, fail) as Result) : complete(result);
  } finally {
    if (!hasReturned) job.fail(undefined);
  }
}

/** Any other thenable is left alone: deriving one would lose its own methods, or start a lazy query. */
function isPlainPromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const isPromise = value instanceof NativePromise || process.getBuiltinModule('node:util').types.isPromise(value);
  return isPromise && value.constructor.name === 'Promise' && Object.getOwnPropertyNames(value).length === 0;
}
