// What every command does with its output: messages, the screen, JSON, and the files that its flags name.
import { accessSync, appendFileSync, constants, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { painter } from '../../shared/colors';
import { plainText } from '../../shared/plain-text';
import type { Screen } from '../render/screen';
import { suggesting } from '../render/suggestion';
import { CliError, type Flags, USAGE_ERROR } from './arguments';

const DEFAULT_COLUMNS = 120;
const FILE_FLAGS = ['baseline', 'log', 'har', 'html', 'markdown', 'json-file'] as const;

type FileFlags = Pick<Flags, (typeof FILE_FLAGS)[number] | 'update-baseline' | 'json'>;

export function tell(message: string): void {
  process.stderr.write(`http-instrumentation: ${plainText(message)}\n`);
}

/** The same text for two names of one file. */
function identify(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false, bigint: true });
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : resolve(file);
}

/** Fails before any work is done, if a file cannot be written or would replace an input or another output. */
export function checkOutputs(flags: FileFlags, inputs: readonly string[]): void {
  const taken = new Set(inputs.map(identify));
  for (const flag of FILE_FLAGS) {
    const file = flags[flag];
    if (file === undefined) continue;
    // A baseline that is only read need not be writable, but nothing may replace it.
    if (flag === 'baseline' && !flags['update-baseline']) {
      taken.add(identify(file));
      continue;
    }
    try {
      const stats = statSync(resolve(file), { throwIfNoEntry: false });
      if (stats?.isDirectory()) throw new Error('it is a folder');
      if (taken.has(identify(file))) throw new Error('it is already an input or another output');
      accessSync(stats ? file : dirname(resolve(file)), constants.W_OK);
    } catch (error) {
      throw new CliError(`--${flag} ${file} cannot be written: ${(error as Error).message}`, USAGE_ERROR);
    }
    taken.add(identify(file));
  }
}

/** `logs` are those that a suggested command should name. Without them no command is suggested. */
export function screenFor(stream: NodeJS.WriteStream, logs?: readonly string[]): Screen {
  const columns = stream.columns || Number(process.env.COLUMNS);
  return {
    ...{
      columns: columns || DEFAULT_COLUMNS,
      isUnbounded: !columns,
      root: process.cwd(),
      paint: painter(stream.isTTY),
    },
    ...(logs && { suggest: suggesting(logs, process.platform === 'win32' && !process.env.SHELL) }),
  };
}

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2).split('\n').map(plainText).join('\n')}\n`;
}

export function print(stream: NodeJS.WriteStream, text: string): Promise<unknown> {
  return new Promise((done) => stream.write(text, done));
}

/** Prints the text, or with `--json` the answer, and writes the file of `--json-file`. */
export async function printAnswer(flags: FileFlags, answer: unknown, text: string): Promise<void> {
  await print(process.stdout, flags.json ? toJson(answer) : text);
  if (!writeFile(flags, 'json-file', (file) => writeFileSync(file, toJson(answer)))) process.exitCode ||= 1;
}

/** A file that fails is told, and costs none of the others. Gives whether it was written, or was not asked for. */
export function writeFile(flags: FileFlags, flag: (typeof FILE_FLAGS)[number], save: (file: string) => void): boolean {
  const file = flags[flag];
  try {
    if (file !== undefined) save(file);
    return true;
  } catch (error) {
    tell(`--${flag} ${file} could not be written: ${(error as Error).message}`);
    return false;
  }
}

/** A job's summary is shared with the tests and with other tools of the step, so the report goes after what it holds. */
export function saveMarkdown(file: string, markdown: string): void {
  const summary = process.env.GITHUB_STEP_SUMMARY;
  const stats = statSync(file, { throwIfNoEntry: false });
  const isSummary = Boolean(summary) && identify(summary ?? '') === identify(file);
  const isWrittenByCommand = stats !== undefined && stats.mtimeMs > performance.timeOrigin;
  if (stats?.size && (isSummary || isWrittenByCommand)) appendFileSync(file, `\n\n${markdown}`);
  else writeFileSync(file, markdown);
}
