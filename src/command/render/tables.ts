// The report's tables, defined once for the terminal, Markdown and the page. This file also runs in the browser.
import type { RateLimit } from '../../contract/event';
import { formatDuration } from '../../shared/duration';
import type { GroupField, GroupRow } from '../aggregate/groups';
import { OTHER } from '../aggregate/kinds';
import type { ParentRow, SummaryRow } from '../aggregate/rows';
import type { Report } from '../report';
import {
  countOf,
  describeRateLimit,
  describeStatuses,
  formatShare,
  isStreamed,
  placeOf,
  routeLabelOf,
} from '../wording';
import { Clock } from './time';

/** A route's row, with its caller as `file:line`. */
type RouteRow = Omit<SummaryRow, 'caller'> & { readonly place: string | undefined };

export interface ColumnDefinition<Row> {
  readonly head: string;
  readonly cell: (row: Row) => string;
  /** Text is aligned left, and a number right. */
  readonly isText?: true;
  /** Its text is there to be copied, and is never cut. */
  readonly isWhole?: boolean;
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

/** The least that was left, where a call was refused or less than a tenth was left. */
function describeLimit({ rateLimit, statuses, earlierFailures }: RouteRow): string {
  const shareOf = ({ remaining = Number.NaN, limit = 1 }: RateLimit = {}): number => remaining / limit;
  const isLimited = '429' in statuses || '429' in earlierFailures;
  const { tokens, ...requests } = rateLimit ?? {};
  const tightest = tokens && !(shareOf(requests) < shareOf(tokens)) ? { tokens } : requests;
  return isLimited || shareOf(tokens) < 0.1 || shareOf(requests) < 0.1 ? describeRateLimit(tightest).join() : '';
}

const FAILURES: readonly ColumnDefinition<Failing>[] = [
  { head: 'Failed', cell: (row) => number(row.failures) },
  { head: 'Failed attempts', cell: (row) => number(row.failedAttempts), isNeeded: hasEarlierFailures },
];

const PERCENTILES: readonly ColumnDefinition<Timed>[] = [
  { head: 'p50', cell: (row) => time(row.p50) },
  { head: 'p95', cell: (row) => time(row.p95) },
];

const ROUTE_TABLE: TableDefinition<RouteRow> = {
  noun: 'route',
  columns: [
    { head: 'Service', cell: (row) => row.service, isText: true },
    { head: 'Route', cell: routeLabelOf, isText: true },
    { head: 'Calls', cell: (row) => number(row.calls) },
    ...FAILURES,
    {
      head: 'Statuses',
      cell: (row) => describeStatuses(row.statuses, row.earlierFailures, row.errors, row.earlierErrors),
      isText: true,
    },
    { head: 'First byte', cell: (row) => time(row.firstByte), isNeeded: isStreamed },
    ...PERCENTILES,
    { head: 'Total', cell: (row) => time(row.total) },
    { head: 'Rate limit', cell: describeLimit, isText: true, isNeeded: (row) => describeLimit(row) !== '' },
    {
      head: 'Caller',
      cell: ({ place = '', moreCallers }) => (moreCallers ? `${place} +${moreCallers} more` : place),
      isText: true,
      isNeeded: (row) => row.place !== undefined,
    },
  ],
};

const PARENT_TABLE: TableDefinition<ParentRow> = {
  noun: 'parent',
  columns: [
    { head: 'Parent', cell: (row) => row.name, isText: true },
    { head: 'Runs', cell: (row) => number(row.count) },
    { head: 'Calls per run', cell: (row) => number(row.meanCalls) },
    { head: 'Most', cell: (row) => number(row.maxCalls) },
    ...FAILURES,
    {
      head: 'Answered',
      cell: (row) => describeStatuses(row.statuses ?? {}),
      isText: true,
      isNeeded: (row) => row.statuses !== undefined,
    },
    ...PERCENTILES,
    { head: 'Waiting', cell: (row) => formatShare(row.waitingShare) },
  ],
};

/** The columns that these rows need. */
function columnsFor<Row>({ columns }: TableDefinition<Row>, rows: readonly Row[]): ColumnDefinition<Row>[] {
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
  readonly isWhole: boolean;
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
const MOST_GROUPS = 120;
const LONGEST_CELL = 300;

export function tablesOf(report: Report, root: string): TextTable[] {
  const { summary, parents, groups } = report;
  const hasFailed = ({ failedAttempts }: Failing): boolean => failedAttempts > 0;
  if (groups) return [toText(groupTable(report, root), groups, MOST_GROUPS, hasFailed)];
  const rows = summary.map(({ caller, ...row }) => ({ ...row, place: caller && placeOf(caller, root) }));
  const routes = toText(ROUTE_TABLE, rows, MOST_ROUTES, hasFailed);
  return parents.length > 0 ? [routes, toText(PARENT_TABLE, parents, MOST_PARENTS, hasFailed)] : [routes];
}

function groupTable({ groups = [], startTime, duration }: Report, root: string): TableDefinition<GroupRow> {
  const clock = new Clock({ startTime, endTime: startTime + duration });
  const fields = Object.keys(groups[0]?.key ?? {}) as GroupField[];
  const keyColumn = (field: GroupField): ColumnDefinition<GroupRow> => {
    const isTime = field === 'minute' || field === 'hour';
    const cell = ({ key: { [field]: value } }: GroupRow): string => {
      if (!value || value === OTHER) return value ?? '-';
      if (isTime) return clock.time(Date.parse(value), 'minute');
      return field === 'caller' ? placeOf({ file: value, line: 0 }, root) : value;
    };
    return {
      head: `${field.charAt(0).toUpperCase()}${field.slice(1)}${isTime ? `, ${clock.zone()}` : ''}`,
      cell,
      isText: true,
    };
  };
  const namesServices = !fields.some((field) => field === 'service' || field === 'minute' || field === 'hour');
  const columns: ColumnDefinition<GroupRow>[] = [
    ...fields.map(keyColumn),
    { head: 'Calls', cell: (row) => number(row.calls) },
    ...FAILURES,
    ...PERCENTILES,
    { head: 'Total', cell: (row) => time(row.total) },
    { head: 'Services', cell: (row) => row.services.join(', '), isText: true, isNeeded: () => namesServices },
  ];
  return { noun: 'group', columns };
}

export function toText<Row>(
  table: TableDefinition<Row>,
  all: readonly Row[],
  most: number,
  hasFailed: (row: Row) => boolean,
): TextTable {
  const rows = all.slice(0, most);
  return {
    noun: table.noun,
    columns: columnsFor(table, rows).map(({ head, cell, isText = false, isWhole = false }) => ({
      ...{ head, isText, isWhole },
      cells: rows.map((row) => cell(row).slice(0, LONGEST_CELL)),
    })),
    hasFailures: rows.map(hasFailed),
    more: all.length - rows.length,
  };
}
