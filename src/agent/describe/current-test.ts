// Which test a call is made for, so that the report does not take the calls of many tests for one loop.
import { UNKNOWN_TEST } from '../../contract/event';

/** A runner's own object for a test. */
interface RunningTest {
  readonly concurrent?: boolean;
}

/** Vitest keeps the running test, or between tests its suite, in this global of each worker. */
interface VitestGlobal {
  readonly __vitest_worker__?: { readonly current?: RunningTest };
}

/** jest-circus 29 and 30 keep this under a symbol on the global object of the test file's sandbox. */
interface JestState {
  readonly currentlyRunningTest?: RunningTest | null;
}

const JEST_STATE = 'JEST_STATE_SYMBOL';

const numbers = new WeakMap<object, number>();
let lastNumber = 0;

/** A number for the running test, `UNKNOWN_TEST` where the runner does not tell, and `undefined` under no runner. */
export function currentTest(): number | undefined {
  // The runners' variables are no sign, because an app that a test starts inherits them.
  const { __vitest_worker__: vitest, describe, it } = globalThis as VitestGlobal & Record<string, unknown>;
  const jest = process.env.JEST_WORKER_ID ? jestState() : undefined;
  const isMochaOrJasmine = typeof describe === 'function' && typeof it === 'function';
  if (!vitest && !jest && !isMochaOrJasmine && !hasLoadedNodeTest()) return undefined;
  const test = vitest?.current ?? jest?.currentlyRunningTest;
  // Of tests that run at once, a runner tells only which one started last.
  if (typeof test !== 'object' || test === null || test.concurrent) return UNKNOWN_TEST;
  if (!numbers.has(test)) numbers.set(test, ++lastNumber);
  return numbers.get(test);
}

function hasLoadedNodeTest(): boolean {
  return (process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule test') ?? false;
}

/** The sandbox is reached through the listener that jest-circus, which runs inside it, puts on the real process. */
function jestState(): JestState | undefined {
  const listener = process.listeners('uncaughtException').find(({ name }) => name.startsWith('uncaught'));
  try {
    const sandbox: Record<symbol, JestState> = listener ? listener.constructor('return globalThis')() : globalThis;
    const key = Object.getOwnPropertySymbols(sandbox).find(({ description }) => description === JEST_STATE);
    return key && sandbox[key];
  } catch {
    // Node was told to make no code from strings.
    return undefined;
  }
}
