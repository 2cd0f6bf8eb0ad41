// Finds the runs of time in which a share is far above its usual value. It knows nothing of what is counted.
import { lengthOf, type Period } from './slice';

/** A running sum that has fallen this far from its peak has seen a recovery. */
const RECOVERY = 12;
/** During an incident, the odds of going wrong are at least this many times the usual ones. */
const ODDS_FACTOR = 4;
const SMALLEST_SHARE = 1e-6;

/** The intervals of an axis from one index up to another. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** Time, cut at each edge of some periods. Periods that overlap, such as those of several routes, can be added on it. */
export class Axis {
  readonly size: number;
  readonly #edges: Float64Array;
  readonly #ranges: Range[];

  constructor(private readonly periods: readonly Period[]) {
    const edges = new Float64Array(periods.flatMap(({ start, end }) => [start, end])).sort();
    this.#edges = edges.filter((edge, index) => edge !== edges[index - 1]);
    this.size = this.#edges.length - 1;
    this.#ranges = periods.map(({ start, end }) => ({ from: this.#indexOf(start), to: this.#indexOf(end) }));
  }

  periodOf({ from, to }: Range): Period {
    return { start: this.#edges[from] as number, end: this.#edges[to] as number };
  }

  /** Spreads an amount evenly over each period. */
  spread(amounts: readonly number[]): Sums {
    const steps = new Float64Array(this.size + 1);
    this.#ranges.forEach(({ from, to }, index) => {
      const perMs = (amounts[index] as number) / lengthOf(this.periods[index] as Period);
      (steps[from] as number) += perMs;
      (steps[to] as number) -= perMs;
    });
    const upTo = new Float64Array(this.size + 1);
    for (let index = 0, perMs = 0; index < this.size; index++) {
      perMs += steps[index] as number;
      // Rounding leaves a trace where the steps should cancel.
      if (perMs < 1e-12) perMs = 0;
      const length = (this.#edges[index + 1] as number) - (this.#edges[index] as number);
      upTo[index + 1] = (upTo[index] as number) + perMs * length;
    }
    return new Sums(upTo);
  }

  #indexOf(edge: number): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#edges[middle] as number) < edge) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export class Sums {
  constructor(private readonly upTo: Float64Array) {}

  at(index: number): number {
    return (this.upTo[index + 1] as number) - (this.upTo[index] as number);
  }

  over({ from, to }: Range): number {
    return (this.upTo[to] as number) - (this.upTo[from] as number);
  }
}

/** The log-likelihood ratio of a count's own share against another share. */
export function evidenceAgainst(share: number, wrong: number, all: number): number {
  const usual = clamped(share);
  const term = (count: number, expected: number): number => (count > 1e-9 ? count * Math.log(count / expected) : 0);
  return term(wrong, all * usual) + term(all - wrong, all * (1 - usual));
}

/** The share from which a stretch is much worse than `usual`. */
export function worseThan(usual: number, floor: number): number {
  const odds = (ODDS_FACTOR * clamped(usual)) / (1 - clamped(usual));
  return Math.max(floor, odds / (1 + odds));
}

export interface Search {
  readonly all: Sums;
  readonly wrong: Sums;
  /** The least share that counts. */
  readonly floor: number;
  /** The least evidence that counts. */
  readonly needed: number;
}

/** In the order of time. Each has enough evidence, and a share much worse than `usual`. */
export function findRises(search: Search, range: Range, usual: number): Range[] {
  const { all, wrong, floor, needed } = search;
  const least = worseThan(usual, floor);
  const shareOf = (part: Range): number => wrong.over(part) / all.over(part);
  const evidenceOf = (part: Range): number => evidenceAgainst(usual, wrong.over(part), all.over(part));
  return cumulativeRises(search, range, usual, least).flatMap((rise) => {
    if (evidenceOf(rise) < needed / 2) return [];
    // A search for the least share takes in stray failures nearby. One for the share that was found drops them.
    let core = rise;
    for (let round = 0; round < 3; round++) {
      const parts = cumulativeRises(search, core, usual, Math.min(0.98, Math.max(least, shareOf(core))));
      core = parts.reduce((best, part) => (evidenceOf(part) > evidenceOf(best) ? part : best), parts[0] ?? core);
    }
    if (evidenceOf(core) < needed) return [];
    return [
      ...findRises(search, { from: rise.from, to: core.from }, usual),
      // A long, mild rise may have a real outage inside.
      ...(shareOf(core) >= least ? [core] : findRises(search, core, shareOf(core))),
      ...findRises(search, { from: core.to, to: rise.to }, usual),
    ];
  });
}

/** A CUSUM: each range goes from where the sum of the evidence for `raised` leaves zero to where it peaks. */
function cumulativeRises({ all, wrong }: Search, { from, to }: Range, usual: number, raised: number): Range[] {
  const [low, high] = [clamped(usual), clamped(raised)];
  if (high <= low) return [];
  const [ifWrong, ifRight] = [Math.log(high / low), Math.log((1 - high) / (1 - low))];
  const rises: Range[] = [];
  let [start, peakEnd, sum, peak] = [from, from, 0, 0];
  for (let index = from; index < to; index++) {
    sum += wrong.at(index) * (ifWrong - ifRight) + all.at(index) * ifRight;
    if (sum > peak + 1e-6) [peak, peakEnd] = [sum, index + 1];
    if (sum > 1e-6 && sum > peak - RECOVERY && index < to - 1) continue;
    if (peak > 0) rises.push({ from: start, to: peakEnd });
    start = index + 1;
    sum = peak = 0;
  }
  return rises;
}

function clamped(share: number): number {
  return Math.min(1 - SMALLEST_SHARE, Math.max(SMALLEST_SHARE, share));
}
