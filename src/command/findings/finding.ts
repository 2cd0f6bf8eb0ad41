import type { Caller } from '../../contract/event';
import type { ReportedCall } from './call';

/** The gravest first. */
export const KINDS = [
  'secret-over-http',
  'unsafe-retry',
  'early-retry',
  'unfinished',
  'unread-body',
  'stale-connection',
  'pool-wait',
  'n-plus-one',
  'repeated-get',
  'no-keep-alive',
  'deprecated',
] as const;

export type FindingKind = (typeof KINDS)[number];

/** The kinds that can come or go with a machine's speed. They fail the gate only when `--fail-on` names them. */
export const TIMING_KINDS: readonly FindingKind[] = [
  'early-retry',
  'unfinished',
  'unread-body',
  'stale-connection',
  'pool-wait',
  'no-keep-alive',
];

export interface Finding {
  readonly kind: FindingKind;
  readonly title: string;
  /** The route or origin that it is about. */
  readonly subject: string;
  /** The name of the parent that its calls were made for. */
  readonly parent?: string;
  /** The worst case seen, in a sentence. */
  readonly evidence: string;
  readonly advice: string;
  /** How many calls or requests it covers. */
  readonly count: number;
  /** The app's line, with the dependency that it called. */
  readonly caller?: Caller;
}

/** One case of a finding. Cases with the same kind and subject are merged, and the heaviest is the evidence. */
export interface Case {
  readonly kind: FindingKind;
  readonly call: ReportedCall;
  /** @default the call's method, service, route and operation */
  readonly subject?: string;
  /** @default the title of its kind */
  readonly title?: string | undefined;
  /** How many calls it covers. */
  readonly count?: number;
  readonly weight?: number;
  /** @default the call's own line */
  readonly caller?: Caller | undefined;
  readonly evidence: string;
}

export type OnCase = (found: Case) => void;

/** Sees each call in the order of their ends, and keeps a bounded amount of state. */
export interface Detector {
  add?(call: ReportedCall): void;
  /** After `add`. A call that is its parent's only one to its route may come here later, or never. */
  compare?(call: ReportedCall, mayBeRetry: boolean): void;
  addUnread?(call: ReportedCall): void;
  finish?(): void;
}

/** The size of a detector's generations, so that a log of any length fits in memory. */
export const REMEMBERED = 5000;
