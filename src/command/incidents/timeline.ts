// Slices in the order of time. When there are too many, the neighbours that are most alike are merged, so that a quiet
// week takes few slices and half a minute of failures keeps its edges.
import { STEP_MS } from '../../contract/log/steps';
import { FAULTS } from './faults';
import { extend, type Period, Slice } from './slice';

const MINUTE = 60_000;
/** A slice takes attempts for the longest time, or for the shortest if it then has enough. */
const SHORTEST_MS = 1000;
const LONGEST_MS = 10_000;
const ENOUGH_TRIES = 20;
const MOST_SLICES = 800;
const MANY_SLICES = 100;
const FEWEST_SLICES = 8;
/** Times within this factor of a slice's mean do not end it. */
const ALIKE = Math.log(3);
/** Without this limit, a small drift in a busy route would count for more than a short outage. */
const MOST_WEIGHT = 100;

const minuteOf = (time: number): number => Math.floor(time / MINUTE);

/** Timelines that share a number of slices. Those that have the most give way first. */
export class Timelines {
  /** How many slices one timeline may have. */
  limit = MOST_SLICES;
  readonly all = new Set<Timeline>();
  #added = 0;

  /** With `splitsBySpeed`, a change of speed ends a slice early. That would bias the search for slowness, so routes do without. */
  constructor(
    private readonly budget: number,
    readonly splitsBySpeed = false,
  ) {}

  /** Before a timeline adds a slice. */
  makeRoom(): void {
    if (++this.#added < this.budget / 8) return;
    this.#added = 0;
    const all = [...this.all];
    while (this.limit > FEWEST_SLICES && all.reduce((sum, { slices }) => sum + slices.length, 0) > this.budget) {
      this.limit = Math.floor(0.85 * this.limit);
      for (const timeline of all) timeline.shrink();
    }
  }
}

export class Timeline {
  /** They do not overlap. */
  slices: Slice[];

  constructor(
    private readonly pool: Timelines,
    copyOf?: Timeline,
  ) {
    this.slices = copyOf?.slices.map((slice) => new Slice().merge(slice)) ?? [];
    pool.all.add(this);
    this.shrink();
  }

  /** How unlike its most unlike neighbours are. */
  get contrast(): number {
    return this.slices.reduce((most, slice, index) => Math.max(most, distance(this.slices[index - 1], slice)), 0);
  }

  discard(): void {
    this.pool.all.delete(this);
  }

  /** The last slice that starts by this time. */
  find(time: number): Slice | undefined {
    return this.slices[this.#indexAt(time)];
  }

  /** The slice for an attempt. One with failures starts and ends with a failure, so that their share is not diluted. */
  sliceAt(time: number, hasFailed: boolean, logOfMs: number | undefined): Slice {
    const index = this.#indexAt(time);
    const slice = this.slices[index];
    if (!slice) return this.#insert({ start: time, end: time + 1 });
    if (time < slice.end) return slice;
    const isUnlike = this.pool.splitsBySpeed && Math.abs((logOfMs ?? Number.NaN) - slice.durations.meanLog) > ALIKE;
    if (
      hasFailures(slice) === hasFailed &&
      (hasRoom(slice.start, isUnlike ? ENOUGH_TRIES : slice.tries, time) ||
        (!hasFailed && this.#isMoreOfTheSame(slice, time, logOfMs)))
    ) {
      slice.end = time + 1;
      return slice;
    }
    const before = hasFailed && index > 0 ? this.slices[index - 1] : undefined;
    if (!before || !hasFailures(before) || !hasRoom(before.start, before.tries + slice.tries, time))
      return this.#insert({ start: time, end: time + 1 });
    this.slices.splice(index, 1);
    before.merge(slice).end = time + 1;
    return before;
  }

  /**
   * The slice for a line of a sampled log. Such a log writes failures with their own times, and counts the rest in steps
   * of five seconds, so only a whole step has true shares.
   */
  sliceOfStep(when: Period): Slice {
    const start = Math.floor(when.start / STEP_MS) * STEP_MS;
    const last = this.#indexAt(Math.max(start + STEP_MS, when.end) - 1);
    let first = last + 1;
    while (first > 0 && (this.slices[first - 1] as Slice).end > start) first--;
    if (first > last) return this.#insert(when);
    const slice = this.slices[first] as Slice;
    if (last > first) for (const other of this.slices.splice(first + 1, last - first)) slice.merge(other);
    extend(slice, when);
    return slice;
  }

  shrink(): void {
    while (this.slices.length > this.pool.limit) this.#mergeMostAlike();
  }

  /** Making slices and merging them again is most of the work, so a long timeline gives an uneventful minute just one. */
  #isMoreOfTheSame({ start, durations }: Slice, time: number, logOfMs: number | undefined): boolean {
    if (this.slices.length < MANY_SLICES || logOfMs === undefined) return false;
    return Math.abs(logOfMs - durations.meanLog) < ALIKE && minuteOf(start) === minuteOf(time);
  }

  #insert({ start, end }: Period): Slice {
    this.pool.makeRoom();
    this.shrink();
    const index = this.#indexAt(start);
    const slice = this.slices[index];
    // Merging may have closed the gap that this time was in.
    if (slice && start < slice.end) return slice;
    const added = new Slice(start, end);
    if (index === this.slices.length - 1) this.slices.push(added);
    else this.slices.splice(index + 1, 0, added);
    return added;
  }

  #indexAt(time: number): number {
    const { slices } = this;
    let low = -1;
    let high = slices.length - 1;
    if (high < 0 || (slices[high] as Slice).start <= time) return high;
    while (high - low > 1) {
      // Most times are recent, so the search first steps back from the end, twice as far each time.
      const middle = Math.max((low + high) >> 1, 2 * high - slices.length);
      if ((slices[middle] as Slice).start <= time) low = middle;
      else high = middle;
    }
    return low;
  }

