import type { Caller } from '../../contract/event';
import type { LoggedEvent } from '../parse';

export type FindingKind =
  'secret-over-http' | 'unsafe-retry' | 'early-retry' | 'unfinished' | 'n-plus-one' | 'repeated-get' | 'no-keep-alive';

export interface Finding {
  readonly kind: FindingKind;
  readonly title: string;
  /** The route or host that it is about. */
  readonly subject: string;
  /** The worst case seen, in a sentence. */
  readonly evidence: string;
  readonly advice: string;
  /** How many calls or requests it covers. */
  readonly count: number;
  readonly caller?: Caller;
}

/** One case of a finding. Cases with the same kind and subject are merged, and the heaviest is the evidence. */
export interface Case {
  readonly kind: FindingKind;
  readonly event: LoggedEvent;
  readonly subject?: string;
  /** How many calls it adds to the count. */
  readonly count?: number;
  readonly weight?: number;
  readonly evidence: string;
}

/** Sees each event in the log's order, and keeps a bounded amount of state. */
export type Detector = (event: LoggedEvent, report: (found: Case) => void) => void;

/** The size of a detector's generations, so that a log of any length fits in memory. */
export const REMEMBERED = 5000;

export const WORDING: Readonly<Record<FindingKind, { readonly title: string; readonly advice: string }>> = {
  'secret-over-http': { title: 'Secret sent over plain http', advice: 'Use https, and replace the secret.' },
  'unsafe-retry': {
    title: 'Retried with no idempotency key',
    advice: 'Send an Idempotency-Key, or the server may act twice.',
  },
  'early-retry': { title: 'Retried before Retry-After', advice: 'Wait as long as the server asks.' },
  unfinished: { title: 'Never finished', advice: 'Await the call, read or cancel its body, and give it a timeout.' },
  'n-plus-one': { title: 'One route called many times in a row', advice: 'Fetch these in one batch (N+1).' },
  'repeated-get': { title: 'Same GET repeated', advice: 'Keep the first response, or share one request.' },
  'no-keep-alive': { title: 'New connection for each request', advice: 'Share one keep-alive agent or pool.' },
};

export function endOf({ startTime, duration }: { readonly startTime: number; readonly duration: number }): number {
  return startTime + duration;
}

export function originOf(url: string): string {
  const pathAt = url.indexOf('/', url.indexOf('//') + 2);
  return pathAt === -1 ? url : url.slice(0, pathAt);
}
