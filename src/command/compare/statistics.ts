// Whether two sides differ by more than chance and drift. A comparison makes hundreds of tests, so each is strict.
import { Histogram } from '../aggregate/histogram';
import { groupBy, mapPair, onBoth, type Pair, pairOf, type SideName, sumBy } from './pair';

/** In standard errors. Chance goes that far about once in 10,000 times. */
export const BEYOND_CHANCE = 3.9;
/** With 12 blocks, a difference passes this when it shows in half of them. */
const BEYOND_BLOCKS = 3;
const BEYOND_DRIFT = 3.5;
const MOST_BLOCKS = 12;
const FEWEST_BLOCKS = 4;
const SHORTEST_BLOCK_MS = 10_000;

/** How much a median is taken to drift, as a logarithm, until a log is long enough to show its own drift. */
const USUAL_DRIFT = 0.15;
/** That guess counts as much as this many blocks, and a block counts in full once it is this long. */
const WEIGHT_OF_USUAL_DRIFT = 3;
const WHOLE_BLOCK_MS = 3 * 60_000;
/** Drift evens out over a longer log, but only so far, since one day differs from another too. */
const DRIFT_EVENS_OUT_MS = 20 * 60_000;
const MOST_EVENING_OUT = 3;

/** A spread that is read from few values is often too small, so an error is widened by this. */
export const forFewValues = (count: number): number => 1 + 4 / count;

/** A cell's worth of calls or runs. */
export interface Part {
  readonly time: number;
  readonly size: number;
}

/** Calls that can be compared as they are, such as those of one parent. */
export type Stratum<Kind extends Part> = Pair<{
  readonly parts: readonly Kind[];
  /** How many calls come together in one run. They tend to share their fate, so they count for less. */
  readonly burst: number;
}>;

export interface Mixed<Kind extends Part> {
  /** How many independent observations it is worth. */
  readonly worth: number;
  readonly size: number;
  /** Each stratum's parts, with the factor that gives it the same share on both sides. */
  readonly strata: readonly { readonly parts: readonly Kind[]; readonly factor: number }[];
}

const sizeOf = (parts: readonly Part[]): number => sumBy(parts, ({ size }) => size);

/** Weighs the strata alike on both sides, so that another mix of parents shows no change. `undefined` if they share none. */
export function mix<Kind extends Part>(all: readonly Stratum<Kind>[]): Pair<Mixed<Kind>> | undefined {
  const shared = all
    .map((stratum) => ({ stratum, sizes: mapPair(stratum, ({ parts }) => sizeOf(parts)) }))
    .filter(({ sizes }) => onBoth(sizes, (size) => size > 0))
    .map((each) => ({ ...each, weight: 1 / (1 / each.sizes.before + 1 / each.sizes.after) }));
  const whole = sumBy(shared, ({ weight }) => weight);
  if (shared.length === 0) return undefined;
  return pairOf((side) => {
    const size = sumBy(shared, ({ sizes }) => sizes[side]);
    const noise = sumBy(
      shared,
      ({ stratum, sizes, weight }) => (weight / whole) ** 2 / Math.max(1, sizes[side] / stratum[side].burst),
    );
    const strata = shared.map(({ stratum, sizes, weight }) => ({
      parts: stratum[side].parts,
      factor: (weight / whole) * (size / sizes[side]),
    }));
    return { size, worth: 1 / noise, strata };
  });
}

export function mapParts<From extends Part, To extends Part>(side: Mixed<From>, to: (part: From) => To): Mixed<To> {
  return { ...side, strata: side.strata.map(({ parts, factor }) => ({ factor, parts: parts.map(to) })) };
}

/** Stretches of time with about the same size each. There are none if they would be too few to tell anything. */
function blocksOf<Kind extends Part>(parts: readonly Kind[], smallest = 1): Kind[][] {
  const size = Math.max(smallest, sizeOf(parts) / MOST_BLOCKS);
  const blocks: Kind[][] = [];
  let [start, filled] = [Number.NEGATIVE_INFINITY, 0];
  for (const [time, group] of [...groupBy(parts, (part) => part.time)].sort(([a], [b]) => a - b)) {
    if (filled >= size * blocks.length && time - start >= SHORTEST_BLOCK_MS) {
      blocks.push([]);
      start = time;
    }
    for (const part of group) blocks.at(-1)?.push(part);
    filled += sizeOf(group);
  }
  return blocks.length >= FEWEST_BLOCKS ? blocks : [];
}

export interface Counted extends Part {
  /** How many of its calls failed, or how many calls its runs made. */
  readonly hits: number;
}

export function rateOf({ size, strata }: Mixed<Counted>): number {
  return sumBy(strata, ({ parts, factor }) => factor * sumBy(parts, ({ hits }) => hits)) / size;
}

/** Whether the rates differ through most of the time, and not just in an incident. */
export function lasts(sides: Pair<Mixed<Counted>>): boolean {
  const variances = mapPair(sides, ({ size: whole, strata }) => {
    const residuals = strata.flatMap(({ parts, factor }) => {
      const rate = sumBy(parts, ({ hits }) => hits) / sizeOf(parts);
      return parts.map(({ time, size, hits }) => ({ time, size, residual: (factor * (hits - rate * size)) / whole }));
    });
    const blocks = blocksOf(residuals);
    const squares = sumBy(blocks, (block) => sumBy(block, ({ residual }) => residual) ** 2);
    return (squares * blocks.length) / (blocks.length - 1);
  });
  return (
    Math.abs(rateOf(sides.after) - rateOf(sides.before)) >=
    BEYOND_BLOCKS * Math.sqrt(variances.before + variances.after)
  );
}

