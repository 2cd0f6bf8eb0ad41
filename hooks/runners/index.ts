// Follows the tests of runners that cannot be asked which test is running.
import { setTestSource, type TestSource } from '../../src/agent/describe/current-test';
import { callSites, scriptNameOf } from '../../src/agent/describe/stack/sites';
import { guarded, type Patches } from '../patching/patches';
import { followAva } from './ava';
import { followMocha } from './mocha';
import { followNodeTest, followTap } from './node-test-and-tap';

/** `file` is the runner's own file that was on the stack. */
type Follow = (patches: Patches, file: string) => TestSource | undefined;

const RUNNERS: readonly (readonly [file: RegExp, follow: Follow])[] = [
  [/^node:internal\/test_runner\/harness$/, followNodeTest],
  [/[\\/]node_modules[\\/](?:@tapjs[\\/]core|libtap|tap[\\/]lib)[\\/]/, followTap],
  [/[\\/]mocha[\\/]lib[\\/]runner\.js$/, followMocha],
  [/[\\/]ava[\\/]lib[\\/]worker[\\/]base\.js$/, followAva],
];
const SIGNS: readonly unknown[] = ['uncaughtException', 'uncaughtExceptionMonitor', 'beforeExit'];

/**
 * Before its first test, each runner starts to listen for one of `SIGNS`, and the stack then tells which runner it is.
 * So a process with no runner pays nothing.
 */
export function followTests(patches: Patches): void {
  const onNewListener = (event: unknown): void => {
    if (SIGNS.includes(event)) guarded(lookForRunner);
  };
  const stopLooking = (): void => void process.off('newListener', onNewListener);

  function lookForRunner(): void {
    const files = callSites().map(scriptNameOf);
    for (const [pattern, follow] of RUNNERS) {
      const file = files.find((name) => pattern.test(name));
      if (file === undefined) continue;
      stopLooking();
      setTestSource(follow(patches, file));
      return;
    }
  }

  process.on('newListener', onNewListener);
  patches.add(stopLooking);
  patches.add(() => setTestSource(undefined));
}
