import { NativePromise } from '../../shared/builtins';
import { expectFunction, expectName } from '../../shared/validate';
import { isListening } from '../delivery/audience';
import { isolate, isThenable } from '../runtime/warn';
import { currentScope, runInScope } from '../scope/scope';
import { Group, type InstrumentPayload } from './group';

/** What `instrument` returns: a plain promise for a thenable, and anything else as it is. */
export type Instrumented<Result> = Result extends PromiseLike<infer Value> ? Promise<Value> : Result;

export function instrument<Result>(client: string, fn: (payload: InstrumentPayload) => Result): Instrumented<Result> {
  expectName('instrument(client, fn)', client);
  expectFunction('instrument(client, fn)', fn);
  const scope = currentScope();
  if (scope.silenced || scope.group?.isOpen || !isListening()) return toPlain(fn({})) as Instrumented<Result>;

  const group = new Group(client, scope, instrument);
  // The payload and the error are the user's objects, and reading them can throw.
  const settle = (thrown?: { error: unknown }): void => isolate(instrument, 'instrument()', () => group.settle(thrown));
  const succeed = <Value>(value: Value): Value => {
    settle();
    return value;
  };
  const fail = (error: unknown): never => {
    settle({ error });
    throw error;
  };

  let result: unknown;
  try {
    result = runInScope({ group }, () => toPlain(fn(group.payload)));
  } catch (error) {
    fail(error);
  }
  // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
  return (isThenable(result) ? result.then(succeed, fail) : succeed(result)) as Instrumented<Result>;
}

/** A lazy thenable, such as a superagent request, starts when it is awaited: here, inside the scope. */
function toPlain(result: unknown): unknown {
  return isThenable(result) ? NativePromise.resolve(result) : result;
}
