import { accessSync, constants, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { painter } from '../base/colors';
import { plainText } from '../base/plain-text';
import type { Wanted } from '../report/analysis';
import { toHar } from '../report/formats/har';
import { renderMarkdown } from '../report/formats/markdown';
import { renderReport } from '../report/formats/terminal';
import type { Verdict } from '../report/gate/verdict';
import { toPageData } from '../report/html/page-data';
import { type Assets, renderPage } from '../report/html/render';
import type { ReportBuilder } from '../report/report';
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
  for (const flag of ['baseline', 'log', 'har', 'html', 'markdown'] as const) {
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

export function wantedBy({ har, html, baseline }: Flags): Wanted {
  return { calls: har !== undefined || html !== undefined, destinations: baseline !== undefined };
}

export function readAssets(): Assets {
  const asset = (name: string): string => readFileSync(join(__dirname, 'page', name), 'utf8');
  return { script: asset('main.js'), style: asset('style.css') };
}

/** Prints the report to `stream` and the gate's verdict to stderr, and writes the files that the flags ask for. */
export async function writeOutputs(
  builder: ReportBuilder,
  verdict: Verdict | undefined,
  flags: Flags,
  stream: NodeJS.WriteStream,
): Promise<void> {
  const report = builder.build();
  const { keptCalls } = builder.analysis;
  const root = process.cwd();
  const columns = stream.columns || Number(process.env.COLUMNS) || DEFAULT_COLUMNS;
  const text = flags.json
    ? `${JSON.stringify({ ...report, gate: verdict }, undefined, 2)
        .split('\n')
        .map(plainText)
        .join('\n')}\n`
    : renderReport(report, { columns, root, paint: painter(stream.isTTY) });
  await new Promise((done) => stream.write(text, done));
  // The JSON holds the verdict, and must be all that its stream has.
  if (verdict && !(flags.json && stream === process.stderr))
    await new Promise((done) => process.stderr.write(renderVerdict(verdict), done));

  const note = partialNote(keptCalls.length, report.calls);
  const save = (file: string, content: string): void => {
    writeFileSync(file, content);
    if (note) tell(`${file} holds ${note}`);
  };
  if (flags.har !== undefined) save(flags.har, JSON.stringify(toHar(keptCalls, report.calls)));
  if (flags.html !== undefined) save(flags.html, renderPage(toPageData(report, builder.analysis, root), readAssets()));
  if (flags.markdown !== undefined) writeFileSync(flags.markdown, renderMarkdown(report, verdict, root));
}

function renderVerdict({ failures, notes, accept }: Verdict): string {
  const paint = painter(process.stderr.isTTY);
  const head = failures.length > 0 ? paint('red', 'The gate failed.') : paint('green', 'The gate passed.');
  const lines = [...failures, ...notes].map((line) => `  ${plainText(line)}`);
  return `\n${[head, ...lines, ...(accept ? ['To accept this, run:', `  ${plainText(accept)}`] : [])].join('\n')}\n`;
}
