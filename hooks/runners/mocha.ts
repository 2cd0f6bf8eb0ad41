// Mocha runs one test or hook at a time, each through `Runnable.prototype.run`.
import type { TestSource } from '../../src/agent/describe/current-test';
import { loadedModule } from '../../src/agent/describe/stack/tools';
import type { RunningTest } from '../../src/agent/describe/test-runners';
import type { Patches } from '../patching/patches';

/** A test or a hook of Mocha 10 to 12. */
interface Runnable {
  readonly title?: string;
  readonly file?: string;
}

const { dirname, join } = process.getBuiltinModule('node:path');
const { fileURLToPath } = process.getBuiltinModule('node:url');

export function followMocha(patches: Patches, runnerFile: string): TestSource | undefined {
  const folder = dirname(runnerFile.startsWith('file:') ? fileURLToPath(runnerFile) : runnerFile);
  const main = loadedModule(join(folder, 'mocha.cjs')) ?? loadedModule(join(folder, 'mocha.js'));
  const prototype = (main?.exports as { Runnable?: { prototype: object } } | undefined)?.Runnable?.prototype;
  if (!prototype) return undefined;
  let running: RunningTest | undefined;
  patches.before<Runnable>(prototype, 'run', ({ title, file }) => {
    // A `beforeEach` hook is one object that runs many times, so each run gets an identity of its own.
    running = { identity: {}, name: title, file };
  });
  return () => running;
}
