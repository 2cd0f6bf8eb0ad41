// What the `run` command puts in NODE_OPTIONS. It reaches every Node under the command, also one too old for the agent.
import { findFlag, folderOf, QUESTION_VARIABLE, SHIM_VARIABLE, withFlag } from '../src/contract/run/flag';
import { type Fact, factLine, noteFile } from '../src/contract/run/folder';

/** A worker thread finds the flag here, if the app has changed NODE_OPTIONS since it started. */
const FLAG_FOR_WORKERS = 'http-instrumentation.run';

function preload(): void {
  const { env } = process;
  delete env[SHIM_VARIABLE];
  const own = findFlag(env.NODE_OPTIONS);
  if (typeof process.getBuiltinModule !== 'function') {
    if (own) note(own, { kind: 'off', reason: `it needs Node 20.19 or later, and this is ${process.version}` });
    return;
  }
  // A shell has started this Node by its path, and Node lets it read its preloads and little else.
  if (process.permission && !(process.permission.has('fs.read') && process.permission.has('fs.write'))) return;
  const journal = (): typeof import('./run-journal') => require('./run-journal');
  const question = env[QUESTION_VARIABLE];
  if (own && question) {
    journal().answerShim(own, question);
    return;
  }
  const threads = process.getBuiltinModule('node:worker_threads');
  const flag = own ?? (threads.getEnvironmentData(FLAG_FOR_WORKERS) as string | undefined);
  if (!flag) return;
  threads.setEnvironmentData(FLAG_FOR_WORKERS, flag);
  // Yarn, and scripts that add to NODE_OPTIONS, put their own `--require` before the flag.
  if (own) env.NODE_OPTIONS = withFlag(own, env.NODE_OPTIONS);
  journal().preloadForRun(flag);
}

function note(flag: string, fact: Fact): void {
  try {
    require('node:fs').writeFileSync(noteFile(folderOf(flag)), factLine(fact));
  } catch {
    // The command has ended.
  }
}

preload();