/** A likelihood-ratio test, which also holds for shares near 0. */
export function sharesDiffer(shares: Pair<number>, worths: Pair<number>): boolean {
  const pooled = (shares.before * worths.before + shares.after * worths.after) / (worths.before + worths.after);
  const term = (seen: number, expected: number): number => (seen > 1e-9 ? seen * Math.log(seen / expected) : 0);
  const of = (side: SideName): number =>
    worths[side] * (term(shares[side], pooled) + term(1 - shares[side], 1 - pooled));
  return 2 * (of('before') + of('after')) >= BEYOND_CHANCE ** 2;
}

export interface Timed extends Part {
  readonly durations: Histogram;
}

const logOf = (ms: number): number => Math.log(Math.max(ms, 0.01));
const medianOf = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

/** One side's times, whole and by block. */
export class Times {
  readonly #parts: (Timed & { readonly factor: number })[];
  readonly #whole: Histogram;
  readonly #worth: number;

  constructor({ strata, worth }: Mixed<Timed>) {
    this.#parts = strata.flatMap(({ parts, factor }) => parts.map((part) => ({ ...part, factor })));
    this.#whole = histogramOf(this.#parts);
    this.#worth = worth;
  }

  at(quantile: number): number {
    return this.#whole.at(quantile);
  }

  /**
   * As logarithms: the error that chance gives a quantile towards `direction`, and what it is in each block. The error
   * is read from the values around it, so it is large where the times have two humps and it could jump between them.
   */
  around(quantile: number, direction: number): { error: number; blocks: number[]; duration: number } {
    const step = Math.sqrt((quantile * (1 - quantile)) / this.#worth);
    const steps = Math.min(BEYOND_DRIFT, (direction > 0 ? 1 - quantile : quantile) / step);
    const distance = Math.abs(logOf(this.at(quantile + direction * steps * step)) - logOf(this.at(quantile)));
    const error = (distance / steps) * forFewValues(this.#worth);
    const blocks = blocksOf(this.#parts, 5 / (1 - quantile));
    const duration = (blocks.at(-1)?.at(-1)?.time ?? 0) - (blocks[0]?.[0]?.time ?? 0);
    return { error, blocks: blocks.map((block) => logOf(histogramOf(block).at(quantile))), duration };
  }
}

function histogramOf(parts: readonly (Timed & { readonly factor: number })[]): Histogram {
  const histogram = new Histogram();
  for (const { durations, factor } of parts) durations.each((ms, count) => histogram.add(ms, count * factor));
  return histogram;
}

/** Whether one side has more calls over `ms` through most of the time. Unlike a p95, that shows in a small block too. */
export function tailLasts(sides: Pair<Mixed<Timed>>, ms: number): boolean {
  const counted = ({ time, size, durations }: Timed): Counted => {
    let hits = 0;
    durations.each((each, count) => {
      if (each > ms) hits += count;
    });
    return { time, size, hits };
  };
  return lasts(mapPair(sides, (side) => mapParts(side, counted)));
}

/** Whether a quantile differs by more than it moves by itself, and through most of the time. */
export function timesDiffer(times: Pair<Times>, quantile: number): boolean {
  const levels = mapPair(times, (side) => logOf(side.at(quantile)));
  const direction = Math.sign(levels.after - levels.before);
  const difference = Math.abs(levels.after - levels.before);
  const sides = pairOf((side) => times[side].around(quantile, side === 'before' ? direction : -direction));
  const usual = pairOf((side) => (sides[side].blocks.length > 0 ? medianOf(sides[side].blocks) : levels[side]));
  if (direction * (usual.after - usual.before) < (2 / 3) * difference) return false;

  let [squares, weights] = [WEIGHT_OF_USUAL_DRIFT * USUAL_DRIFT ** 2, WEIGHT_OF_USUAL_DRIFT];
  for (const side of ['before', 'after'] as const) {
    const { blocks, duration, error } = sides[side];
    if (blocks.length === 0) continue;
    const distances = blocks.map((level) => Math.abs(level - usual[side]));
    // An incident is no drift, and must not hide a change that lasts.
    const limit = 4 * Math.max(USUAL_DRIFT, medianOf(distances));
    const variance = sumBy(distances, (distance) => Math.min(distance, limit) ** 2) / (blocks.length - 1);
    const weight = Math.min(blocks.length - 1, duration / WHOLE_BLOCK_MS);
    squares += weight * Math.max(variance / 2, variance - blocks.length * error ** 2);
    weights += weight;
  }
  const variances = mapPair(sides, ({ error, duration }) => {
    return error ** 2 + squares / weights / Math.min(MOST_EVENING_OUT, 1 + duration / DRIFT_EVENS_OUT_MS);
  });
  return difference >= BEYOND_DRIFT * Math.sqrt(variances.before + variances.after);
}
