// What the `run` command can tell of a process from its journal.
import { readFileSync, realpathSync } from 'node:fs';
import { packageOf } from '../../shared/package-of';
import { pidSpace } from '../../shared/pid-space';

/** Programs that start the tests, and run none of the project's code themselves. */
const RUNNERS = new Set([
  ...['npm', 'npx', 'pnpm', 'pnpx', '@pnpm/exe', 'yarn', '@yarnpkg/cli', '@yarnpkg/cli-dist', 'corepack', '@antfu/ni'],
  ...['turbo', 'nx', 'lerna', 'lage', 'wireit', '@microsoft/rush', '@moonrepo/cli', 'nps'],
  ...['npm-run-all', 'npm-run-all2', 'concurrently', 'run-script-os', 'start-server-and-test', 'wait-on'],
  ...['cross-env', 'cross-env-shell', 'dotenv-cli', '@dotenvx/dotenvx', 'env-cmd'],
]);
/** A package manager is often outside any node_modules: `.yarn/releases/yarn-4.9.2.cjs`, `/usr/share/nodejs/npm`. */
const RUNNER_FILE =
  /[\\/](?:bin|releases|dist|\d[\w.-]*)[\\/](?:(np[mx])-cli|(yarn|pnpm|pnpx)(?:-\d[\w.-]*|-berry)?)\.[cm]?js$/;
/** Nx runs Jest and others inside this process. */
const HOSTS_TESTS = /[\\/]run-executor\.js$/;

/** The name of the package manager or task runner, if `program` is one. */
export function runnerOf(program: string): string | undefined {
  const file = realPathOf(program);
  const owner = packageOf(file);
  if (owner !== undefined && RUNNERS.has(owner)) return HOSTS_TESTS.test(file) ? undefined : owner;
  const [, npm, other] = RUNNER_FILE.exec(file) ?? [];
  return npm ?? other;
}

function realPathOf(file: string): string {
  try {
    return realpathSync(file);
  } catch {
    return file;
  }
}

/** A journal's name is `<time>-<pid>-<thread>-<pid namespace>`. This is the same for all threads of a process. */
export function processOf(journal: string): string {
  const [, pid, , space] = journal.split('-');
  return `${pid}-${space}`;
}

/** The pid of a process in a container means nothing here, so its state is unknown. */
export function stateOf(journal: string): 'running' | 'ended' | 'unknown' {
  const [, pid, , space] = journal.split('-');
  if (space !== pidSpace()) return 'unknown';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return 'ended';
  }
  return isZombie(Number(pid)) ? 'ended' : 'running';
}

/** In a container with no init, nobody collects an orphan that has ended, and it still takes signals. */
function isZombie(pid: number): boolean {
  try {
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}
