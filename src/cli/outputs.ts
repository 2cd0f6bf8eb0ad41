import { accessSync, constants, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { painter } from '../base/colors';
import { plainText } from '../base/plain-text';
import { toHar } from '../report/har';
import { renderPage } from '../report/html/render';
import type { ReportBuilder } from '../report/report';
import { renderReport } from '../report/terminal';
import { partialNote } from '../report/wording';
import { CliError, type Flags, USAGE_ERROR } from './arguments';

const DEFAULT_COLUMNS = 120;

export function tell(message: string): void {
  process.stderr.write(`http-instrumentation: ${plainText(message)}\n`);
}

/** Fails before any work is done, if a file cannot be written or would replace an input or another output. */
export function checkOutputs(flags: Flags, inputs: readonly string[]): void {
  const identify = (file: string): string => {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.dev}:${stats.ino}` : resolve(file);
  };
  const taken = new Set(inputs.map(identify));
  for (const flag of ['log', 'har', 'html'] as const) {
    const file = flags[flag];
    if (file === undefined) continue;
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

export function wantsCalls({ har, html }: Flags): boolean {
  return har !== undefined || html !== undefined;
}

/** Prints the report to `stream`, and writes the files that the flags ask for. */
export async function writeOutputs(builder: ReportBuilder, flags: Flags, stream: NodeJS.WriteStream): Promise<void> {
  const report = builder.build();
  const calls = builder.keptCalls();
  const root = process.cwd();
  const columns = stream.columns || Number(process.env.COLUMNS) || DEFAULT_COLUMNS;
  const text = flags.json
    ? `${JSON.stringify(report, undefined, 2).split('\n').map(plainText).join('\n')}\n`
    : renderReport(report, { columns, root, paint: painter(stream.isTTY) });
  await new Promise((done) => stream.write(text, done));

  const note = partialNote(calls.length, report.calls);
  const save = (file: string, content: string): void => {
    writeFileSync(file, content);
    if (note) tell(`${file} holds ${note}`);
  };
  if (flags.har !== undefined) save(flags.har, JSON.stringify(toHar(calls, report.calls)));
  if (flags.html !== undefined) {
    const asset = (name: string): string => readFileSync(join(__dirname, 'page', name), 'utf8');
    save(flags.html, renderPage(report, calls, { script: asset('main.js'), style: asset('style.css') }, root));
  }
}
