// The outputs of `report` and `run`.
import { writeFileSync } from 'node:fs';
import { painter } from '../../shared/colors';
import { plainText } from '../../shared/plain-text';
import type { Analysed, Wanted } from '../analysis';
import { headlineOf, type Verdict } from '../gate/verdict';
import { SAVED_PAGE } from '../page/recorder';
import { renderReportPage } from '../page/save';
import { toHar } from '../render/har';
import { renderMarkdown } from '../render/markdown';
import { renderReport } from '../render/terminal';
import { partialNote } from '../wording';
import type { Flags } from './arguments';
import { print, saveMarkdown, screenFor, tell, toJson, writeFile } from './printing';

export function wantedBy({ har, html, live, baseline, 'fail-on': failOn }: Flags): Wanted {
  return {
    calls: har !== undefined,
    page: html !== undefined || live ? SAVED_PAGE : undefined,
    destinations: (baseline ?? failOn) !== undefined,
  };
}

/**
 * Prints the report to `stream` and the gate's verdict to stderr, and writes the files that the flags ask for.
 * Gives whether all were written.
 * `warnings` say what `run` could not see, where there is no verdict to say it.
 */
export async function writeOutputs(
  analysed: Analysed,
  verdict: Verdict | undefined,
  flags: Flags,
  stream: NodeJS.WriteStream,
  warnings: readonly string[] = [],
  logs: readonly string[] | undefined = flags.log === undefined ? undefined : [flags.log],
): Promise<boolean> {
  const { report } = analysed;
  const keptCalls = analysed.analysis.kept.list().map(({ event }) => event);
  const screen = screenFor(stream, logs);
  const { root } = screen;
  const json = (): string => toJson({ ...report, gate: verdict });
  const text = flags.json ? json() : renderReport(report, screen);
  for (const warning of warnings) tell(warning.charAt(0).toLowerCase() + warning.slice(1));
  // A run that could not see does not know that no call was made.
  const isUnknown = report.calls === 0 && (warnings.length > 0 || verdict?.blind);
  const gap = stream === process.stderr && !flags.json ? '\n' : '';
  if (flags.json || !isUnknown) await print(stream, gap + text);
  // The JSON holds the verdict, and must be all that its stream has.
  if (verdict && !(flags.json && stream === process.stderr)) await print(process.stderr, renderVerdict(verdict));

  function saveHar(file: string): void {
    writeFileSync(file, JSON.stringify(toHar(keptCalls, report.calls)));
    const note = partialNote(keptCalls.length, report.calls);
    if (note) tell(`${file} holds ${note}`);
  }
  const source = { logs: logs ?? [], where: flags.where?.join(' ') };
  return [
    writeFile(flags, 'json-file', (file) => writeFileSync(file, json())),
    writeFile(flags, 'har', saveHar),
    writeFile(flags, 'html', (file) => writeFileSync(file, renderReportPage(analysed, root, source))),
    writeFile(flags, 'markdown', (file) =>
      saveMarkdown(file, renderMarkdown(report, verdict, root, warnings, screen.suggest)),
    ),
  ].every(Boolean);
}

function renderVerdict(verdict: Verdict): string {
  const { failures, notes, accept, acceptElsewhere = [], incomplete } = verdict;
  const color = failures.length > 0 ? 'red' : incomplete ? 'yellow' : 'green';
  const lines = [
    painter(process.stderr.isTTY)(color, `${headlineOf(verdict)}.`),
    ...[...failures, ...notes].map((line) => `  ${plainText(line)}`),
    ...(accept ? ['To accept this, run:', `  ${plainText(accept)}`] : []),
    ...acceptElsewhere.flatMap(({ shell, command }) => [`In ${shell}:`, `  ${plainText(command)}`]),
  ];
  return `\n${lines.join('\n')}\n`;
}
