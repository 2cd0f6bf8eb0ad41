// For the `run` command: notices the mocks that answer where no hook can see, so that the gate can say so.
import type { MockFact } from '../../src/contract/run/folder';
import { guarded, Patches } from '../patching/patches';
import { FetchMocks } from './fetch-mock';
import { watchMockLibraries } from './libraries';
import { inspectAtEachPromise, realms, testRealm } from './realms';
import { FetchStubs } from './stubs';

/**
 * Tells once of each such mock, as soon as it is known and at the latest at exit.
 * Call this after the agent has started: the `fetch` that is in place then counts as the real one.
 */
export function watchUnseenMocks(tell: (fact: MockFact) => void): void {
  const noticed = new Set<string>();
  const patches = new Patches();
  // fetch-mock counts as out of sight from its loading until it has been wrapped, which an unknown release never is.
  const fetchMocks = new FetchMocks(patches, () => tell({ kind: 'seen-mock', name: 'fetch-mock' }));
  const notice = (name: string): void => {
    if (name === 'fetch-mock') for (const realm of [globalThis, testRealm()]) fetchMocks.expectIn(realm);
    if (noticed.has(name)) return;
    noticed.add(name);
    tell({ kind: 'unseen-mock', name });
  };
  const stubs = new FetchStubs(() => notice('a stub in place of fetch'));
  realms.claim(patches, (state) => void stubs.inspect(state));
  process.on('exit', () => guarded(() => stubs.conclude()));
  watchMockLibraries(patches, notice);
  inspectAtEachPromise(patches);
}
