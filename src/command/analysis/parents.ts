// The table of parents: each run of one is followed to its end, and then added to the row of its name.

import type { Parent } from '../../contract/event';
import { CallCount, isFailure } from '../../contract/outcomes';
import { round } from '../../shared/clock';
import { Recent } from '../../shared/recent';
import type { LoggedParent } from '../read/parse';
import { endOf, failedAttemptsOf, type ReportedCall } from './call';
import type { CalledRoute, RouteOwner } from './lone-calls';
import { Percentiles } from './percentiles';

const REMEMBERED = 5000;
const MAX_ROWS = 1000;
const OTHER = '(other)';

/** The runs of one parent that made a call. Times are in ms. */
export interface ParentRow {
  readonly name: string;
  readonly count: number;
  readonly calls: number;
  readonly meanCalls: number;
  readonly maxCalls: number;
  readonly failures: number;
  /** Attempts that failed, also those that a retry made good. */
  readonly failedAttempts: number;
  /** These three need the log's `request.http.parent` lines. */
  readonly p50?: number;
  readonly p95?: number;
  /** From 0 to 1: the part of its time during which some call was in flight. */
  readonly waitingShare?: number;
}

/** One incoming request, or one job. */
export class ParentRun extends CallCount implements RouteOwner {
  readonly routes: CalledRoute[] = [];
  failedAttempts = 0;
  ending: Pick<LoggedParent, 'startTime' | 'duration' | 'waited'> | undefined;
  /** Each is given the run's final name. */
  waiting: Map<unknown, (name: string) => void> | undefined;
  /** How many of its calls are waiting for a retry. */
  holds = 0;

  constructor(public name: string) {
    super();
  }

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  /** How many ms after the end this time is, or 0 if it is not after it. */
  lateness(time: number): number {
    return this.ending ? Math.max(0, round(time - endOf(this.ending))) : 0;
  }
}

/** The sums of the runs of one name. */
class ParentTally {
  count = 0;
  calls = 0;
  maxCalls = 0;
  failures = 0;
  failedAttempts = 0;
  duration = 0;
  waited = 0;
  durations: Percentiles | undefined;

  add({ calls, failures, failedAttempts, ending }: ParentRun): void {
    this.count++;
    this.calls += calls;
    this.maxCalls = Math.max(this.maxCalls, calls);
    this.failures += failures;
    this.failedAttempts += failedAttempts;
    if (!ending) return;
    this.duration += ending.duration;
    this.waited += ending.waited;
    this.durations ??= new Percentiles();
    this.durations.add(ending.duration);
  }

  toRow(name: string): ParentRow {
    const { count, calls, maxCalls, failures, failedAttempts, duration, waited, durations } = this;
    return {
      ...{ name, count, calls, meanCalls: round(calls / count), maxCalls, failures, failedAttempts },
      ...(durations && {
        p50: round(durations.at(0.5)),
        p95: round(durations.at(0.95)),
        waitingShare: round(waited / duration || 0),
      }),
    };
  }
}

export class Parents {
  readonly #runs = new Recent<ParentRun>(REMEMBERED, (run) => this.#retire(run));
  readonly #held = new Map<string, ParentRun>();
  readonly #tallies = new Map<string, ParentTally>();
  /** Each call asks for its run several times. */
  #latest: { readonly id: string; readonly run: ParentRun } | undefined;

  /** For each call as it is read. */
  noteCall(parent: Parent): ParentRun {
    const run = this.#runOf(parent);
    // A call from a middleware may have ended before the route was known.
    if (!run.ending) run.name = parent.name;
    return run;
  }

  /** For each call once it has been joined with its retries. */
  addCall(call: ReportedCall, parent: Parent): void {
    const run = this.#runOf(parent);
    run.add(isFailure(call));
    run.failedAttempts += failedAttemptsOf(call);
  }

  addEnding(parent: LoggedParent): void {
    const { name, startTime, duration, waited } = parent;
    Object.assign(this.#runOf(parent), { name, ending: { startTime, duration, waited } });
  }

  /** Keeps the run open until `release`, however many others come meanwhile. */
  hold(parent: Parent): void {
    const run = this.#runOf(parent);
    run.holds++;
    this.#held.set(parent.id, run);
  }

  release(parent: Parent): void {
    if (--this.#runOf(parent).holds === 0) this.#held.delete(parent.id);
  }

  /** Calls `fn` once the parent's name is final. A later one with the same `key` replaces it. */
  whenNamed(parent: Parent, key: unknown, fn: (name: string) => void): void {
    const run = this.#runOf(parent);
    run.waiting ??= new Map();
    run.waiting.set(key, fn);
  }

  finish(): void {
    this.#runs.clear();
  }

  /** By how many calls they made, most first. */
  rows(): ParentRow[] {
    const rows = [...this.#tallies].map(([name, tally]) => tally.toRow(name));
    return rows.sort((a, b) => b.calls - a.calls || (a.name < b.name ? -1 : 1));
  }

  #runOf({ id, name }: Parent): ParentRun {
    if (id === this.#latest?.id) return this.#latest.run;
    const run = this.#runs.getOrMake(id, () => this.#held.get(id) ?? new ParentRun(name));
    this.#latest = { id, run };
    return run;
  }

  #retire(run: ParentRun): void {
    if (run.holds > 0) return;
    const name = this.#tallies.has(run.name) || this.#tallies.size < MAX_ROWS ? run.name : OTHER;
    for (const fn of run.waiting?.values() ?? []) fn(run.name);
    if (run.calls === 0) return;
    const tally = this.#tallies.get(name) ?? new ParentTally();
    this.#tallies.set(name, tally);
    tally.add(run);
  }
}
