// The columns of time that the charts draw. Each is a whole number of cells wide.
import { Histogram } from '../../aggregate/histogram';
import type { CallSeries, Kind, RunSeries, Series } from './log';
import type { Stretch } from './selected';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const STEPS = [
  ...[10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 20, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 6, 12, 24].map((count) => count * HOUR),
].sort((a, b) => a - b);

export interface Columns extends Stretch {
  readonly step: number;
  readonly count: number;
}

/** At most `most` columns over a stretch of whole cells. */
export function columnsOver({ from, to }: Stretch, width: number, most: number): Columns {
  const least = Math.max(width, (to - from) / most);
  const step = STEPS.find((each) => each >= least && each % width === 0) ?? Math.ceil(least / width) * width;
  return { from, to, step, count: Math.max(1, Math.ceil((to - from) / step)) };
}

/** The same, but starting and ending at round times. */
export function roundColumnsOver(stretch: Stretch, width: number, most: number): Columns {
  const { step } = columnsOver(stretch, width, most);
  const [first, last] = [Math.floor(stretch.from / step), Math.ceil(stretch.to / step)];
  return { from: first * step, to: last * step, step, count: last - first };
}

function eachCell<Key, Tally>(
  all: readonly Series<Key, Tally>[],
  { from, step, count }: Columns,
  take: (column: number, kind: Key, tally: Tally) => void,
): void {
  for (const { kind, cells } of all)
    for (const [start, tally] of cells)
      take(Math.max(0, Math.min(count - 1, Math.floor((start - from) / step))), kind, tally);
}

function addAt(values: number[], column: number, amount: number): void {
  (values[column] as number) += amount;
}

/** From the bottom of a bar up, so that failures stand on the axis, where they are easy to compare. */
export const OUTCOMES = [
  { name: 'errors', label: '5xx or no answer' },
  { name: 'refused', label: '4xx' },
  { name: 'retried', label: 'after a retry' },
  { name: 'fine', label: 'fine' },
] as const;

type OutcomeName = (typeof OUTCOMES)[number]['name'];

function outcomeOf({ hasFailed, status = 0, earlierFailures }: Kind): OutcomeName {
  if (hasFailed) return status >= 400 && status < 500 ? 'refused' : 'errors';
  return earlierFailures ? 'retried' : 'fine';
}

export interface ChartValues extends Readonly<Record<OutcomeName, number[]>> {
  /** `null` in a column with no call. */
  readonly p50: (number | null)[];
  readonly p95: (number | null)[];
}

export function chartValuesOf(calls: readonly CallSeries[], columns: Columns): ChartValues {
  const zeros = (): number[] => new Array(columns.count).fill(0);
  const counts = { errors: zeros(), refused: zeros(), retried: zeros(), fine: zeros() };
  const durations = zeros().map(() => new Histogram());
  eachCell(calls, columns, (column, kind, tally) => {
    addAt(counts[outcomeOf(kind)], column, tally.calls);
    durations[column]?.merge(tally.durations);
  });
  const at = (quantile: number): (number | null)[] =>
    durations.map((each) => (each.count > 0 ? each.at(quantile) : null));
  return { ...counts, p50: at(0.5), p95: at(0.95) };
}

/** For each column of a row's small chart: how many there were, how many of them failed, and the sum of their times. */
export interface Trend {
  readonly counts: number[];
  readonly failures: number[];
  readonly totals: number[];
}

function trendOf<Key, Tally extends { readonly total: number }>(
  all: readonly Series<Key, Tally>[],
  columns: Columns,
  countOf: (tally: Tally) => number,
  hasFailed: (kind: Key) => boolean,
): Trend {
  const zeros = (): number[] => new Array(columns.count).fill(0);
  const trend = { counts: zeros(), failures: zeros(), totals: zeros() };
  eachCell(all, columns, (column, kind, tally) => {
    addAt(trend.counts, column, countOf(tally));
    addAt(trend.totals, column, tally.total);
    if (hasFailed(kind)) addAt(trend.failures, column, countOf(tally));
  });
  return trend;
}

export function trendOfCalls(calls: readonly CallSeries[], columns: Columns): Trend {
  return trendOf(
    calls,
    columns,
    (tally) => tally.calls,
    (kind) => kind.hasFailed,
  );
}

export function trendOfRuns(runs: readonly RunSeries[], columns: Columns): Trend {
  return trendOf(
    runs,
    columns,
    (tally) => tally.runs,
    ({ status = 0 }) => status >= 500,
  );
}
