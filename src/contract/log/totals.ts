// How a sampled log carries what it leaves out. A call or a parent is either written or counted here, and never both.
// The fields that say what was counted have the names and values that they have on a call's or a parent's own line.
import type { EndedParent, Parent, RequestEvent, Timings } from '../event';

/** Pairs of a time in ms and how many took about that long, within 3%. */
export type Durations = readonly (readonly [ms: number, count: number])[];

export interface Totals {
  /** No other line has it, so that a line that a log store repeats counts once. */
  readonly id: string;
  /** Epoch ms of the first start and of the last. Both lie in one minute of UTC. */
  readonly startTime: number;
  readonly lastStartTime: number;
  /** The sum of their times, in ms. */
  readonly total: number;
  readonly durations: Durations;
  /**
   * When they started, so that an outage or a slow spell of less than a minute still shows. For the times up to 50 ms,
   * from there to 100, to 200 and so on, it lists how many started in each five seconds of the minute:
   * `{ "50": [9, 8, 0, 7], "400": [0, 1, 9] }`. It is missing if all started in the same five seconds.
   */
  readonly starts?: Readonly<Record<string, readonly number[]>>;
}

/** Calls that are alike in these fields. A call and its retries count as one, judged by the last. */
export interface CallTotals
  extends Totals,
    Pick<RequestEvent, 'client' | 'service' | 'method' | 'route' | 'operation' | 'outcome' | 'status' | 'mocked'> {
  /** Only its scheme, host and port. */
  readonly url?: string;
  readonly error?: { readonly name: string; readonly code?: string };
  /** Present when nobody read the response. An `aborted` call with a 2xx status was otherwise left on purpose. */
  readonly unread?: true;
  readonly parent?: Pick<Parent, 'name' | 'guessed'>;
  readonly caller?: { readonly package: string };
  readonly calls: number;
  /** Requests on the wire. */
  readonly count: number;
  /** The attempts that failed before their call's last one, by status or error code: `{ "503": 8 }`. */
  readonly earlierFailures?: Readonly<Record<string, number>>;
  /** The sum of each phase, over each call's last attempt. */
  readonly timings?: Timings;
}

/** Runs of a parent that have the same name and ending. */
export interface ParentTotals extends Totals, Pick<EndedParent, 'name' | 'guessed' | 'failed'> {
  readonly status?: number;
  /** 0 on a line that only adds calls to runs which another line has, such as calls that came after their end. */
  readonly runs: number;
  /** Sums over the runs, of the fields that a parent's own line has. */
  readonly calls: number;
  readonly failures: number;
  readonly waited: number;
  /** Attempts that failed, also those that a retry made good. */
  readonly failedAttempts: number;
  /** The most calls that one run made. */
  readonly maxCalls: number;
}
