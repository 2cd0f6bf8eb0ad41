// Text and tables that fit a terminal.
import Table from 'cli-table3';
import stringWidth from 'string-width';
import type { Paint } from '../../shared/colors';
import { plainText } from '../../shared/plain-text';
import { countOf } from '../wording';
import type { Suggest } from './suggestion';
import type { Column, TextTable } from './tables';

const GAP = 2;
const NARROWEST_TEXT = 18;
const WIDEST_UNBOUNDED_TEXT = 100;
const NO_BORDERS = Object.fromEntries(
  'top top-mid top-left top-right bottom bottom-mid bottom-left bottom-right left left-mid mid mid-mid right right-mid'
    .split(' ')
    .map((name) => [name, '']),
);

export interface Screen {
  readonly columns: number;
  /** A pipe or a CI log has no edge, so there a table keeps all its columns. Only sentences are wrapped. */
  readonly isUnbounded?: boolean;
  readonly paint: Paint;
  /** Files under this folder are shown relative to it. */
  readonly root: string;
  readonly suggest?: Suggest;
}

/** What a narrow terminal loses, in order. */
const EXPENDABLE = [
  'First byte',
  'Most',
  'Total',
  'Rate limit',
  'Failed attempts',
  'p50',
  'Waiting',
  'Caller',
  'Answered',
  'Services',
  'Statuses',
  'p95',
  'For',
  'Failed',
];

/** The columns that tell one row from another. */
const NAMES = new Set(['Route', 'Parent', 'Request']);

export function renderTable({ noun, columns: all, hasFailures, more }: TextTable, screen: Screen): string {
  const sized = all.map((column) => {
    const cells = column.cells.map(plainText);
    return {
      ...column,
      cells,
      width: cells.reduce((most, cell) => Math.max(most, stringWidth(cell)), column.head.length),
    };
  });
  const columns = screen.isUnbounded ? capped(sized, WIDEST_UNBOUNDED_TEXT) : fit(sized, screen.columns);
  const rows = [
    columns.map(({ head }) => head),
    ...hasFailures.map((_, index) => columns.map((column) => cellAt(column, index))),
  ];
  const [head = '', ...lines] = rows.map((row) => renderRow(row, columns));
  const painted = lines.map((line, index) => (hasFailures[index] ? screen.paint('red', line) : line));
  if (more > 0) painted.push(wrap(`... and ${countOf(more, `more ${noun}`)}; --json lists all.`, '', screen));
  return [screen.paint('dim', head), ...painted].join('\n');
}

type Sized = Column & { readonly width: number };

/** Each row is a table of its own, because the library's layout takes time by the square of the rows. */
function renderRow(cells: readonly string[], columns: readonly Sized[]): string {
  const table = new Table({
    chars: { ...NO_BORDERS, middle: ' '.repeat(GAP) },
    style: { 'padding-left': 0, 'padding-right': 0, head: [], border: [] },
    colWidths: columns.map(({ width }) => width),
    colAligns: columns.map(({ isText }) => (isText ? 'left' : 'right')),
  });
  table.push([...cells]);
  return table.toString().trimEnd();
}

/** A path says most at its end, where the table would cut it. A route keeps its method too, and a caller its package. */
function cellAt({ head, cells, width }: Sized, index: number): string {
  const cell = cells[index] ?? '';
  if (cell.length <= width || !(head === 'Caller' || NAMES.has(head))) return cell;
  const [start = ''] = (head === 'Caller' ? /^(?:@[^/]+\/)?[^/ ]+\// : /^\S+ /).exec(cell) ?? [];
  if (start.length < width - 2 && (head === 'Caller' || start.length < width / 2))
    return `${start}…${cell.slice(start.length + 1 - width)}`;
  return cell;
}

function capped(columns: readonly Sized[], cap: number): Sized[] {
  return columns.map((column) =>
    column.isText && !column.isWhole ? { ...column, width: Math.min(column.width, cap) } : column,
  );
}

/** Narrows the widest text column until the table fits, and drops columns only if that is not enough. */
function fit(all: readonly Sized[], available: number): Sized[] {
  const widthOf = (columns: readonly Sized[], cap: number): number =>
    capped(columns, cap).reduce((sum, { width }) => sum + GAP + width, -GAP);
  let columns = all;
  for (const head of EXPENDABLE) {
    if (widthOf(columns, NARROWEST_TEXT) > available) columns = columns.filter((column) => column.head !== head);
  }
  let cap = Math.max(...columns.map(({ width }) => width));
  while (cap > 2 && widthOf(columns, cap) > available) cap--;
  return capped(columns, cap);
}

/** Breaks between words. A word wider than the screen, such as a URL, is shortened in its middle. */
export function wrap(text: string, indent: string, { columns }: Screen): string {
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
