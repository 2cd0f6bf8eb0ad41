import { watchUnseenMocks } from '../hooks/mocks/unseen';
import { Patches } from '../hooks/patching/patches';
import { keepChildrenObserved } from '../hooks/run/children';
import { letEnvFilesSetOptions } from '../hooks/run/env-files';
import { watchOwnServers } from '../hooks/run/own-servers';
import { journalSubscriber, openJournal, signalLoss } from '../src/agent/preload/journal';
import { onWarning } from '../src/agent/runtime/warn';
import { folderOf, withoutFlag } from '../src/contract/run/flag';
import { type Fact, factLine, type RunSettings, SETTINGS_FILE } from '../src/contract/run/folder';
import {
  decideNodeOptions,
  optionsFromEnvFiles,
  optionsIn,
  UNDER_PERMISSION_MODEL,
} from '../src/contract/run/node-options';
import { readText, writeAll } from '../src/shared/files';
import { agent } from './agent';
import { start, whyOff } from './preload';

/** The agent's other warnings are about outputs and callbacks, and hide no call. */
const BLIND_SPOT = /(?:is not fully|could not be) observed$/;

/** What a package manager is told to do when it runs none of the project's scripts, or only those of an install. */
const INSTALLS = /^(?:i|install|ci|add|update|up|upgrade|remove|uninstall|dedupe|audit|outdated|view|info|fetch|ping)$/;
const ENV_FILE_IGNORED =
  'The NODE_OPTIONS of an --env-file had no effect in a Node that a shell started. Set the variable before `run`.';

/** For the `run` command, whose flag in NODE_OPTIONS is given: callers and parents on, and every event to a journal. */
export function preloadForRun(flag: string): void {
  const folder = folderOf(flag);
  const settings = readSettings(folder);
  if (!settings) return;
  const append = openJournal(folder);
  const tell = (fact: Fact): void => append(factLine(fact));
  if (process.getBuiltinModule('node:worker_threads').isMainThread) tellOfProcess(tell);
  onWarning((what) => BLIND_SPOT.test(what) && tell({ kind: 'blind-spot', what }));
  const patches = new Patches();
  keepChildrenObserved(patches, {
    flag,
    isFlagUnset: letEnvFilesSetOptions(patches, flag),
    onUnobserved: () => tell({ kind: 'limit', text: UNDER_PERMISSION_MODEL }),
  });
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
  watchUnseenMocks(tell);
}

function tellOfProcess(tell: (fact: Fact) => void): void {
  const [, program = '', ...args] = process.argv;
  tell({ kind: 'process', program, isInstall: INSTALLS.test(args.find((arg) => !arg.startsWith('-')) ?? 'install') });
  if (process.env.TURBO_HASH) tell({ kind: 'task', runner: 'turbo' });
  if (process.env.NX_TASK_HASH) tell({ kind: 'task', runner: 'nx' });
  if (withoutFlag(process.env.NODE_OPTIONS) === undefined && optionsFromEnvFiles(optionsIn(process.execArgv)))
    tell({ kind: 'limit', text: ENV_FILE_IGNORED });
}

/** In the process that the run's own `node` starts to ask its question. See `QUESTION_VARIABLE`. */
export function answerShim(flag: string, question: string): void {
  const given = question.startsWith('=') ? question.slice(1) : undefined;
  // The first argument only keeps Node from reading the others as its own.
  const { nodeOptions, isObserved } = decideNodeOptions(flag, { args: process.argv.slice(2), nodeOptions: given });
  if (!isObserved) openJournal(folderOf(flag))(factLine({ kind: 'limit', text: UNDER_PERMISSION_MODEL }));
  writeAll(1, nodeOptions === undefined ? 'unset' : `=${nodeOptions}`);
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