  #mergeMostAlike(): void {
    const { slices } = this;
    const latest = minuteOf((slices.at(-1) as Slice).start);
    const distances = slices.map((slice, index) => {
      const before = slices[index - 1];
      // The last two minutes of a sampled log may still lack their totals.
      const minute = minuteOf(slice.start);
      const staysApart = !before || (minute >= latest - 1 && minute !== minuteOf(before.start));
      return staysApart ? Number.POSITIVE_INFINITY : distance(before, slice);
    });
    const limit = new Float64Array(distances).sort()[Math.floor(slices.length / 3)] as number;
    const kept: Slice[] = [];
    for (let index = 0; index < slices.length; index++) {
      const slice = slices[index] as Slice;
      const next = distances[index + 1] ?? Number.NaN;
      const afterNext = distances[index + 2] ?? Number.NaN;
      kept.push(slice);
      // A slice that is far more like its other neighbour is left for that one.
      if (next <= limit && !(afterNext < next / 2)) slice.merge(slices[++index] as Slice);
    }
    this.slices = kept;
  }
}

/** Failures that are everyday in most logs, such as 404, get no slices of their own. */
function hasFailures({ failures }: Slice): boolean {
  return failures !== undefined && (failures.broken ?? failures.denied ?? failures.limited) !== undefined;
}

function hasRoom(start: number, tries: number, time: number): boolean {
  return time - start < (tries < ENOUGH_TRIES ? LONGEST_MS : SHORTEST_MS) && minuteOf(start) === minuteOf(time);
}

const weightOf = (a: number, b: number): number => Math.min(MOST_WEIGHT, (a * b) / (a + b));

/** What merging would lose: Ward's criterion, over the logarithm of the times and the Hellinger distance of each fault. */
function distance(one: Slice | undefined, other: Slice): number {
  if (!one) return 0;
  const times = one.durations;
  const otherTimes = other.durations;
  const isTimed = times.count > 0 && otherTimes.count > 0;
  let sum = isTimed ? weightOf(times.count, otherTimes.count) * (times.meanLog - otherTimes.meanLog) ** 2 : 0;
  if ((!one.failures && !other.failures) || one.tries === 0 || other.tries === 0) return sum;
  for (const fault of FAULTS) {
    if (!one.failures?.[fault] && !other.failures?.[fault]) continue;
    const p = Math.min(1, one.failedTries(fault) / one.tries);
    const q = Math.min(1, other.failedTries(fault) / other.tries);
    const apart = 8 * (1 - Math.sqrt(p * q) - Math.sqrt((1 - p) * (1 - q)));
    sum += weightOf(one.tries, other.tries) * Math.max(0, apart);
  }
  return sum;
}
