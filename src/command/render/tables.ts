// The report's two tables, defined once for the terminal, Markdown and the page. This file also runs in the browser.
import { formatDuration } from '../../shared/duration';
import type { ParentRow, SummaryRow } from '../aggregate/rows';
import type { Report } from '../report';
import { countOf, describeStatuses, formatShare, placeOf, routeLabelOf } from '../wording';

/** A route's row, with its caller as `file:line`. */
export type RouteRow = Omit<SummaryRow, 'caller'> & { readonly place: string | undefined };

export interface ColumnDefinition<Row> {
  readonly head: string;
  readonly cell: (row: Row) => string;
  /** Text is aligned left, and a number right. */
  readonly isText?: true;
  /** The column is left out unless this holds for some row. */
  readonly isNeeded?: (row: Row) => boolean;
}

export interface TableDefinition<Row> {
  /** What a row is, for the note on those that are left out. */
  readonly noun: string;
  readonly columns: readonly ColumnDefinition<Row>[];
}

type Failing = Pick<Report, 'failures' | 'failedAttempts'>;
type Timed = Pick<ParentRow, 'p50' | 'p95'>;

const number = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 1 });
const time = (ms: number | undefined): string => (ms === undefined ? '-' : formatDuration(ms));
const hasEarlierFailures = ({ failures, failedAttempts }: Failing): boolean => failedAttempts > failures;

const FAILURES: readonly ColumnDefinition<Failing>[] = [
  { head: 'Failed', cell: (row) => number(row.failures) },
  { head: 'Failed attempts', cell: (row) => number(row.failedAttempts), isNeeded: hasEarlierFailures },
];

const PERCENTILES: readonly ColumnDefinition<Timed>[] = [
  { head: 'p50', cell: (row) => time(row.p50) },
  { head: 'p95', cell: (row) => time(row.p95) },
];

export const ROUTE_TABLE: TableDefinition<RouteRow> = {
  noun: 'route',
  columns: [
    { head: 'Service', cell: (row) => row.service, isText: true },
    { head: 'Route', cell: routeLabelOf, isText: true },
    { head: 'Calls', cell: (row) => number(row.calls) },
    ...FAILURES,
    { head: 'Statuses', cell: (row) => describeStatuses(row.statuses, row.earlierFailures), isText: true },
    ...PERCENTILES,
    { head: 'Total', cell: (row) => time(row.total) },
    { head: 'Caller', cell: (row) => row.place ?? '', isText: true, isNeeded: (row) => row.place !== undefined },
  ],
};

export const PARENT_TABLE: TableDefinition<ParentRow> = {
  noun: 'parent',
  columns: [
    { head: 'Parent', cell: (row) => row.name, isText: true },
    { head: 'Runs', cell: (row) => number(row.count) },
    { head: 'Calls per run', cell: (row) => number(row.meanCalls) },
    { head: 'Most', cell: (row) => number(row.maxCalls) },
    ...FAILURES,
    ...PERCENTILES,
    { head: 'Waiting', cell: (row) => formatShare(row.waitingShare) },
  ],
};

/** The columns that these rows need. */
export function columnsFor<Row>({ columns }: TableDefinition<Row>, rows: readonly Row[]): ColumnDefinition<Row>[] {
  return columns.filter(({ isNeeded }) => !isNeeded || rows.some(isNeeded));
}

/** `12 calls, 20 requests, 0 failed, 8 failed attempts, over 11 s` */
export function describeTotals(totals: Failing & Pick<Report, 'calls' | 'requests' | 'duration'>): string {
  return [
    countOf(totals.calls, 'call'),
    countOf(totals.requests, 'request'),
    `${number(totals.failures)} failed`,
    ...(hasEarlierFailures(totals) ? [countOf(totals.failedAttempts, 'failed attempt')] : []),
    `over ${formatDuration(totals.duration)}`,
  ].join(', ');
}

export interface Column {
  readonly head: string;
  readonly cells: readonly string[];
  readonly isText: boolean;
}

/** The first rows of a table as text. */
export interface TextTable {
  readonly noun: string;
  readonly columns: readonly Column[];
  readonly hasFailures: readonly boolean[];
  /** How many rows are left out. */
  readonly more: number;
}

const MOST_ROUTES = 40;
const MOST_PARENTS = 20;
const LONGEST_CELL = 300;

export function tablesOf({ summary, parents }: Report, root: string): TextTable[] {
  const rows = summary.map(({ caller, ...row }) => ({ ...row, place: caller && placeOf(caller, root) }));
  const routes = toText(ROUTE_TABLE, rows, MOST_ROUTES);
  return parents.length > 0 ? [routes, toText(PARENT_TABLE, parents, MOST_PARENTS)] : [routes];
}

function toText<Row extends Failing>(table: TableDefinition<Row>, all: readonly Row[], most: number): TextTable {
  const rows = all.slice(0, most);
  return {
    noun: table.noun,
    columns: columnsFor(table, rows).map(({ head, cell, isText = false }) => ({
      head,
      isText,
      cells: rows.map((row) => cell(row).slice(0, LONGEST_CELL)),
    })),
    hasFailures: rows.map(({ failedAttempts }) => failedAttempts > 0),
    more: all.length - rows.length,
  };
}
