// What the `run` command puts in NODE_OPTIONS. It reaches every Node under the command, also one too old for the agent.
import { findFlag, folderOf, SHIM_VARIABLE, withFlag } from '../src/contract/run/flag';
import { factLine, JOURNALS_FOLDER } from '../src/contract/run/folder';

/** A worker thread finds the flag here, if the app has changed NODE_OPTIONS since it started. */
const FLAG_FOR_WORKERS = 'http-instrumentation.run';

function preload(): void {
  const { env } = process;
  delete env[SHIM_VARIABLE];
  const own = findFlag(env.NODE_OPTIONS);
  if (typeof process.getBuiltinModule !== 'function') {
    if (own) tellTooOld(folderOf(own));
    return;
  }
  const threads = process.getBuiltinModule('node:worker_threads');
  const flag = own ?? (threads.getEnvironmentData(FLAG_FOR_WORKERS) as string | undefined);
  if (!flag) return;
  threads.setEnvironmentData(FLAG_FOR_WORKERS, flag);
  // Yarn, and scripts that add to NODE_OPTIONS, put their own `--require` before the flag.
  if (own) env.NODE_OPTIONS = withFlag(own, env.NODE_OPTIONS);
  (require('./run-journal') as typeof import('./run-journal')).preloadForRun(flag);
}

function tellTooOld(folder: string): void {
  const line = factLine({ kind: 'off', reason: `it needs Node 20.19 or later, and this is ${process.version}` });
  try {
    require('node:fs').writeFileSync(`${folder}/${JOURNALS_FOLDER}/0-${process.pid}-0-old.0`, line);
  } catch {
    // The command has ended.
  }
}

preload();
