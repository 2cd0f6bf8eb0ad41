// How fast a route usually is, and from where it counts as slow.
import { entryOf } from '../aggregate/sums';
import { byStart, lengthOf, Slice, spanOf, sumOfSlices } from './slice';

const FEWEST_TIMES = 10;
const BLOCK = 30;
/** A slow median is above the usual one by all of these: a factor, a number of ms, and the usual medians' deviations. */
const FACTOR = 2;
const MARGIN_MS = 50;
const DEVIATIONS = 6;
/** Makes a median absolute deviation comparable to a standard deviation. */
const MAD_SCALE = 1.4826;
/** A route that was this much faster at first has been slow ever since, although that is now most of the log. */
const LASTING_FACTOR = 4;
const LONGEST_PAUSE_MS = 60_000;
/** Speed drifts, so a slow stretch must also stand out from the usual times made this much longer. */
export const DRIFT = 1.4;
const DAY = 86_400_000;
const FEWEST_DAYS = 3;

export interface Speed {
  /** The ms from which a median is slow. */
  readonly limit: number;
  /** The attempts of the times in which it was not. */
  readonly usual: Slice;
}

/** Enough attempts for a median. It weighs as much as it lasts, so that a rush does not decide what is usual. */
interface Block {
  readonly sum: Slice;
  readonly median: number;
  readonly weight: number;
}

/** `undefined` if there are too few attempts to tell. */
export function usualSpeedOf(slices: readonly Slice[]): Speed | undefined {
  const count = slices.reduce((sum, { durations }) => sum + durations.count, 0);
  if (count < FEWEST_TIMES) return undefined;
  const all = blocksOf(slices, Math.min(BLOCK, count / 10));
  const span = spanOf(slices);
  const early = all.filter(({ sum }) => sum.start <= span.start + lengthOf(span) / 5);
  const levelOf = (blocks: readonly Block[]): number => quantileOf(blocks, ({ median }) => median);
  const blocks = early.length > 0 && LASTING_FACTOR * levelOf(early) <= levelOf(all) ? early : all;
  const level = levelOf(blocks);
  const deviation = MAD_SCALE * quantileOf(blocks, ({ median }) => Math.abs(median - level));
  const floor = Math.max(FACTOR * level, level + MARGIN_MS, level + DEVIATIONS * deviation);
  // A route that comes near that on most days, as in a nightly job, is compared with such a day's peak.
  const peak = dailyPeakOf(blocks);
  const limit = DRIFT * peak > floor ? FACTOR * peak : floor;
  return { limit, usual: sumOfSlices(all.filter(({ median }) => median < limit).map(({ sum }) => sum)) };
}

/** The median that the slowest tenth of an ordinary day begins at. */
function dailyPeakOf(blocks: readonly Block[]): number {
  const days = new Map<number, Block[]>();
  const { start } = spanOf(blocks.map(({ sum }) => sum));
  for (const block of blocks) entryOf(days, Math.floor((block.sum.start - start) / DAY), (): Block[] => []).push(block);
  if (days.size < FEWEST_DAYS) return 0;
  const peaks = [...days.values()].map((day) => quantileOf(day, ({ median }) => median, 0.9));
  return peaks.sort((a, b) => a - b)[Math.floor((peaks.length - 1) / 2)] as number;
}

function blocksOf(slices: readonly Slice[], size: number): Block[] {
  const blocks: Block[] = [];
  const sorted = slices.toSorted(byStart);
  let [sum, weight] = [new Slice(), 0];
  for (const [index, slice] of sorted.entries()) {
    const pause = (sorted[index + 1]?.start ?? slice.end) - slice.end;
    sum.merge(slice);
    if (slice.durations.count > 0) weight += lengthOf(slice) + Math.max(0, Math.min(LONGEST_PAUSE_MS, pause));
    if (sum.durations.count < size) continue;
    blocks.push({ sum, median: sum.durations.median ?? 0, weight });
    [sum, weight] = [new Slice(), 0];
  }
  return blocks;
}

/** By weight. */
function quantileOf(blocks: readonly Block[], numberOf: (block: Block) => number, share = 0.5): number {
  let left = blocks.reduce((sum, { weight }) => sum + weight, 0) * share;
  for (const block of blocks.toSorted((a, b) => numberOf(a) - numberOf(b))) {
    left -= block.weight;
    if (left <= 0) return numberOf(block);
  }
  return 0;
}
