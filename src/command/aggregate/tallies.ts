// The sums that a cell holds. Two tallies can be merged, and so cells can be joined over any time and any field.
import type { RateLimit, RequestEvent, Timings } from '../../contract/event';
import { addCounts, type Counts } from '../../contract/failed-attempts';
import type { CallTotals, ParentTotals } from '../../contract/log/totals';
import { Histogram } from './histogram';

export const PHASES = ['queue', 'dns', 'connect', 'tls', 'wait', 'download'] as const;

export type Phases = Record<keyof Timings, number>;

export const noPhases = (): Phases => ({ queue: 0, dns: 0, connect: 0, tls: 0, wait: 0, download: 0 });

export function addPhases(into: Phases, timings: Timings, factor = 1): void {
  into.queue += factor * (timings.queue ?? 0);
  into.dns += factor * (timings.dns ?? 0);
  into.connect += factor * (timings.connect ?? 0);
  into.tls += factor * (timings.tls ?? 0);
  into.wait += factor * (timings.wait ?? 0);
  into.download += factor * (timings.download ?? 0);
}

/** Times are in ms. */
export class CallTally {
  calls = 0;
  requests = 0;
  total = 0;
  readonly durations = new Histogram();
  /** The sum of each phase, over each call's last attempt. */
  readonly phases = noPhases();
  earlierFailures: Counts | undefined;
  /** These two are of the calls that have a line of their own, and show it. */
  firstBytes: Histogram | undefined;
  /** The readings that left the least of a limit. */
  rateLimit: RateLimit | undefined;

  add(
    { count, startTime, duration, attempts }: RequestEvent,
    earlierFailures: Readonly<Counts> | undefined,
    weight: number,
  ): void {
    this.calls += weight;
    this.requests += weight * count;
    this.total += weight * duration;
    this.durations.add(duration, weight);
    this.#addEarlier(earlierFailures, weight);
    for (const { rateLimit } of attempts) if (rateLimit) this.rateLimit = lowerOf(this.rateLimit, rateLimit);
    const last = attempts[attempts.length - 1];
    if (last) addPhases(this.phases, last.timings, weight);
    if (typeof last?.firstByte !== 'number') return;
    this.firstBytes ??= new Histogram();
    // From the call's start, as its duration is, or a retry's pauses would look like a stream.
    this.firstBytes.add(Math.max(0, last.startTime - startTime) + last.firstByte);
  }

  addCounted({ calls, count, total, durations, timings, earlierFailures }: CallTotals): void {
    this.calls += calls;
    this.requests += count;
    this.total += total;
    for (const [ms, times] of durations) this.durations.add(ms, times);
    if (timings) addPhases(this.phases, timings);
    this.#addEarlier(earlierFailures, 1);
  }

  merge(other: CallTally): void {
    this.calls += other.calls;
    this.requests += other.requests;
    this.total += other.total;
    this.durations.merge(other.durations);
    addPhases(this.phases, other.phases);
    this.#addEarlier(other.earlierFailures, 1);
    if (other.rateLimit) this.rateLimit = lowerOf(this.rateLimit, other.rateLimit);
    if (!other.firstBytes) return;
    this.firstBytes ??= new Histogram();
    this.firstBytes.merge(other.firstBytes);
  }

  #addEarlier(failures: Readonly<Counts> | undefined, weight: number): void {
    if (failures) this.earlierFailures = addCounts(this.earlierFailures ?? {}, failures, weight);
  }
}

function lowerOf(known: RateLimit | undefined, added: RateLimit): RateLimit {
  const lower = (one: RateLimit | undefined, other: RateLimit | undefined): RateLimit | undefined => {
    if (typeof other?.remaining !== 'number' || other.remaining >= (one?.remaining ?? Number.POSITIVE_INFINITY))
      return one;
    return { remaining: other.remaining, ...(typeof other.limit === 'number' && { limit: other.limit }) };
  };
  const tokens = lower(known?.tokens, added.tokens);
  return { ...lower(known, added), ...(tokens && { tokens }) };
}

/** Runs of a parent. Times are in ms, and are of the runs whose closing line came. */
export class RunTally {
  runs = 0;
  /** Of the runs that have a line of their own. */
  writtenCalls = 0;
  maxCalls = 0;
  total = 0;
  waited = 0;
  readonly durations = new Histogram();

  add(ending: { readonly duration: number; readonly waited: number } | undefined, calls: number, weight: number): void {
    this.runs += weight;
    this.writtenCalls += weight * calls;
    this.maxCalls = Math.max(this.maxCalls, calls);
    if (!ending) return;
    this.total += weight * ending.duration;
    this.waited += weight * ending.waited;
    this.durations.add(ending.duration, weight);
  }

  addCounted({ runs, maxCalls, total, waited, durations }: ParentTotals): void {
    this.runs += runs;
    this.maxCalls = Math.max(this.maxCalls, maxCalls);
    this.total += total;
    this.waited += waited;
    for (const [ms, times] of durations) this.durations.add(ms, times);
  }

  merge(other: RunTally): void {
    this.runs += other.runs;
    this.writtenCalls += other.writtenCalls;
    this.maxCalls = Math.max(this.maxCalls, other.maxCalls);
    this.total += other.total;
    this.waited += other.waited;
    this.durations.merge(other.durations);
  }
}
