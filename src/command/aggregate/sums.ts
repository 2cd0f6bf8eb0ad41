// Cells of many kinds, added up into one row of a table. This file also runs in the browser.
import type { Caller } from '../../contract/event';
import { addCount, type Counts, sumOf } from '../../contract/failed-attempts';
import { type CallFacts, endingOf } from '../resolve/call';
import type { RunKind } from './kinds';
import { CallTally, RunTally } from './tallies';

/** The calls that one line of code made. */
export interface LineSum {
  readonly caller: Caller;
  calls: number;
  total: number;
}

export class CallSum extends CallTally {
  failures = 0;
  readonly statuses: Counts = {};
  readonly errors: Counts = {};
  readonly services: Counts = {};
  readonly packages: Counts = {};
  readonly #lines = new Map<string, LineSum>();

  get failedAttempts(): number {
    return this.failures + sumOf(this.earlierFailures);
  }

  /** The costliest first. */
  get lines(): LineSum[] {
    return [...this.#lines.values()].sort((a, b) => b.total - a.total || b.calls - a.calls);
  }

  addCell(kind: CallFacts, tally: CallTally): this {
    const { calls, total } = tally;
    this.merge(tally);
    if (kind.hasFailed) this.failures += calls;
    addCount(this.statuses, endingOf(kind), calls);
    addCount(this.services, kind.service, calls);
    if (kind.error) addCount(this.errors, kind.error, calls);
    if (kind.package) addCount(this.packages, kind.package, calls);
    const caller = kind.stack?.line;
    if (!caller) return this;
    const key = `${caller.file}:${caller.line}`;
    const line = this.#lines.get(key) ?? { caller, calls: 0, total: 0 };
    this.#lines.set(key, line);
    line.calls += calls;
    line.total += total;
    return this;
  }
}

export class RunSum extends RunTally {
  /** What the parent answered itself. */
  readonly statuses: Counts = {};

  addCell({ status }: RunKind, tally: RunTally): this {
    this.merge(tally);
    if (status !== undefined) addCount(this.statuses, String(status), tally.runs);
    return this;
  }
}

/** The names, the most frequent first. */
export function byFrequency(counts: Readonly<Counts>): string[] {
  return Object.keys(counts).sort((a, b) => (counts[b] ?? 0) - (counts[a] ?? 0) || (a < b ? -1 : 1));
}

/** Estimates have fractions, and the order of names must not show the order in which calls came. */
export function rounded(counts: Readonly<Counts> = {}): Counts {
  return Object.fromEntries(byFrequency(counts).map((name) => [name, Math.round(counts[name] ?? 0)]));
}

/** The value for a key, which `make` gives if there is none yet. */
export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = map.get(key) ?? make();
  map.set(key, value);
  return value;
}
