// ava 5 to 8 run the tests of a file at once, and give them no async context. So the stack tells when one starts:
// whatever is made beneath `Test.callFn` is the test's, and so is all that this starts in turn.
import type { TestSource } from '../../src/agent/describe/current-test';
import { callSites, STACK_DEPTH, scriptNameOf } from '../../src/agent/describe/stack/sites';
import type { RunningTest } from '../../src/agent/describe/test-runners';
import type { Patches } from '../patching/patches';

interface Run extends RunningTest {
  hasEnded: boolean;
}

const TEST_CLASS_FILE = /[\\/]ava[\\/]lib[\\/]test\.js$/;

const { createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
const { fileURLToPath } = process.getBuiltinModule('node:url');

export function followAva(patches: Patches): TestSource {
  /** By async resource, the run that started it. */
  const runs = new WeakMap<object, Run>();
  /** By the async id of the promise that ava waits for. */
  const endings = new Map<number, Run>();
  /** The run whose function has been called, and has not yet returned. */
  let starting: Run | undefined;

  function currentRun(): Run | undefined {
    const inherited = runs.get(executionAsyncResource());
    if (inherited) return inherited;
    const sites = callSites();
    const at = sites.findIndex(
      (site) => site.getFunctionName() === 'callFn' && TEST_CLASS_FILE.test(scriptNameOf(site)),
    );
    if (at === -1) return sites.length < STACK_DEPTH ? undefined : starting;
    starting ??= { identity: {}, file: fileOf(sites[at - 1]), hasEnded: false };
    return starting;
  }

  const hook = createHook({
    init(id, type, _trigger, resource) {
      const run = currentRun();
      if (run) runs.set(resource, run);
      else if (starting && type === 'PROMISE') {
        // The first promise that ava makes after the function has returned stands for the test's result.
        endings.set(id, starting);
        starting = undefined;
      }
    },
    promiseResolve(id) {
      const run = endings.get(id);
      if (run) run.hasEnded = true;
      endings.delete(id);
    },
  }).enable();
  patches.add(() => hook.disable());

  return () => {
    const run = currentRun();
    // A queue or a timer that a hook or an earlier test has started may now work for any test.
    return run?.hasEnded ? undefined : run;
  };
}

function fileOf(site: NodeJS.CallSite | undefined): string | undefined {
  const name = site && scriptNameOf(site);
  if (!name || name.includes('node_modules')) return undefined;
  return name.startsWith('file:///') ? fileURLToPath(name) : name;
}
