// The report for a pull request or a job's summary, in GitHub's Markdown.
import { plainText } from '../../shared/plain-text';
import type { Finding } from '../findings/finding';
import { headlineOf, type Verdict } from '../gate/verdict';
import type { Report } from '../report';
import { countOf, gapNotes, placeOf, RULE_NOTE } from '../wording';
import { listIncidents } from './incident-list';
import type { Suggest } from './suggestion';
import { describeTotals, type TextTable, tablesOf } from './tables';

const MAX_ITEMS = 50;
/** What could start markup, a link, an emoji or a formula. The `:41:` of a time is no emoji. */
const SPECIAL = /[&<>|*`[\]\\!~$]|(?<![A-Za-z\d])_|_(?![A-Za-z\d])|:(?!\d\d:)(?=\/\/|[\w+-]+:)|(?<=www)\.|[@#]/gi;

function entities(text: string): string {
  return plainText(text).replace(SPECIAL, (character) => `&#${character.charCodeAt(0)};`);
}

function code(text: string): string {
  return text === '' ? '' : `<code>${entities(text)}</code>`;
}

/** GitHub makes mentions and links even of what was escaped, except inside code. */
export function prose(text: string): string {
  return text
    .split(' ')
    .map((word) => (/[@#]|:\/\/|www\./i.test(word) ? code(word) : entities(word)))
    .join(' ');
}

export function renderMarkdown(
  report: Report,
  verdict: Verdict | undefined,
  root: string,
  warnings: readonly string[] = [],
  suggest?: Suggest,
): string {
  const parts = [
    '## Outgoing HTTP calls',
    ...renderIncidents(report, suggest),
    report.calls === 0 ? 'No HTTP calls were seen.' : `${describeTotals(report)}.`,
    ...warnings.map(prose),
  ];
  if (verdict) {
    parts.push(
      `### ${headlineOf(verdict)}`,
      list(verdict.failures.map(prose)),
      // Apart from the failures, so that a long list of those cannot push out what the gate saw.
      verdict.notes.map(prose).join('<br>\n'),
    );
    if (verdict.accept) parts.push(`To accept this, run ${code(verdict.accept)}`);
    for (const { shell, command } of verdict.acceptElsewhere ?? []) parts.push(`In ${shell}: ${code(command)}`);
  }
  if (report.calls > 0) {
    const { findings, suggestedHosts } = report;
    parts.push(
      `### ${findings.length === 0 ? 'No findings' : countOf(findings.length, 'finding')}`,
      list(findings.map((finding) => renderFinding(finding, root))),
    );
    parts.push(...tablesOf(report, root).flatMap(renderTable));
    if (suggestedHosts.length > 0)
      parts.push(prose(RULE_NOTE), list(suggestedHosts.map((rule) => code(JSON.stringify(rule)))));
  }
  return `${[...parts, ...gapNotes(report).map(prose)].filter(Boolean).join('\n\n')}\n`;
}

export function list(items: readonly string[]): string {
  const shown =
    items.length > MAX_ITEMS ? [...items.slice(0, MAX_ITEMS), `and ${items.length - MAX_ITEMS} more`] : items;
  return shown.map((item) => `- ${item}`).join('\n');
}

function renderIncidents(report: Report, suggest: Suggest | undefined): string[] {
  const { incidents, note } = listIncidents(report, suggest);
  const blocks = incidents.flatMap(({ title, lines, command }) => [
    `### ${prose(title)}`,
    list([...lines.map(prose), ...(command ? [`See: ${code(command)}`] : [])]),
  ]);
  return [...blocks, prose(note), ...(blocks.length > 0 ? ['### Totals'] : [])];
}

function renderFinding({ title, subject, count, parent, evidence, advice, caller }: Finding, root: string): string {
  const where = `${parent === undefined ? '' : ` in ${code(parent)}`}${caller ? ` at ${code(placeOf(caller, root))}` : ''}`;
  return `**${title}:** ${code(subject)}${count > 1 ? ` (x${count})` : ''}${where}<br>${prose(`${evidence} ${advice}`)}`;
}

function renderTable({ noun, columns, hasFailures, more }: TextTable): string[] {
  const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  const rows = hasFailures.map((_, row) =>
    line(columns.map(({ cells, isText }) => (isText ? code(cells[row] ?? '') : (cells[row] ?? '')))),
  );
  const table = [
    line(columns.map(({ head }) => head)),
    line(columns.map(({ isText }) => (isText ? '---' : '--:'))),
    ...rows,
  ];
  return [`### By ${noun}`, table.join('\n'), more > 0 ? `And ${countOf(more, `more ${noun}`)}.` : ''];
}
