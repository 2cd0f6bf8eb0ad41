import type { Outcome, Timings } from '../../contract/event';
import type { Finding } from '../findings/finding';
import type { Report } from '../report';

// What the page is given. Times are ms from the report's start.

export interface PageAttempt {
  readonly start: number;
  readonly duration: number;
  readonly outcome: Outcome;
  readonly timings: Timings;
  readonly status: number | undefined;
  /** Absent where it is the call's own. */
  readonly request: string | undefined;
  /** The reason, protocol, peer, sizes and error, ready to show. */
  readonly facts: string;
}

export interface PageCall {
  readonly start: number;
  readonly duration: number;
  readonly outcome: Outcome;
  readonly status: number | undefined;
  readonly client: string;
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly uri: string;
  readonly count: number;
  readonly error: string | undefined;
  readonly place: string | undefined;
  readonly attempts: readonly PageAttempt[];
}

export interface PageData extends Omit<Report, 'findings'> {
  readonly findings: readonly (Omit<Finding, 'caller'> & { readonly place: string | undefined })[];
  readonly kept: readonly PageCall[];
}
