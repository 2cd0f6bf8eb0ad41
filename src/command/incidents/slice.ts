// What happened in a short or uneventful time: to the attempts of a route, or to the runs of a parent.
import { addPhases, noPhases } from '../aggregate/tallies';
import { Durations } from './durations';
import { FAULTS, type Fault } from './faults';

const MOST_NAMES = 20;

/** In whole epoch ms, without its end. */
export interface Period {
  start: number;
  end: number;
}

/** The failures of one fault. Their period is that of their own starts. */
interface Failures extends Period {
  /** Among first tries. */
  tries: number;
  /** Among all attempts, by status or error code. An object with the key 404 would take the room of an array that long. */
  readonly names: Map<string, number>;
  /** Calls that failed so and then succeeded. */
  saved: number;
}

export class Slice implements Period {
  attempts = 0;
  /** The attempts that are no retry. Only they are evidence, since one bad request can fail any number of times. */
  tries = 0;
  failures: Partial<Record<Fault, Failures>> | undefined;
  readonly durations = new Durations();
  /** Sums over the attempts in `durations`. */
  readonly phases = noPhases();
  /** Of a route: the names of the parents that called it. */
  parents: string[] | undefined;
  /** Of a parent: its statuses below 400. */
  statuses: Map<number, number> | undefined;

  constructor(
    public start = Number.POSITIVE_INFINITY,
    public end = Number.NEGATIVE_INFINITY,
  ) {}

  failedTries(fault: Fault): number {
    return this.failures?.[fault]?.tries ?? 0;
  }

  addFailures(fault: Fault, name: string, when: Period, attempts: number, tries: number): void {
    const failures = this.#failuresOf(fault, when);
    failures.tries += tries;
    addTo(failures.names, name, attempts);
  }

  addSaved(fault: Fault, calls: number): void {
    const failures = this.failures?.[fault];
    if (failures) failures.saved += calls;
  }

  addStatus(status: number, runs: number): void {
    this.statuses ??= new Map();
    addTo(this.statuses, status, runs);
  }

  addParent(name: string): void {
    this.parents ??= [];
    if (this.parents.length < MOST_NAMES && !this.parents.includes(name)) this.parents.push(name);
  }

  /** With `within`, it takes only the share of the other that falls in those periods. */
  merge(other: Slice, within?: readonly Period[]): this {
    const share = within ? shareWithin(other, within) : 1;
    if (share === 0) return this;
    extend(this, other);
    this.attempts += share * other.attempts;
    this.tries += share * other.tries;
    this.durations.merge(other.durations, share);
    addPhases(this.phases, other.phases, share);
    if (other.parents) for (const name of other.parents) this.addParent(name);
    if (other.statuses) for (const [status, runs] of other.statuses) this.addStatus(status, share * runs);
    if (other.failures) for (const fault of FAULTS) this.#mergeFailures(fault, other.failures[fault], within);
    return this;
  }

  #mergeFailures(fault: Fault, other: Failures | undefined, within: readonly Period[] | undefined): void {
    const share = other && within ? shareWithin(other, within) : 1;
    if (!other || share === 0) return;
    const failures = this.#failuresOf(fault, other);
    failures.tries += share * other.tries;
    failures.saved += share * other.saved;
    for (const [name, count] of other.names) addTo(failures.names, name, share * count);
  }

  #failuresOf(fault: Fault, when: Period): Failures {
    this.failures ??= {};
    const failures = this.failures[fault] ?? { start: when.start, end: when.end, tries: 0, names: new Map(), saved: 0 };
    this.failures[fault] = failures;
    extend(failures, when);
    return failures;
  }
}

function addTo<Key>(counts: Map<Key, number>, key: Key, count: number): void {
  counts.set(key, (counts.get(key) ?? 0) + count);
}

export function extend(period: Period, by: Period): void {
  period.start = Math.min(period.start, by.start);
  period.end = Math.max(period.end, by.end);
}

export const lengthOf = ({ start, end }: Period): number => end - start;

export const overlaps = (one: Period, other: Period): boolean => one.start < other.end && other.start < one.end;

export const byStart = (one: Period, other: Period): number => one.start - other.start || one.end - other.end;

/** The period that just holds them all. */
export function spanOf(periods: readonly Period[]): Period {
  const span = { start: Number.POSITIVE_INFINITY, end: Number.NEGATIVE_INFINITY };
  for (const period of periods) extend(span, period);
  return span;
}

/** The periods in `within` must not overlap each other. */
export function shareWithin(period: Period, within: readonly Period[]): number {
  let inside = 0;
  for (const { start, end } of within) inside += Math.max(0, Math.min(end, period.end) - Math.max(start, period.start));
  return inside / lengthOf(period);
}

/** All other time, in order. */
export function outside(periods: readonly Period[]): Period[] {
  const gaps: Period[] = [];
  let start = Number.NEGATIVE_INFINITY;
  for (const period of periods.toSorted(byStart)) {
    if (period.start > start) gaps.push({ start, end: period.start });
    start = Math.max(start, period.end);
  }
  return [...gaps, { start, end: Number.POSITIVE_INFINITY }];
}

export function sumOfSlices(slices: readonly Slice[], within?: readonly Period[]): Slice {
  return slices.reduce((sum, slice) => sum.merge(slice, within), new Slice());
}
