// What a comparison holds. `compare --json` prints just this. This file also runs in the browser.
import type { Caller, Timings } from '../../contract/event';

/** In the order in which they are shown: what got worse, and then what got better. */
export const CHANGE_KINDS = [
  'more-failures',
  'more-calls',
  'new-destination',
  'slower',
  'new-finding',
  'fewer-failures',
  'fewer-calls',
  'gone-destination',
  'faster',
  'gone-finding',
] as const;

export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** What is new counts as worse, since it needs a look. */
export const isWorse = ({ kind }: { readonly kind: ChangeKind }): boolean => /^(?:more|new|slower)/.test(kind);

export interface BeforeAndAfter<Value = number> {
  readonly before: Value;
  readonly after: Value;
}

/** A destination, as the gate knows it: a local service has no port. */
export interface Route {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation?: string;
}

/**
 * What a change's `before` and `after` are.
 *
 * - `calls-per-run`: calls to the route for each run of `parent` or `test`.
 * - `calls`: calls to the route, or those that a finding covers, on the whole side.
 * - `package-calls`: calls that `package` made to a route which both sides have.
 * - `failed`: the share of calls, or of a parent's runs, that failed, from 0 to 1.
 * - `retried`: the share of calls that had a failed attempt before their last.
 * - `p50`, `p95`: that percentile of the time, in ms.
 */
type Measure = 'calls-per-run' | 'calls' | 'package-calls' | 'failed' | 'retried' | 'p50' | 'p95';

/** A change with no `service` is of the parent itself: of its own time, or of what it answered. */
export interface Change extends Partial<Route>, BeforeAndAfter {
  readonly kind: ChangeKind;
  readonly measure: Measure;
  readonly parent?: string;
  /** The test that made the calls, where they have no parent. */
  readonly test?: string;
  /** How many other parents or tests have the same change. */
  readonly others?: number;
  /** All the calls of `parent` for each run, to any route. */
  readonly parentCalls?: BeforeAndAfter;
  /** The dependency that made the calls. */
  readonly package?: string;
  /** The statuses or error codes that changed, the largest change first. */
  readonly failures?: readonly string[];
  /** Where most of the change in time lies. A parent's lies in its `calls`, or in its `own` work. */
  readonly phase?: keyof Timings | 'calls' | 'own';
  readonly finding?: {
    readonly kind: string;
    readonly title: string;
    readonly subject: string;
    readonly evidence: string;
    readonly advice: string;
  };
  /** The app's line. It is of the side after, unless only the side before has the calls. */
  readonly caller?: Caller;
  /** The index in `changes` of the change that this one goes with, as a slower parent does with its slower call. */
  readonly cause?: number;
}

export interface SideSummary {
  /** The log's name, or the filter that chose the side. */
  readonly name: string;
  readonly calls: number;
  readonly failures: number;
  /** Epoch ms of the first call's start, and the ms from there to the last call's end. */
  readonly startTime: number;
  readonly duration: number;
  /** Present if a log was sampled. */
  readonly sample?: number;
}

export interface UnclearRoute extends Route {
  /** Present if one side alone has calls to it. */
  readonly only?: 'before' | 'after';
}

export interface Comparison extends BeforeAndAfter<SideSummary> {
  /** What matters most comes first, and each cause is followed by its effects. */
  readonly changes: readonly Change[];
  /** How many routes had enough calls, and show no change. */
  readonly unchanged: number;
  /** The routes with too few calls to tell. */
  readonly unclear: readonly UnclearRoute[];
  /** A sentence for each thing that could not be compared. */
  readonly notes: readonly string[];
}
