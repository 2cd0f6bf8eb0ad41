// dotenv and `process.loadEnvFile` leave a variable alone if it is set, and under `run` NODE_OPTIONS always is. So it is
// unset while a file that has it is loaded. It cannot stay unset, because a worker thread may find the preload there.
import { withFlag, withoutFlag } from '../../src/contract/run/flag';
import { optionsInEnvFile } from '../../src/contract/run/node-options';
import { queueMicrotask } from '../../src/shared/builtins';
import type { Patches } from '../patching/patches';

/** `.env`, `.env.test` or `test.env`, but not `env.js`. */
const ENV_FILE_NAME = /(?:^|[\\/._-])env(?:[._-][^\\/]*)?$(?<!\.[cm]?[jt]sx?|\.json)/;

const { env } = process;

/** Gives a function that tells whether the flag is out of NODE_OPTIONS at this moment. */
export function letEnvFilesSetOptions(patches: Patches, flag: string): () => boolean {
  let isUnset = false;

  function restore(): void {
    if (isUnset) env.NODE_OPTIONS = withFlag(flag, env.NODE_OPTIONS);
    isUnset = false;
  }

  /** A loader sets the variables in the same step in which it has read the file. */
  function unsetFor(file: string): void {
    if (env.NODE_OPTIONS === undefined || withoutFlag(env.NODE_OPTIONS) !== undefined) return;
    if (optionsInEnvFile(file) === undefined) return;
    delete env.NODE_OPTIONS;
    isUnset = true;
    queueMicrotask(restore);
  }

  patches.before(process, 'loadEnvFile', (_, file: unknown) => unsetFor(pathOf(file ?? '.env')));
  patches.before(process.getBuiltinModule('node:fs'), 'readFileSync', (_, file: unknown) => {
    if (ENV_FILE_NAME.test(pathOf(file))) unsetFor(pathOf(file));
  });
  return () => isUnset;
}

function pathOf(file: unknown): string {
  if (typeof file === 'string') return file;
  const isUrl = (file as Partial<URL> | undefined)?.protocol === 'file:';
  return isUrl ? process.getBuiltinModule('node:url').fileURLToPath(file as URL) : '';
}
