import { watchUnseenMocks } from '../hooks/mocks/unseen';
import { Patches } from '../hooks/patching/patches';
import { keepChildrenObserved } from '../hooks/run/children';
import { watchOwnServers } from '../hooks/run/own-servers';
import { journalSubscriber, openJournal, signalLoss } from '../src/agent/preload/journal';
import { onWarning } from '../src/agent/runtime/warn';
import { folderOf } from '../src/contract/run/flag';
import { type Fact, factLine, type RunSettings, SETTINGS_FILE } from '../src/contract/run/folder';
import { readText } from '../src/shared/files';
import { agent } from './agent';
import { start, whyOff } from './preload';

/** The agent's other warnings are about outputs and callbacks, and hide no call. */
const BLIND_SPOT = /(?:is not fully|could not be) observed$/;

/** For the `run` command, whose flag in NODE_OPTIONS is given: callers and parents on, and every event to a journal. */
export function preloadForRun(flag: string): void {
  const folder = folderOf(flag);
  const settings = readSettings(folder);
  if (!settings) return;
  const append = openJournal(folder);
  const tell = (fact: Fact): void => append(factLine(fact));
  if (process.getBuiltinModule('node:worker_threads').isMainThread)
    tell({ kind: 'process', program: process.argv[1] ?? '' });
  onWarning((what) => BLIND_SPOT.test(what) && tell({ kind: 'blind-spot', what }));
  const patches = new Patches();
  keepChildrenObserved(patches, flag);
  if (!start({ logByDefault: false, variables: settings.variables })) {
    tell({ kind: 'off', reason: whyOff() ?? 'another preload had stopped it' });
    return;
  }

  const { retain, requireCallers, subscribeUntilExit, pending } = agent();
  const journal = journalSubscriber(append, {
    isLive: settings.isLive,
    pending,
    onCall: watchOwnServers(patches, tell),
  });
  if (retain) retain(journal, { caller: true, parents: true });
  else {
    requireCallers();
    subscribeUntilExit(journal);
  }
  watchUnseenMocks((name) => tell({ kind: 'unseen-mock', name }));
}

/** `undefined` in a process that a daemon has started after the command ended. */
function readSettings(folder: string): RunSettings | undefined {
  try {
    return JSON.parse(readText(`${folder}/${SETTINGS_FILE}`));
  } catch (error) {
    signalLoss(folder, error);
    return undefined;
  }
}
