// What the page is given. Times of day are epoch ms.
import type { Outcome, Phase, Timings } from '../../contract/event';
import type { Counts } from '../../contract/failed-attempts';
import type { Finding } from '../findings/finding';
import type { RouteRow } from '../render/tables';
import type { Report } from '../report';

export interface PageAttempt {
  readonly start: number;
  readonly duration: number;
  readonly outcome: Outcome;
  readonly timings: Timings;
  readonly status: number | undefined;
  /** Absent where it is the call's own. */
  readonly request: string | undefined;
  /** The reason, protocol, peer, sizes, request id and error, ready to show. */
  readonly facts: string;
}

export interface PageCall {
  readonly id: string;
  /** The id of its parent. */
  readonly parent: string | undefined;
  readonly start: number;
  readonly duration: number;
  /** `stopped` is a good response that the app left. `pending` is a call in flight, on the live page. */
  readonly outcome: Outcome | 'stopped' | 'pending';
  readonly phase?: Phase;
  readonly status: number | undefined;
  /** As the report's totals count it. */
  readonly hasFailed?: true;
  /** How the attempts ended that failed before its last one. */
  readonly earlierFailures?: Readonly<Counts>;
  readonly mocked?: true;
  /** What a finding about this call would name. */
  readonly subject: string;
  readonly client: string;
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation: string | undefined;
  readonly uri: string;
  readonly count: number;
  readonly error: string | undefined;
  readonly place: string | undefined;
  readonly attempts: readonly PageAttempt[];
}

/** One run of a parent. Its times are absent while it runs, and in a log without its closing line. */
export interface PageParent {
  readonly name: string;
  readonly requestId?: string | undefined;
  readonly traceId?: string | undefined;
  readonly status?: number | undefined;
  readonly start?: number;
  readonly duration?: number;
  readonly waited?: number;
}

export type PageFinding = Omit<Finding, 'caller'> & { readonly place: string | undefined };

export interface PageData extends Omit<Report, 'findings' | 'summary'> {
  readonly findings: readonly PageFinding[];
  readonly summary: readonly RouteRow[];
  readonly kept: readonly PageCall[];
  /** By id. */
  readonly runs: readonly (readonly [string, PageParent])[];
  /** On the live page: how many calls there have been, of which the rest is about the latest. */
  readonly live?: { readonly seen: number };
}

export type InFlight = Pick<PageData, 'kept' | 'runs'>;

export interface LiveUpdate {
  readonly version: number;
  readonly inFlight: InFlight;
  /** Absent if the browser has this version. */
  readonly page?: PageData;
}
