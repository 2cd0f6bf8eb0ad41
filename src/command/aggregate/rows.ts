// The report's totals and its two tables, from cells. This file also runs in the browser.
import type { Caller, RateLimit } from '../../contract/event';
import { addCount, type Counts } from '../../contract/failed-attempts';
import { round } from '../../shared/round';
import { type CallKind, OTHER, type RunKind } from './kinds';
import { byFrequency, CallSum, entryOf, RunSum, rounded } from './sums';
import type { CallTally, RunTally } from './tallies';

/** The routes beyond these make one row for each service. */
const MOST_ROWS = 2000;
const MOST_PACKAGES = 20;

export type CallCell = readonly [kind: CallKind, start: number, tally: CallTally];
export type RunCell = readonly [kind: RunKind, start: number, tally: RunTally];

export interface CallCounts {
  /** A call and its retries count as one, judged by the last. */
  readonly calls: number;
  /** Calls that failed, never finished, or got a status of 400 or more. */
  readonly failures: number;
  /** Attempts that failed, also those that a retry made good. */
  readonly failedAttempts: number;
}

/** The calls to one route of one service. Times are in ms. */
export interface SummaryRow extends CallCounts {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation?: string;
  /** How many calls ended in each way: `{ "200": 7, "503": 1, "failed": 1 }`. */
  readonly statuses: Readonly<Record<string, number>>;
  /** The error codes of the calls that `statuses` has as `failed`: `{ "ECONNRESET": 1 }`. */
  readonly errors?: Readonly<Record<string, number>>;
  /** How the attempts ended that failed before their call's last one: `{ "503": 8, "failed": 2 }`. */
  readonly earlierFailures: Readonly<Record<string, number>>;
  /** The error codes of the attempts that `earlierFailures` has as `failed`. */
  readonly earlierErrors?: Readonly<Record<string, number>>;
  readonly p50: number;
  readonly p95: number;
  readonly total: number;
  /** The median time to the first byte of the response's body. */
  readonly firstByte?: number;
  /** The least that was left of a rate limit, in requests and in tokens. */
  readonly rateLimit?: RateLimit;
  /** The calling packages, busiest first. Empty for a log without callers. */
  readonly packages: readonly string[];
  /** The app's line whose calls took the most time, and how many other lines call this route. */
  readonly caller?: Caller;
  readonly moreCallers?: number;
}

/** The runs of one parent that made a call. Times are in ms. */
export interface ParentRow extends CallCounts {
  readonly name: string;
  readonly count: number;
  readonly meanCalls: number;
  readonly maxCalls: number;
  /** What the parent answered itself: `{ "200": 9, "502": 1 }`. This and the rest need the log's `request.http.parent` lines. */
  readonly statuses?: Readonly<Record<string, number>>;
  readonly p50?: number;
  readonly p95?: number;
  /** From 0 to 1: the part of its time during which it waited for some call. */
  readonly waitingShare?: number;
}

export function countsOf({ calls, failures, failedAttempts }: CallSum): CallCounts {
  return { calls: Math.round(calls), failures: Math.round(failures), failedAttempts: Math.round(failedAttempts) };
}

export function timesOf({ durations, total }: CallTally): Pick<SummaryRow, 'p50' | 'p95' | 'total'> {
  return { p50: round(durations.at(0.5)), p95: round(durations.at(0.95)), total: round(total) };
}

export function sumOfCells(cells: Iterable<CallCell>): CallSum {
  const sum = new CallSum();
  for (const [kind, , tally] of cells) sum.addCell(kind, tally);
  return sum;
}

/** Worst first: by failed calls, then by failed attempts, and then by total time. */
export function routeRows(cells: Iterable<CallCell>, fold: (service: string, route: string) => string): SummaryRow[] {
  const rows = new Map<string, CallCell[]>();
  for (const cell of cells) {
    const [{ service, route, method, operation }] = cell;
    entryOf(rows, [service, fold(service, route), method, operation].join('\n'), () => []).push(cell);
  }
  const toRow = (group: readonly CallCell[], named?: Partial<CallKind>): SummaryRow => {
    const [[kind]] = group as [CallCell];
    return toRouteRow({ ...kind, route: fold(kind.service, kind.route), ...named }, sumOfCells(group));
  };
  const worstFirst = (a: SummaryRow, b: SummaryRow): number =>
    b.failures - a.failures || b.failedAttempts - a.failedAttempts || b.total - a.total;
  const all = [...rows]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, group]) => ({ group, row: toRow(group) }))
    .sort((a, b) => worstFirst(a.row, b.row));
  const isShown = ({ row }: (typeof all)[number], index: number): boolean => index < MOST_ROWS && row.route !== OTHER;
  const others = new Map<string, CallCell[]>();
  for (const { row, group } of all.filter((each, index) => !isShown(each, index)))
    for (const cell of group) entryOf(others, row.service, () => []).push(cell);
  const rest = [...others.values()].map((group) => toRow(group, { method: '', route: OTHER, operation: undefined }));
  return [...all.filter(isShown).map(({ row }) => row), ...rest.sort(worstFirst)];
}

