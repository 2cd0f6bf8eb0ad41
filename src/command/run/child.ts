// Starts the user's command with the agent in it, and passes signals to it.
import { appendFileSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { findFlag, folderOf } from '../../contract/run/flag';
import { factLine, noteFile } from '../../contract/run/folder';
import { decideForProgram, UNDER_PERMISSION_MODEL } from '../../contract/run/node-options';
import { withoutSecrets } from '../cli/accept-command';
import { CliError } from '../cli/arguments';

/** A terminal sends these to the command itself, and a second one often means "stop at once". */
const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const SIGNALS = [...KEYBOARD_SIGNALS, 'SIGTERM', 'SIGHUP', 'SIGUSR2'].filter(
  (name) => name in constants.signals,
) as NodeJS.Signals[];

export interface ProcessExit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** Passes signals to the command, and keeps them from ending this process before the report is out. */
export class SignalRelay {
  target: { kill(signal: NodeJS.Signals): unknown } | undefined;
  /** How many signals have come. */
  count = 0;
  readonly #hasTerminal = [0, 1, 2].some(isatty);
  readonly #relay = (signal: NodeJS.Signals): void => {
    this.count++;
    if (!(this.#hasTerminal && KEYBOARD_SIGNALS.includes(signal))) this.target?.kill(signal);
  };

  constructor() {
    for (const signal of SIGNALS) process.on(signal, this.#relay);
  }

  stop(): void {
    for (const signal of SIGNALS) process.off(signal, this.#relay);
  }
}

export function runObserved(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  relay: SignalRelay,
): Promise<ProcessExit> {
  const child = spawn(program, args, { stdio: 'inherit', env: environmentFor(program, args, env) });
  relay.target = child;
  return new Promise((resolve, reject) => {
    child.on('exit', (code, signal) => resolve({ code, signal }));
    child.on('error', ({ code }: NodeJS.ErrnoException) => {
      // A command such as `PGPASSWORD=x npm test` ends here, because it needs a shell.
      const [name] = withoutSecrets([program]);
      // The exit codes are those of a shell.
      reject(
        code === 'ENOENT'
          ? new CliError(`command not found: ${name}`, 127)
          : new CliError(`cannot run ${name}: ${code}`, 126),
      );
    });
  });
}

function environmentFor(program: string, args: string[], env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const flag = findFlag(env.NODE_OPTIONS);
  if (flag === undefined) return env;
  const { nodeOptions, isObserved } = decideForProgram(flag, program, { args, nodeOptions: env.NODE_OPTIONS });
  if (!isObserved) appendFileSync(noteFile(folderOf(flag)), factLine({ kind: 'limit', text: UNDER_PERMISSION_MODEL }));
  return { ...env, NODE_OPTIONS: nodeOptions };
}

/** A shell tells a program that was killed from one that exited, so this one ends as the command did. */
export function endLike({ code, signal }: ProcessExit): void {
  process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
  if (signal && (SIGNALS.includes(signal) || signal === 'SIGKILL')) process.kill(process.pid, signal);
}
