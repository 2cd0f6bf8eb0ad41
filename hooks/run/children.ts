// Under `run`, keeps the preload in the environment of a process's children. npm replaces NODE_OPTIONS for
// `node-options` in .npmrc, and so does cross-env. A test may start its app with an environment of its own making.
import type { ChildProcess } from 'node:child_process';
import { findFlag, folderOf, SHIM_VARIABLE, withFlag } from '../../src/contract/run/flag';
import { SHIM_FOLDER } from '../../src/contract/run/folder';
import { decideForProgram, isNode } from '../../src/contract/run/node-options';
import { existsSync, statSync } from '../../src/shared/files';
import type { Patches } from '../patching/patches';

/** What `spawn`, `fork`, `exec` and `execFile` hand to `ChildProcess.prototype.spawn`, and `spawnSync` to its binding, in Node 20 to 26. */
interface SpawnOptions {
  file: string;
  readonly cwd?: string;
  readonly args?: readonly string[];
  /** Each is `NAME=value`. The list is Node's own copy, so the app does not see a change to it. */
  readonly envPairs?: string[];
}

interface Children {
  readonly flag: string;
  readonly isFlagUnset: () => boolean;
  /** A child starts without the agent. */
  readonly onUnobserved: () => void;
}

const IS_WINDOWS = process.platform === 'win32';
const { delimiter, isAbsolute, join } = process.getBuiltinModule('node:path');

export function keepChildrenObserved(patches: Patches, children: Children): void {
  // Met through the channel, because loading node:child_process would slow every start.
  patches.subscribe<{ process: ChildProcess }>('child_process', ({ process: child }) => {
    const prototype: object = Object.getPrototypeOf(child);
    if (patches.isNew(prototype))
      patches.before(prototype, 'spawn', (_, options: SpawnOptions) => mend(options, children));
  });
  const binding = spawnSyncBinding();
  if (binding) patches.before(binding, 'spawn', (_, options: SpawnOptions) => mend(options, children));
}

/** `spawnSync` and its relatives have no channel and no prototype. Their binding is the one place that all of them pass. */
function spawnSyncBinding(): object | undefined {
  const { binding } = process as { binding?: (name: string) => object };
  // With --pending-deprecation the function is a wrapper that prints a warning.
  if (binding?.name !== 'binding') return undefined;
  try {
    return binding('spawn_sync');
  } catch {
    // Node's permission model refuses it.
    return undefined;
  }
}

function mend(spawn: SpawnOptions, children: Children): void {
  const { flag } = children;
  const { args = [], envPairs = [] } = spawn;
  const options = variable(envPairs, 'NODE_OPTIONS');
  // A `run` within this one has a flag of its own.
  const found = findFlag(options.value);
  if (found !== undefined && folderOf(found) !== folderOf(flag)) return;
  // The child's environment was copied while an env file was being loaded, and lacks the flag only for that reason.
  const given = children.isFlagUnset() && !isNode(spawn.file) ? withFlag(flag, options.value) : options.value;
  const { nodeOptions, isObserved } = decideForProgram(flag, spawn.file, {
    args: args.slice(1),
    nodeOptions: given,
    cwd: spawn.cwd,
  });
  options.set(nodeOptions);
  if (!isObserved) children.onUnobserved();

  const path = variable(envPairs, 'PATH');
  const shims = join(folderOf(flag), SHIM_FOLDER);
  const folders = path.value?.split(delimiter);
  if (!folders) return;
  if (spawn.file === 'node' && !IS_WINDOWS) spawn.file = nodePastShim(folders, shims) ?? spawn.file;
  if (!needsShimFirst(folders, shims, args)) return;
  path.set([shims, ...folders.filter((folder) => folder !== shims)].join(delimiter));
  if (IS_WINDOWS) variable(envPairs, SHIM_VARIABLE).set(flag);
}

/** The shim has nothing left to do for this child, and its shell would add some variables and drop others. */
function nodePastShim(folders: readonly string[], shims: string): string | undefined {
  if (!folders.includes(shims)) return undefined;
  const folder = folders.find((each) => each !== shims && (!isAbsolute(each) || existsSync(`${each}/node`)));
  if (folder === undefined || !isAbsolute(folder)) return undefined;
  const stats = statSync(`${folder}/node`);
  return stats.isFile() && stats.mode & 0o111 ? `${folder}/node` : undefined;
}

function needsShimFirst(folders: readonly string[], shims: string, args: readonly string[]): boolean {
  // There the shim is a batch file, which mangles some arguments. Only a script such as `set NODE_OPTIONS=x && jest` gets it.
  if (IS_WINDOWS) return args.some((arg) => /\bset\W+NODE_OPTIONS=/i.test(arg));
  // Yarn puts a `node` of its own before the shim.
  return folders.slice(0, Math.max(0, folders.indexOf(shims))).some((folder) => existsSync(`${folder}/node`));
}

function variable(
  pairs: string[],
  name: string,
): { readonly value: string | undefined; set(value: string | undefined): void } {
  const start = `${name}=`;
  const index = pairs.findIndex((pair) => (IS_WINDOWS ? pair.toUpperCase() : pair).startsWith(start));
  const pair = pairs[index];
  return {
    value: pair?.slice(start.length),
    set(value) {
      if (value === undefined) pairs.splice(index, pair === undefined ? 0 : 1);
      else pairs[pair === undefined ? pairs.length : index] = (pair?.slice(0, start.length) ?? start) + value;
    },
  };
}