function toRouteRow({ service, method, route, operation }: CallKind, sum: CallSum): SummaryRow {
  const [earlierFailures, earlierErrors]: [Counts, Counts] = [{}, {}];
  for (const [name, count] of Object.entries(sum.earlierFailures ?? {})) {
    const isCode = !/^(?:\d+|failed|aborted|unfinished)$/.test(name);
    addCount(earlierFailures, isCode ? 'failed' : name, count);
    if (isCode) addCount(earlierErrors, name, count);
  }
  const hasAny = (counts: object | undefined): counts is object => Object.keys(counts ?? {}).length > 0;
  const [costliest, ...others] = sum.lines;
  return {
    ...{ service, method, route, ...(operation !== undefined && { operation }), ...countsOf(sum) },
    statuses: rounded(sum.statuses),
    ...(hasAny(sum.errors) && { errors: rounded(sum.errors) }),
    earlierFailures: rounded(earlierFailures),
    ...(hasAny(earlierErrors) && { earlierErrors: rounded(earlierErrors) }),
    ...timesOf(sum),
    ...(sum.firstBytes && { firstByte: round(sum.firstBytes.at(0.5)) }),
    ...(hasAny(sum.rateLimit) && { rateLimit: sum.rateLimit }),
    packages: byFrequency(sum.packages).slice(0, MOST_PACKAGES),
    ...(costliest && { caller: costliest.caller }),
    ...(others.length > 0 && { moreCallers: others.length }),
  };
}

/** By how many calls they made, most first. */
export function parentRows(
  calls: Iterable<CallCell>,
  runs: Iterable<RunCell>,
  fold = (name: string): string => name,
  lacksCountedRuns = false,
): ParentRow[] {
  const rows = new Map<string, { readonly calls: CallSum; readonly runs: RunSum }>();
  const rowOf = (name: string) => entryOf(rows, fold(name), () => ({ calls: new CallSum(), runs: new RunSum() }));
  for (const [kind, , tally] of calls) if (kind.parent !== undefined) rowOf(kind.parent).calls.addCell(kind, tally);
  for (const [kind, , tally] of runs) rowOf(kind.name).runs.addCell(kind, tally);
  return [...rows]
    .filter(([, row]) => row.runs.runs > 0 && row.calls.calls > 0)
    .map(([name, row]) => (lacksCountedRuns ? toEstimatedRow : toParentRow)(name, row.calls, row.runs))
    .sort((a, b) => b.calls - a.calls || (a.name < b.name ? -1 : 1));
}

/**
 * Under a filter on calls, a sampled log has all the calls, and only the runs that were written. Those tell how many calls
 * a run makes. They are mostly the unusual runs, so unless they are nearly all, their statuses and times are left out.
 */
function toEstimatedRow(name: string, calls: CallSum, runs: RunSum): ParentRow {
  const { maxCalls, writtenCalls } = runs;
  if (Math.abs(calls.calls - writtenCalls) <= calls.calls / 10) return toParentRow(name, calls, runs);
  const meanCalls = writtenCalls / runs.runs;
  const count = Math.max(1, Math.round(calls.calls / meanCalls));
  return { name, count, ...countsOf(calls), meanCalls: round(meanCalls), maxCalls };
}

function toParentRow(
  name: string,
  calls: CallSum,
  { runs, maxCalls, statuses, durations, waited, total }: RunSum,
): ParentRow {
  return {
    ...{ name, count: Math.round(runs), ...countsOf(calls), meanCalls: round(calls.calls / runs), maxCalls },
    ...(Object.keys(statuses).length > 0 && { statuses: rounded(statuses) }),
    ...(durations.count > 0 && {
      p50: round(durations.at(0.5)),
      p95: round(durations.at(0.95)),
      waitingShare: round(waited / total || 0),
    }),
  };
}
