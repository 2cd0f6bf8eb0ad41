import type { Caller, Frame } from '../../contract/event';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';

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
  /** The call that gives it its route, its line and its advice. */
  readonly call: ResolvedEvent;
  readonly run: ParentRun | undefined;
  /** The calls that show the fault, if there are several. */
  readonly calls?: readonly ResolvedEvent[];
  /** @default the call's method, service, route and operation */
  readonly subject?: string;
  /** @default the title of its kind */
  readonly title?: string | undefined;
  /** How many calls it covers. */
  readonly count?: number;
  readonly weight?: number;
  /** @default the call's own line */
  readonly frame?: Frame | undefined;
  /** Its calls went to different routes. It holds only if the report folds those into one, as `/users/:name`. */
  readonly restsOnWords?: boolean;
  readonly evidence: string;
}

/** Where detectors send what they find. */
export interface Reporter {
  add(found: Case): void;
  /** Something was forgotten before its time for lack of room, so a finding may be missing. */
  noteLimit(): void;
}

/** What holds a piece of work together. `process` is for the calls that have neither parent nor test. */
export type UnitKind = 'parent' | 'test' | 'process';

export const MOST_GUILTY_CALLS = 30;
/** By the log's time, how long a detector remembers what it has not heard of again. */
export const REMEMBERED_MS = 120_000;
/** How many things a detector remembers at once, so that a log of any density fits in memory. */
export const MOST_REMEMBERED = 20_000;
