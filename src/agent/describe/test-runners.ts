// Asks the test runners that keep their running test where it can be read. hooks/runners follows the tests of others.
import { callSites, scriptNameOf } from './stack/sites';
import { loadedFiles } from './stack/tools';

/** One run of a test or of a hook. Its texts are the runner's, and are neither checked nor sanitized. */
export interface RunningTest {
  /** The same object for all calls of the test. */
  readonly identity: object;
  /** Tells apart the runs of a test that is tried again with the same `identity`. */
  readonly attempt?: number | undefined;
  readonly name?: unknown;
  readonly file?: unknown;
}

/** What a runner that is present answers. */
interface RunnerReply {
  readonly running: RunningTest | undefined;
}

/** Vitest 1 to 4 keep the running test, or between tests its suite, in this global of each worker. */
interface VitestWorker {
  readonly filepath?: string;
  readonly current?: {
    readonly type?: string;
    readonly name?: string;
    readonly concurrent?: boolean;
    readonly result?: { readonly retryCount?: number; readonly repeatCount?: number };
  };
}

/** What jest-circus and `expect`, 29 and 30, keep under symbols on the global object of the test file's sandbox. */
interface JestState {
  readonly currentlyRunningTest?: {
    readonly name?: string;
    readonly concurrent?: boolean;
    readonly invocations?: number;
  } | null;
}
interface JestMatchers {
  readonly state?: { readonly testPath?: string };
}
type Sandbox = Readonly<Record<symbol, unknown>>;

const JEST_MATCHERS = Symbol.for('$$jest-matchers-object');
const OTHER_RUNNER =
  /[\\/]node_modules[\\/](?:tape|uvu|zora|baretest|qunit|@hapi[\\/]lab|@japa[\\/]runner|@cucumber[\\/]cucumber|playwright[\\/]lib[\\/](?:worker|common))[\\/]/;

export function askVitest(): RunnerReply | undefined {
  const worker = (globalThis as { readonly __vitest_worker__?: VitestWorker }).__vitest_worker__;
  if (!worker) return undefined;
  const { current, filepath: file } = worker;
  // Of tests that run at once, the runner tells only which one started last.
  if (typeof current !== 'object' || current === null || current.concurrent) return { running: undefined };
  const attempt = (current.result?.retryCount ?? 0) + (current.result?.repeatCount ?? 0);
  return { running: { identity: current, attempt, name: current.type === 'suite' ? undefined : current.name, file } };
}

export function askJest(): RunnerReply | undefined {
  const sandbox = process.env.JEST_WORKER_ID ? jestSandbox() : undefined;
  const key = Object.getOwnPropertySymbols(sandbox ?? {}).find(
    ({ description }) => description === 'JEST_STATE_SYMBOL',
  );
  if (!sandbox || !key) return undefined;
  const test = (sandbox[key] as JestState | undefined)?.currentlyRunningTest;
  if (typeof test !== 'object' || test === null || test.concurrent) return { running: undefined };
  const file = (sandbox[JEST_MATCHERS] as JestMatchers | undefined)?.state?.testPath;
  return { running: { identity: test, attempt: test.invocations, name: test.name, file } };
}

/** The sandbox is reached through the listener that jest-circus, which runs inside it, puts on the real process. */
function jestSandbox(): Sandbox | undefined {
  const listener = process.listeners('uncaughtException').find(({ name }) => name.startsWith('uncaught'));
  try {
    return listener ? listener.constructor('return globalThis')() : (globalThis as Sandbox);
  } catch {
    // Node was told to make no code from strings.
    return undefined;
  }
}

let hasOtherRunnersFile: boolean | undefined;

/** Whether tests run here under a runner that tells nothing. Without this, the whole suite would pass for one script. */
export function hasOtherRunner(): boolean {
  const { describe, it } = globalThis as Record<string, unknown>;
  if (typeof describe === 'function' && typeof it === 'function') return true;
  if ((process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule test')) return true;
  // A runner is loaded before its tests make a call. One that is an ES module shows only on the stack.
  hasOtherRunnersFile ??= [...loadedFiles(), ...callSites().map(scriptNameOf)].some((file) => OTHER_RUNNER.test(file));
  return hasOtherRunnersFile;
}
