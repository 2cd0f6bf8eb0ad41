// The cells as the page holds them, all of one width.
import { round } from '../../shared/round';
import { Grid, type Mergeable } from '../aggregate/grid';
import type { Histogram } from '../aggregate/histogram';
import { CallTally, RunTally } from '../aggregate/tallies';
import type { PageCallCell, PageData, PageRunCell } from './data';
import { type PackedDurations, packBuckets, packValues } from './packed-durations';
import type { CallTable, Folding } from './page-calls';
import type { PageRecorder } from './recorder';

/** The report's percentiles are exact up to this many calls, and so are the page's. */
const EXACT_UP_TO = 200;
const MOST_EXACT_VALUES = 100_000;
/** A sampled log's totals tell no more than the minute. */
const WIDTH_OF_TOTALS = 60_000;

type PageCells = Pick<PageData, 'origin' | 'width' | 'callCells' | 'runCells' | 'profileCells'>;
type Pack = (histogram: Histogram) => PackedDurations;

export function toPageCells(
  { cells, profiles }: PageRecorder,
  table: CallTable,
  folding: Folding,
  isSampled: boolean,
): PageCells {
  const width = Math.max(cells.calls.width, cells.runs.width, profiles.width, isSampled ? WIDTH_OF_TOTALS : 0);
  const origin = Number.isFinite(cells.startTime) ? cells.startTime - (cells.startTime % width) : 0;
  let valuesLeft = MOST_EXACT_VALUES;

  function packRows<Kind, Tally extends Mergeable<Tally> & { readonly durations: Histogram }, Cell>(
    grid: Grid<Kind, Tally>,
    newTally: () => Tally,
    toCell: (slot: number, tally: Tally, pack: Pack) => Cell,
  ): (readonly [Kind, Cell[]])[] {
    const wide = width === grid.width ? grid : new Grid<Kind, Tally>(newTally, width, Number.POSITIVE_INFINITY);
    if (wide !== grid) for (const [kind, start, tally] of grid.cells()) wide.at(kind, start).merge(tally);
    return [...wide.rows].map(([kind, row]) => {
      const count = [...row.values()].reduce((sum, { durations }) => sum + durations.count, 0);
      const isExact = count <= Math.min(EXACT_UP_TO, valuesLeft);
      if (isExact) valuesLeft -= count;
      const inOrder = [...row].sort(([a], [b]) => a - b);
      const pack = isExact ? packValues : packBuckets;
      return [kind, inOrder.map(([start, tally]) => toCell((start - origin) / width, tally, pack))];
    });
  }

  return {
    ...{ origin, width },
    callCells: packRows(cells.calls, () => new CallTally(), toCallCell).map(([kind, row]) => [table.kindOf(kind), row]),
    runCells: packRows(cells.runs, () => new RunTally(), toRunCell).map(([kind, row]) => [
      { ...kind, name: folding.parent(kind.name) },
      row,
    ]),
    profileCells: packRows(profiles, () => new RunTally(), toRunCell).map(([profile, row]) => [
      { ...profile, name: folding.parent(profile.name), made: profile.made?.map((kind) => table.kindOf(kind)) },
      row,
    ]),
  };
}

function toCallCell(slot: number, tally: CallTally, pack: Pack): PageCallCell {
  const { calls, requests, total, durations, earlierFailures, firstBytes, rateLimit } = tally;
  const cell = [slot, round(calls), round(requests), round(total), pack(durations)] as const;
  const extras = {
    ...(earlierFailures && { earlierFailures }),
    ...(firstBytes && { firstBytes: pack(firstBytes) }),
    ...(rateLimit && { rateLimit }),
  };
  return Object.keys(extras).length > 0 ? [...cell, extras] : cell;
}

function toRunCell(slot: number, { runs, maxCalls, total, waited, durations }: RunTally, pack: Pack): PageRunCell {
  return [slot, round(runs), maxCalls, round(total), round(waited), pack(durations)];
}
