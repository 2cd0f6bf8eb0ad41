// node:test and tap run each test in an AsyncResource of its own, and may run several at once. Both have async hooks
// on already, so one more changes nothing that a test can see.
import type { TestSource } from '../../src/agent/describe/current-test';
import type { RunningTest } from '../../src/agent/describe/test-runners';
import type { Patches } from '../patching/patches';

/** What is read of a runner's object for a test. */
interface RunnersTest {
  readonly name?: string;
  readonly parent?: RunnersTest | null;
  /** node:test of Node 20 to 26. */
  readonly endTime?: bigint | null;
  readonly loc?: { readonly file?: string };
  /** tap 14 to 21. */
  readonly results?: object | null;
}

interface Runner {
  /** The test or hook, if the resource is the runner's own for one. */
  testOf(resource: object): RunnersTest | undefined;
  /** A hook does not tell when it has ended. */
  isHook(test: RunnersTest): boolean;
  hasEnded(test: RunnersTest): boolean;
}

interface Run extends RunningTest {
  readonly test: RunnersTest;
}

const { AsyncResource, createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
const { fileURLToPath } = process.getBuiltinModule('node:url');

export function followNodeTest(patches: Patches): TestSource {
  return follow(patches, {
    testOf: (resource) => (/^(?:Test|TestHook|Suite)$/.test(resource.constructor.name) ? resource : undefined),
    isHook: (test) => test.constructor.name === 'TestHook',
    hasEnded: ({ endTime }) => typeof endTime === 'bigint',
  });
}

export function followTap(patches: Patches): TestSource {
  return follow(patches, {
    testOf: (resource) => (resource.constructor.name === 'TapWrap' ? (resource as { test?: object }).test : undefined),
    isHook: () => false,
    hasEnded: ({ results }) => Boolean(results),
  });
}

function follow(patches: Patches, { testOf, isHook, hasEnded }: Runner): TestSource {
  /** By async resource, the run that started it. */
  const runs = new WeakMap<object, Run>();
  const withSubtests = new WeakSet<RunnersTest>();
  let latest: Run | undefined;

  const hook = createHook({
    init(_id, _type, _trigger, resource) {
      const run = runs.get(executionAsyncResource());
      if (run) runs.set(resource, run);
    },
    before() {
      const resource = executionAsyncResource();
      const test = resource instanceof AsyncResource ? testOf(resource) : undefined;
      if (!test) return;
      // A `beforeEach` hook is one object that runs many times, so each run gets an identity of its own.
      latest = { identity: {}, test, name: test.name, file: fileOf(test) };
      runs.set(resource, latest);
      if (test.parent && !isHook(test)) withSubtests.add(test.parent);
    },
  }).enable();
  patches.add(() => hook.disable());

  return () => {
    const run = runs.get(executionAsyncResource());
    if (!run) return undefined;
    // A queue or a timer that a hook, a suite or an earlier test has started may now work for any test.
    const isOver = isHook(run.test) ? run !== latest : hasEnded(run.test) || withSubtests.has(run.test);
    return isOver ? undefined : run;
  };
}

function fileOf({ loc }: RunnersTest): string | undefined {
  const file = loc?.file ?? process.argv[1];
  return file?.startsWith('file:///') ? fileURLToPath(file) : file;
}
