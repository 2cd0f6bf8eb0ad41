// Makes the run's folder, and the environment in which every Node process under the command finds it.
import { randomUUID } from 'node:crypto';
import {
  accessSync,
  appendFileSync,
  chmodSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { makeFlag, withFlag } from '../../contract/run/flag';
import {
  factLine,
  JOURNALS_FOLDER,
  noteFile,
  type RunSettings,
  SETTINGS_FILE,
  SHIM_FOLDER,
  SIGNS_FOLDER,
  WHOLE_SIGN,
} from '../../contract/run/folder';
import { PREFIX } from '../../contract/variables';
import { CliError, USAGE_ERROR } from '../cli/arguments';
import { BATCH_SHIM, shellShim } from './shim';

const PRELOAD = 'run-preload.js';
const PNP_PRELOAD = 'run-preload.cjs';
/** The variables that decide what is seen and what is hidden. Those that name outputs are left to the task runner. */
const CARRIED = ['CONFIG', 'ONLY', 'EXCEPT', 'ROUTES_ONLY'].map((name) => PREFIX + name);

const NO_EXEC =
  'No program may run from the temporary folder, so the calls of a script that replaces NODE_OPTIONS are not counted. Set TMPDIR to a folder that is not mounted noexec.';

export class Launch {
  readonly journals: string;
  /** For the command. */
  readonly env: NodeJS.ProcessEnv = { ...process.env };
  readonly #outer: string;
  readonly #folder: string;

  constructor(isLive: boolean) {
    let outer: string | undefined;
    try {
      outer = mkdtempSync(join(resolve(tmpdir()), 'http-instrumentation-'));
      this.#outer = outer;
      this.#folder = join(outer, randomUUID());
      this.journals = join(this.#folder, JOURNALS_FOLDER);
      this.#prepare(isLive);
    } catch (error) {
      if (outer) rmSync(outer, { recursive: true, force: true });
      throw new CliError(`a journal could not be written in ${tmpdir()}: ${(error as Error).message}`, USAGE_ERROR);
    }
  }

  /** The code of the error, if a process has told that it could not write its journal. */
  lossCode(): string | undefined {
    return readdirSync(join(this.#folder, SIGNS_FOLDER)).find((name) => name !== WHOLE_SIGN);
  }

  /** `hasSurvivors` says that a process under the command is still running, and may yet start others. */
  remove(hasSurvivors: boolean): void {
    const isPreloadNeeded = hasSurvivors && existsSync(join(this.#outer, PNP_PRELOAD));
    rmSync(isPreloadNeeded ? this.#folder : this.#outer, { recursive: true, force: true, maxRetries: 3 });
  }

  #prepare(isLive: boolean): void {
    const { env } = this;
    // A process may run as another user. It knows the inner folder's name, which others cannot list or guess.
    chmodSync(this.#outer, 0o711);
    for (const [name, mode] of [
      ['', 0o755],
      [SHIM_FOLDER, 0o755],
      [JOURNALS_FOLDER, 0o777],
      [SIGNS_FOLDER, 0o777],
    ] as const) {
      mkdirSync(join(this.#folder, name));
      chmodSync(join(this.#folder, name), mode);
    }
    writeFileSync(join(this.#folder, SIGNS_FOLDER, WHOLE_SIGN), '');

    // In a monorepo the tests run in other folders, where a relative path would find nothing.
    const config = env[`${PREFIX}CONFIG`]?.trim();
    if (config && existsSync(config)) env[`${PREFIX}CONFIG`] = resolve(config);
    const variables = Object.fromEntries(CARRIED.flatMap((name) => (env[name] ? [[name, env[name]]] : [])));
    writeFileSync(join(this.#folder, SETTINGS_FILE), JSON.stringify({ isLive, variables } satisfies RunSettings));

    const flag = process.versions.pnp ? this.#pnpFlag() : makeFlag(__dirname, PRELOAD, this.#folder);
    env.NODE_OPTIONS = withFlag(flag, process.env.NODE_OPTIONS);
    const shims = join(this.#folder, SHIM_FOLDER);
    if (process.platform === 'win32') writeFileSync(join(shims, 'node.cmd'), BATCH_SHIM);
    else {
      writeFileSync(join(shims, 'node'), shellShim(flag, shims), { mode: 0o755 });
      if (!canRun(join(shims, 'node'))) {
        rmSync(join(shims, 'node'));
        appendFileSync(noteFile(this.#folder), factLine({ kind: 'limit', text: NO_EXEC }));
      } else if (env.PATH) env.PATH = `${shims}${delimiter}${env.PATH}`;
    }
  }

  /** Under Yarn PnP this package lies in a zip, which Node can read only after the project's `.pnp.cjs` has run. */
  #pnpFlag(): string {
    const runtime = createRequire(__filename).resolve('pnpapi');
    const source = `if (!process.versions.pnp) require(${JSON.stringify(runtime)}).setup();
require(${JSON.stringify(join(__dirname, PRELOAD))});
`;
    writeFileSync(join(this.#outer, PNP_PRELOAD), source);
    return makeFlag(this.#outer, PNP_PRELOAD, this.#folder);
  }
}

function canRun(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
