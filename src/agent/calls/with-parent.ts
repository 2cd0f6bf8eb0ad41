import type { Parent } from '../../contract/event';
import { truncate } from '../../sanitize/limits';
import { withoutPersonalData } from '../../sanitize/personal/index';
import { NativePromise } from '../../shared/builtins';
import { expectFunction, expectName } from '../../shared/validate';
import { announceParentStart, hasParentWatchers } from '../delivery/parent-watch';
import { describeError } from '../describe/failure';
import { currentSettings } from '../describe/settings';
import { isolate } from '../runtime/warn';
import { isSilenced, runInScope } from '../scope/scope';
import { LiveParent } from './parent';

const LONGEST_NAME = 120;

class Job extends LiveParent {
  #fields: Parent | undefined;

  constructor(private readonly name: string) {
    super();
    if (!hasParentWatchers() || isSilenced()) return;
    this.startWatch(announceParentStart((watcher) => watcher.onJobStart(this.#label(), this.startTime)));
  }

  complete(): void {
    this.end(undefined, true);
    this.endWatch('completed');
  }

  fail(thrown: unknown): void {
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
    this.#fields ??= Object.freeze({ id, name: this.#label(), ...(traceId !== undefined && { traceId }) });
    return this.#fields;
  }

  protected route(): undefined {
    return undefined;
  }

  #label(): string {
    const { sanitizer } = currentSettings();
    // In an error's message, `auth:refresh` would be a credential. As a name it is ordinary.
    return sanitizer.name(this.name) === this.name
      ? truncate(withoutPersonalData(this.name), LONGEST_NAME)
      : sanitizer.label(this.name);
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
