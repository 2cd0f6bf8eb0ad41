// The report's two tables as text, for the terminal and for Markdown.
import { formatDuration } from '../../base/duration';
import type { Report } from '../report';
import { countOf, describeStatuses, formatShare, placeOf, requestOf } from '../wording';

export interface Column {
  readonly head: string;
  readonly cells: readonly string[];
  readonly isText: boolean;
}

export interface TextTable {
  /** What a row is, for the note on those that are left out. */
  readonly noun: string;
  readonly columns: readonly Column[];
  readonly hasFailures: readonly boolean[];
  readonly more: number;
}

type Spec<Row> = readonly [head: string, cell: (row: Row) => string, isText?: true];

const number = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 1 });
const time = (ms: number | undefined): string => (ms === undefined ? '-' : formatDuration(ms));

function toTable<Row extends { readonly failures: number }>(
  noun: string,
  all: readonly Row[],
  most: number,
  specs: readonly Spec<Row>[],
): TextTable {
  const rows = all.slice(0, most);
  const columns = specs.map(([head, cell, isText = false]) => ({
    head,
    isText,
    cells: rows.map((row) => cell(row).slice(0, 300)),
  }));
  const hasFailures = rows.map(({ failures }) => failures > 0);
  return {
    noun,
    columns: columns.filter(({ cells }) => cells.some((cell) => cell !== '')),
    hasFailures,
    more: all.length - rows.length,
  };
}

export function tablesOf({ summary, parents }: Report, root: string): TextTable[] {
  const routes = toTable('route', summary, 40, [
    ['Service', (row) => row.service, true],
    ['Route', requestOf, true],
    ['Calls', (row) => number(row.calls)],
    ['Failed', (row) => number(row.failures)],
    ['Statuses', (row) => describeStatuses(row.statuses), true],
    ['p50', (row) => time(row.p50)],
    ['p95', (row) => time(row.p95)],
    ['Total', (row) => time(row.total)],
    ['Caller', (row) => (row.caller ? placeOf(row.caller, root) : ''), true],
  ]);
  const runs = toTable('parent', parents, 20, [
    ['Parent', (row) => row.name, true],
    ['Runs', (row) => number(row.count)],
    ['Calls per run', (row) => number(row.meanCalls)],
    ['Most', (row) => number(row.maxCalls)],
    ['Failed', (row) => number(row.failures)],
    ['p50', (row) => time(row.p50)],
    ['p95', (row) => time(row.p95)],
    ['Waiting', (row) => formatShare(row.waitingShare)],
  ]);
  return parents.length > 0 ? [routes, runs] : [routes];
}

export function describeTotals({ calls, requests, failures, duration }: Report): string {
  return `${countOf(calls, 'call')}, ${countOf(requests, 'request')}, ${number(failures)} failed, over ${formatDuration(duration)}`;
}
