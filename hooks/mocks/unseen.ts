// For the `run` command: notices the mocks that answer where no hook can see, so that the gate can say so.
import { guarded, Patches } from '../patching/patches';
import { watchMockLibraries } from './libraries';
import { inspectAtEachPromise, realms } from './realms';
import { FetchStubs } from './stubs';

/**
 * Calls `notice` once with the name of each such mock, as soon as it is known and at the latest at exit.
 * Call this after the agent has started: the `fetch` that is in place then counts as the real one.
 */
export function watchUnseenMocks(notice: (name: string) => void): void {
  const noticed = new Set<string>();
  const noticeOnce = (name: string): void => {
    if (noticed.has(name)) return;
    noticed.add(name);
    notice(name);
  };
  const patches = new Patches();
  const stubs = new FetchStubs(() => noticeOnce('a stub in place of fetch'));
  realms.claim(patches, (state) => void stubs.inspect(state));
  process.on('exit', () => guarded(() => stubs.conclude()));
  watchMockLibraries(patches, noticeOnce);
  inspectAtEachPromise(patches);
}
