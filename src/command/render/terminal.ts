import Table from 'cli-table3';
import stringWidth from 'string-width';
import type { Paint } from '../../shared/colors';
import { plainText } from '../../shared/plain-text';
import type { Finding } from '../findings/finding';
import type { Report } from '../report';
import { countOf, gapNotes, placeOf, RULE_NOTE } from '../wording';
import { type Column, describeTotals, type TextTable, tablesOf } from './tables';

const MAX_FINDINGS_OF_A_KIND = 5;
const GAP = 2;
const NARROWEST_TEXT = 18;
const NO_BORDERS = Object.fromEntries(
  'top top-mid top-left top-right bottom bottom-mid bottom-left bottom-right left left-mid mid mid-mid right right-mid'
    .split(' ')
    .map((name) => [name, '']),
);

export interface Screen {
  readonly columns: number;
  readonly paint: Paint;
  /** Files under this folder are shown relative to it. */
  readonly root: string;
}

/** What a narrow terminal loses, in order. */
const EXPENDABLE = ['p50', 'p95', 'Caller', 'Total', 'Statuses', 'Failed', 'Failed attempts'];

/** The columns that tell one row from another. */
const NAMES = new Set(['Route', 'Parent']);

export function renderReport(report: Report, screen: Screen): string {
  if (report.calls === 0) return 'No HTTP calls were made.\n';
  const rules = report.suggestedHosts.map((rule) => plainText(JSON.stringify(rule)));
  const parts = [
    screen.paint('bold', wrap(describeTotals(report), '', screen)),
    ...tablesOf(report, screen.root).map((table) => renderTable(table, screen)),
    ...renderFindings(report.findings, screen),
    // A rule is there to be copied, so it is neither wrapped nor shortened.
    ...(rules.length > 0 ? [[wrap(RULE_NOTE, '', screen), ...rules].join('\n  ')] : []),
    ...gapNotes(report).map((note) => wrap(note, '', screen)),
  ];
  return `${parts.join('\n\n')}\n`;
}

function renderTable({ noun, columns: all, hasFailures, more }: TextTable, screen: Screen): string {
  const columns = fit(
    all.map((column) => {
      const cells = column.cells.map(plainText);
      return { ...column, cells, width: Math.max(column.head.length, ...cells.map((cell) => stringWidth(cell))) };
    }),
    screen.columns,
  );
  const table = new Table({
    chars: { ...NO_BORDERS, middle: ' '.repeat(GAP) },
    style: { 'padding-left': 0, 'padding-right': 0, head: [], border: [] },
    colWidths: columns.map(({ width }) => width),
    colAligns: columns.map(({ isText }) => (isText ? 'left' : 'right')),
  });
  table.push(
    columns.map(({ head }) => head),
    ...hasFailures.map((_, index) => columns.map((column) => cellAt(column, index))),
  );

  const [head = '', ...lines] = table
    .toString()
    .split('\n')
    .map((line) => line.trimEnd());
  const painted = lines.map((line, index) => (hasFailures[index] ? screen.paint('red', line) : line));
  if (more > 0) painted.push(wrap(`... and ${countOf(more, `more ${noun}`)}; --json lists all.`, '', screen));
  return [screen.paint('dim', head), ...painted].join('\n');
}

/** A path says most at its end, where the table would cut it. A route keeps its method too. */
function cellAt({ head, cells, width }: Column & { width: number }, index: number): string {
  const cell = cells[index] ?? '';
  if (cell.length <= width) return cell;
  if (head === 'Caller') return `…${cell.slice(1 - width)}`;
  const start = cell.slice(0, cell.indexOf(' ') + 1);
  const isCut = NAMES.has(head) && start.length < width / 2;
  return isCut ? `${start}…${cell.slice(start.length + 1 - width)}` : cell;
}

/** Narrows the widest text column until the table fits, and drops columns only if that is not enough. */
function fit<Sized extends Column & { width: number }>(all: Sized[], available: number): Sized[] {
  const widthOf = (columns: Sized[], cap: number): number =>
    columns.reduce((sum, { width, isText }) => sum + GAP + (isText ? Math.min(width, cap) : width), -GAP);
  let columns = all;
  for (const head of EXPENDABLE) {
    if (widthOf(columns, NARROWEST_TEXT) > available) columns = columns.filter((column) => column.head !== head);
  }
  let cap = Math.max(...columns.map(({ width }) => width));
  while (cap > 2 && widthOf(columns, cap) > available) cap--;
  return columns.map((column) => (column.isText ? { ...column, width: Math.min(column.width, cap) } : column));
}

function renderFindings(findings: readonly Finding[], screen: Screen): string[] {
  if (findings.length === 0) return [screen.paint('green', 'No findings.')];
  const rankInKind = (finding: Finding): number =>
    findings.filter(({ kind }) => kind === finding.kind).indexOf(finding);
  const shown = findings.filter((finding) => rankInKind(finding) < MAX_FINDINGS_OF_A_KIND);
  const blocks = shown.map(({ title, subject, count, evidence, advice, caller, parent }) =>
    [
      screen.paint('yellow', wrap(`${title}: ${subject}${count > 1 ? ` (x${count})` : ''}`, '', screen)),
      wrap(`${evidence} ${advice}`, '  ', screen),
      ...(parent === undefined ? [] : [screen.paint('dim', wrap(`in ${parent}`, '  ', screen))]),
      ...(caller ? [screen.paint('dim', wrap(`at ${placeOf(caller, screen.root)}`, '  ', screen))] : []),
    ].join('\n'),
  );
  if (shown.length < findings.length) blocks.push(`... and ${findings.length - shown.length} more; --json lists all.`);
  return [screen.paint('bold', countOf(findings.length, 'finding')), ...blocks];
}

/** Breaks between words. A word wider than the screen, such as a URL, is shortened in its middle. */
function wrap(text: string, indent: string, { columns }: Screen): string {
  const room = Math.max(columns - indent.length, 10);
  const lines: string[] = [];
  for (const whole of plainText(text).split(' ')) {
    const word = shorten(whole, room);
    const last = lines.at(-1);
    if (last !== undefined && stringWidth(`${last} ${word}`) <= room) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines.map((line) => indent + line).join('\n');
}

function shorten(word: string, room: number): string {
  let short = word;
  for (let half = Math.floor(room / 2); stringWidth(short) > room && half > 0; half--) {
    short = `${word.slice(0, half)}…${word.slice(-half)}`;
  }
  return short;
}
