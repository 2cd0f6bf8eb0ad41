import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { JOURNAL_FOLDER } from '../preload/journal';
import { ReportBuilder } from '../report/report';
import { CliError, type Flags, parseRunArguments, USAGE_ERROR } from './arguments';
import { RUN_HELP } from './help';
import { Journals } from './journals';
import { checkOutputs, tell, wantsCalls, writeOutputs } from './outputs';

/** A terminal sends these to the command itself, and a second one often means "stop at once". */
const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const SIGNALS = [...KEYBOARD_SIGNALS, 'SIGTERM', 'SIGHUP', 'SIGUSR2'].filter(
  (name) => name in constants.signals,
) as NodeJS.Signals[];

const NEVER_LOADED =
  'the agent never loaded, so no call could be seen. The command must start Node 20.19 or later, and leave NODE_OPTIONS to it.';

interface Ending {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export async function runCommand(args: string[]): Promise<void> {
  const { flags, command } = parseRunArguments(args);
  if (flags.help) return void process.stdout.write(RUN_HELP);
  const [program, ...programArgs] = command;
  if (!program) throw new CliError('name a command, as in: http-instrumentation run -- npm test', USAGE_ERROR);
  checkOutputs(flags, []);

  const folder = mkdtempSync(join(tmpdir(), 'http-instrumentation-'));
  const relay = new SignalRelay();
  let ending: Ending;
  try {
    ending = await runObserved(program, programArgs, folder, relay);
    // The exit code is the command's, whatever happens to the report.
    await printReport(folder, flags).catch((error: Error) => tell(`the report failed: ${error.message}`));
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    relay.stop();
  }
  process.exitCode = ending.signal ? 128 + constants.signals[ending.signal] : (ending.code ?? 1);
  // A shell tells a program that was killed from one that exited, so this one dies the same way.
  if (ending.signal && (SIGNALS.includes(ending.signal) || ending.signal === 'SIGKILL'))
    process.kill(process.pid, ending.signal);
}

/** Passes signals to the command, and keeps them from ending this process before the report is out. */
class SignalRelay {
  target: { kill(signal: NodeJS.Signals): unknown } | undefined;
  readonly #hasTerminal = [0, 1, 2].some(isatty);
  readonly #relay = (signal: NodeJS.Signals): void => {
    if (!(this.#hasTerminal && KEYBOARD_SIGNALS.includes(signal))) this.target?.kill(signal);
  };

  constructor() {
    for (const signal of SIGNALS) process.on(signal, this.#relay);
  }

  stop(): void {
    for (const signal of SIGNALS) process.off(signal, this.#relay);
  }
}

function runObserved(program: string, args: string[], folder: string, relay: SignalRelay): Promise<Ending> {
  // NODE_OPTIONS reads a double-quoted value with backslash escapes.
  const preload = `--require "${join(__dirname, 'run-preload.js').replace(/["\\]/g, '\\$&')}"`;
  const env = {
    ...process.env,
    NODE_OPTIONS: `${preload} ${process.env.NODE_OPTIONS ?? ''}`.trim(),
    [JOURNAL_FOLDER]: folder,
  };
  const child = spawn(program, args, { stdio: 'inherit', env });
  relay.target = child;
  return new Promise((resolve, reject) => {
    child.on('exit', (code, signal) => resolve({ code, signal }));
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // The exit codes are those of a shell.
      reject(
        code === 'ENOENT'
          ? new CliError(`command not found: ${program}`, 127)
          : new CliError(`cannot run ${program}: ${message}`, 126),
      );
    });
  });
}

async function printReport(folder: string, flags: Flags): Promise<void> {
  const builder = new ReportBuilder(wantsCalls(flags));
  const log = flags.log === undefined ? undefined : openSync(flags.log, 'w');
  const journals = new Journals(folder, (line) => {
    builder.addLine(line);
    if (log !== undefined) writeFileSync(log, `${line}\n`);
  });
  journals.finish(Date.now());
  if (log !== undefined) closeSync(log);
  if (!journals.hasAny) return tell(NEVER_LOADED);
  if (!flags.json) process.stderr.write('\n');
  await writeOutputs(builder, flags, process.stderr);
}
