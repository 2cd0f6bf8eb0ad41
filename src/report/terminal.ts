import Table from 'cli-table3';
import stringWidth from 'string-width';
import type { Paint } from '../base/colors';
import { formatDuration } from '../base/duration';
import { plainText } from '../base/plain-text';
import type { Finding } from './findings/finding';
import type { Report } from './report';
import type { SummaryRow } from './summary';
import { countOf, gapNotes, placeOf } from './wording';

const MAX_ROWS = 40;
const MAX_FINDINGS_OF_A_KIND = 5;
const GAP = 2;
const NARROWEST_TEXT = 8;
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

interface Column {
  readonly head: string;
  readonly cell: (row: SummaryRow) => string;
  readonly isText?: boolean;
}

const COLUMNS: readonly Column[] = [
  { head: 'Service', cell: (row) => row.service, isText: true },
  { head: 'Route', cell: (row) => `${row.method} ${row.route}`.trim() || '-', isText: true },
  { head: 'Calls', cell: (row) => row.calls.toLocaleString('en-US') },
  { head: 'Failed', cell: (row) => row.failures.toLocaleString('en-US') },
  { head: 'p50', cell: (row) => formatDuration(row.p50) },
  { head: 'p95', cell: (row) => formatDuration(row.p95) },
  { head: 'Total', cell: (row) => formatDuration(row.total) },
  { head: 'Caller', cell: (row) => row.packages.join(', '), isText: true },
];
/** What a narrow terminal loses, in order. */
const EXPENDABLE = ['p50', 'Caller', 'p95', 'Total'];

export function renderReport(report: Report, screen: Screen): string {
  const { calls, requests, failures, duration } = report;
  if (calls === 0) return 'No HTTP calls were made.\n';
  const totals = `${countOf(calls, 'call')}, ${countOf(requests, 'request')}, ${failures.toLocaleString('en-US')} failed, over ${formatDuration(duration)}`;
  const parts = [
    screen.paint('bold', wrap(totals, '', screen)),
    renderSummary(report.summary, screen),
    ...renderFindings(report.findings, screen),
    ...gapNotes(report).map((note) => wrap(note, '', screen)),
  ];
  return `${parts.join('\n\n')}\n`;
}

function renderSummary(all: readonly SummaryRow[], screen: Screen): string {
  const rows = all.slice(0, MAX_ROWS);
  const hasCallers = rows.some((row) => row.packages.length > 0);
  const columns = fit(
    COLUMNS.filter(({ head }) => head !== 'Caller' || hasCallers).map((column) => {
      const cells = rows.map((row) => plainText(column.cell(row).slice(0, 300)));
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
    ...rows.map((_, index) => columns.map(({ cells }) => cells[index])),
  );

  const [head = '', ...lines] = table
    .toString()
    .split('\n')
    .map((line) => line.trimEnd());
  const painted = lines.map((line, index) => (rows[index]?.failures ? screen.paint('red', line) : line));
  if (all.length > rows.length)
    painted.push(wrap(`... and ${countOf(all.length - rows.length, 'more route')}; --json lists all.`, '', screen));
  return [screen.paint('dim', head), ...painted].join('\n');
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
  const blocks = shown.map(({ title, subject, count, evidence, advice, caller }) =>
    [
      screen.paint('yellow', wrap(`${title}: ${subject}${count > 1 ? ` (x${count})` : ''}`, '', screen)),
      wrap(`${evidence} ${advice}`, '  ', screen),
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
