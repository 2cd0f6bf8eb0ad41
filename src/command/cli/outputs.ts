import { accessSync, appendFileSync, constants, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { painter } from '../../shared/colors';
import { plainText } from '../../shared/plain-text';
import type { Analysed, Wanted } from '../analysis';
import { headlineOf, type Verdict } from '../gate/verdict';
import { toPageData } from '../page/page-data';
import { type Assets, renderPage } from '../page/render';
import { toHar } from '../render/har';
import { renderMarkdown } from '../render/markdown';
import { renderReport } from '../render/terminal';
import { partialNote } from '../wording';
import { CliError, type Flags, USAGE_ERROR } from './arguments';

const DEFAULT_COLUMNS = 120;

export function tell(message: string): void {
  process.stderr.write(`http-instrumentation: ${plainText(message)}\n`);
}

/** The same text for two names of one file. */
function identify(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false, bigint: true });
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : resolve(file);
}

/** Fails before any work is done, if a file cannot be written or would replace an input or another output. */
export function checkOutputs(flags: Flags, inputs: readonly string[]): void {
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

export function wantedBy({ har, html, baseline, 'fail-on': failOn }: Flags): Wanted {
  return { calls: har !== undefined || html !== undefined, destinations: (baseline ?? failOn) !== undefined };
}

export function readAssets(): Assets {
  const asset = (name: string): string => readFileSync(join(__dirname, 'page', name), 'utf8');
  return { script: asset('main.js'), style: asset('style.css') };
}

/**
 * Prints the report to `stream` and the gate's verdict to stderr, and writes the files that the flags ask for.
 * A file that fails is told, and costs none of the others. Gives whether all were written.
 * `warnings` say what `run` could not see, where there is no verdict to say it.
 */
export async function writeOutputs(
  analysed: Analysed,
  verdict: Verdict | undefined,
  flags: Flags,
  stream: NodeJS.WriteStream,
  warnings: readonly string[] = [],
): Promise<boolean> {
  const { report } = analysed;
  const keptCalls = analysed.analysis.kept.list().map(({ event }) => event);
  const root = process.cwd();
  const columns = stream.columns || Number(process.env.COLUMNS) || DEFAULT_COLUMNS;
  const text = flags.json
    ? `${JSON.stringify({ ...report, gate: verdict }, undefined, 2)
        .split('\n')
        .map(plainText)
        .join('\n')}\n`
    : renderReport(report, { columns, root, paint: painter(stream.isTTY) });
  for (const warning of warnings) tell(warning.charAt(0).toLowerCase() + warning.slice(1));
  // A run that could not see does not know that no call was made.
  const isUnknown = report.calls === 0 && (warnings.length > 0 || verdict?.blind);
  const gap = stream === process.stderr && !flags.json ? '\n' : '';
  if (flags.json || !isUnknown) await new Promise((done) => stream.write(gap + text, done));
  // The JSON holds the verdict, and must be all that its stream has.
  if (verdict && !(flags.json && stream === process.stderr))
    await new Promise((done) => process.stderr.write(renderVerdict(verdict), done));

  const note = partialNote(keptCalls.length, report.calls);
  const saveCalls = (file: string, content: string): void => {
    writeFileSync(file, content);
    if (note) tell(`${file} holds ${note}`);
  };
  return [
    write(flags, 'har', (file) => saveCalls(file, JSON.stringify(toHar(keptCalls, report.calls)))),
    write(flags, 'html', (file) => saveCalls(file, renderPage(toPageData(analysed, root), readAssets()))),
    write(flags, 'markdown', (file) => saveMarkdown(file, renderMarkdown(report, verdict, root, warnings))),
  ].every(Boolean);
}

function write(flags: Flags, flag: 'har' | 'html' | 'markdown', save: (file: string) => void): boolean {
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
function saveMarkdown(file: string, markdown: string): void {
  const summary = process.env.GITHUB_STEP_SUMMARY;
  const stats = statSync(file, { throwIfNoEntry: false });
  const isSummary = Boolean(summary) && identify(summary ?? '') === identify(file);
  const isWrittenByCommand = stats !== undefined && stats.mtimeMs > performance.timeOrigin;
  if (stats?.size && (isSummary || isWrittenByCommand)) appendFileSync(file, `\n\n${markdown}`);
  else writeFileSync(file, markdown);
}

function renderVerdict(verdict: Verdict): string {
  const { failures, notes, accept } = verdict;
  const head = painter(process.stderr.isTTY)(failures.length > 0 ? 'red' : 'green', `${headlineOf(verdict)}.`);
  const lines = [...failures, ...notes].map((line) => `  ${plainText(line)}`);
  return `\n${[head, ...lines, ...(accept ? ['To accept this, run:', `  ${plainText(accept)}`] : [])].join('\n')}\n`;
}
