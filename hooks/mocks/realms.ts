// Mocks and stubs replace a global such as `fetch`, and nothing announces that. An accessor in its place would
// break `sinon.stub` and `mock.method`, so the hooks instead look at the globals from time to time.
import type { Call } from '../../src/agent/calls/call';
import { Transport } from '../patching/hook';
import { guarded, type Patches } from '../patching/patches';

/** A global object: the agent's own, or that of the sandbox in which Jest, or a vm pool of Vitest, runs a test file. */
export type Realm = object;

/** A realm at one moment. Reading a global is slow, so `fetch` is read once for all who look. */
export interface RealmState {
  readonly realm: Realm;
  readonly fetch: unknown;
  /** The occasion is a promise that `await` or `then` has made from another. */
  readonly isChained: boolean;
}

const SANDBOX_MARKS = [Symbol.for('jest-native-promise'), '__vitest_worker__'];
const JEST_RUNTIME = /jest-runtime[\\/]build[\\/]index\.js$/;

/** Grows with each request that the hooks see. If it stands still after a call of `fetch`, a stub has answered. */
export const requestsSeen = {
  count: 0,
  /** Only the calls of the real `fetch`, or of a mock's that the hooks follow. */
  fetches: 0,
};

/** Starts a call of `fetch` that a mock answers. The hooks claim it, and `run`, which is built apart from them, asks. */
export const mockedFetches = new Transport<{ readonly headers: string[]; readonly input: unknown }, Call>(() => {});

/** A runner runs one test file at a time. */
let sandbox: Realm | undefined;
/** The newest context, until it shows a runner's mark. A test may also make contexts of its own. */
let candidate: Realm | undefined;
let isInspecting = false;

/** A claim is shown each realm at each inspection, and answers nothing. */
export const realms = new Transport<RealmState, never>((patches) => {
  patches.aroundLeaf(process.getBuiltinModule('node:vm'), 'createContext', (self, args, original) => {
    const context: Realm = Reflect.apply(original, self, args);
    if (process.env.JEST_WORKER_ID || process.env.VITEST) guarded(() => consider(patches, context));
    return context;
  });
});

const promises = new Transport<never, never>((patches) => {
  const { promiseHooks } = process.getBuiltinModule('node:v8');
  patches.add(promiseHooks.onInit((_, parent) => inspect(parent === undefined ? show : showAtChained)) as () => void);
});

function consider(patches: Patches, context: Realm): void {
  candidate = context;
  if (!patches.isNew(promises)) return;
  inspectAtEachPromise(patches);
  // `jest --detectLeaks` fails a test file whose sandbox is still held after this.
  for (const runtime of jestRuntimes()) {
    patches.before(runtime, 'teardown', () => {
      sandbox = candidate = undefined;
    });
  }
}

/** The prototype of Jest's module loader, in each copy of Jest that is loaded. */
export function jestRuntimes(): object[] {
  const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: NodeJS.Dict<NodeJS.Module> };
  return Object.keys(cache).flatMap(
    (file) => (JEST_RUNTIME.test(file) && cache[file]?.exports?.default?.prototype) || [],
  );
}

/** Inspects the realms whenever a promise is made. That slows every `await`, so it is for tests only. */
export function inspectAtEachPromise(patches: Patches): void {
  promises.claim(patches, () => undefined);
}

export function inspectRealms(): void {
  inspect(show);
}

/** Where the test that is running has its globals. */
export function testRealm(): Realm {
  inspectRealms();
  return sandbox ?? globalThis;
}

const show = (): void => showRealms(false);
const showAtChained = (): void => showRealms(true);

function inspect(showAll: () => void): void {
  if (isInspecting) return;
  isInspecting = true;
  guarded(showAll);
  isInspecting = false;
}

function showRealms(isChained: boolean): void {
  realms.ask({ realm: globalThis, fetch: ownValue(globalThis, 'fetch'), isChained });
  if (candidate && SANDBOX_MARKS.some(isOnCandidate)) [sandbox, candidate] = [candidate, undefined];
  if (sandbox) realms.ask({ realm: sandbox, fetch: ownValue(sandbox, 'fetch'), isChained });
}

function isOnCandidate(mark: PropertyKey): boolean {
  return Object.hasOwn(candidate ?? {}, mark);
}

/** Reads a property without running a getter, which may be the app's. */
export function ownValue(owner: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(owner, key)?.value;
}

const { toString: functionToString } = Function.prototype;

/** Empty for what is no function. */
export function sourceOf(fn: unknown): string {
  return typeof fn === 'function' ? Reflect.apply(functionToString, fn, []) : '';
}
