// What the page is given. Times of day are epoch ms, and other times are ms.
import type { Attempt, Caller, Frame, Parent, Phase, RateLimit, RequestError } from '../../contract/event';
import type { Counts } from '../../contract/failed-attempts';
import type { RunKind } from '../aggregate/kinds';
import type { Finding } from '../findings/finding';
import type { IncidentReport } from '../incidents/incident';
import type { Report } from '../report';
import type { CallFacts } from '../resolve/call';
import type { PackedDurations } from './packed-durations';

/** Its files are named as `placeOf` names them. */
export interface PageStack {
  readonly caller: Caller;
  readonly frames: readonly Frame[];
  readonly line: Caller;
}

export interface PageKind extends Omit<CallFacts, 'stack' | 'outcome'> {
  /** `pending` is a call in flight, on the live page. */
  readonly outcome: CallFacts['outcome'] | 'pending';
  /** An index of `stacks`. */
  readonly stack: number | undefined;
  /** The route with its words folded, where that differs. */
  readonly shownRoute: string | undefined;
}

export interface PageAttempt
  extends Pick<
    Attempt,
    'startTime' | 'duration' | 'outcome' | 'timings' | 'status' | 'error' | 'requestId' | 'firstByte'
  > {
  /** Absent where it is the call's own. */
  readonly request: string | undefined;
  /** The reason, protocol, peer, sizes, limits, request id and error, ready to show. */
  readonly facts: string;
}

export interface PageCall {
  readonly id: string;
  /** The ids of its lines, where it was joined from several. */
  readonly partIds?: readonly string[];
  /** An index of `kinds`. */
  readonly kind: number;
  /** The id of its parent's run. */
  readonly run: string | undefined;
  readonly startTime: number;
  readonly duration: number;
  readonly uri: string;
  readonly count: number;
  readonly error: RequestError | undefined;
  readonly earlierFailures: Readonly<Counts> | undefined;
  readonly attempts: readonly PageAttempt[];
  readonly phase?: Phase;
  /** It is one line that a finding rests on, and is listed only for that finding. */
  readonly isOfFinding?: true;
}

/** One run of a parent. Its times are absent while it runs, and in a log without its closing line. */
export interface PageRun extends Pick<Parent, 'id' | 'name'> {
  readonly requestId?: string | undefined;
  readonly traceId?: string | undefined;
  readonly status?: number | undefined;
  readonly startTime?: number;
  readonly duration?: number;
  readonly waited?: number;
  /** How many calls it made. The page may hold fewer. */
  readonly calls: number;
}

export interface PageCalls {
  readonly stacks: readonly PageStack[];
  readonly kinds: readonly PageKind[];
  readonly calls: readonly PageCall[];
  readonly runs: readonly PageRun[];
}

interface CellExtras {
  readonly earlierFailures?: Counts;
  readonly firstBytes?: PackedDurations;
  readonly rateLimit?: RateLimit;
}

/** `slot` counts cells from the page's `origin`. */
export type PageCallCell = readonly [
  slot: number,
  calls: number,
  requests: number,
  total: number,
  durations: PackedDurations,
  extras?: CellExtras,
];

export type PageRunCell = readonly [
  slot: number,
  runs: number,
  maxCalls: number,
  total: number,
  waited: number,
  durations: PackedDurations,
];

export interface PageFinding extends Omit<Finding, 'caller'> {
  /** It stays the same while a live page grows. */
  readonly key: string;
  readonly place: string | undefined;
  /** The ids of the calls of its worst case. */
  readonly calls: readonly string[];
}

/** How to read the same calls again, for the `calls` command that the page offers. */
export interface LogSource {
  /** None for a pipe, or a run with no `--log`. */
  readonly logs: readonly string[];
  readonly where?: string | undefined;
}

export interface PageData
  extends PageCalls,
    IncidentReport,
    Pick<Report, 'startTime' | 'duration' | 'suggestedHosts' | 'sample' | 'estimated'> {
  /** The start of the first cell, and the width of each. */
  readonly origin: number;
  readonly width: number;
  /** By an index of `kinds`. */
  readonly callCells: readonly (readonly [kind: number, cells: readonly PageCallCell[]])[];
  readonly runCells: readonly (readonly [kind: RunKind, cells: readonly PageRunCell[]])[];
  /** The runs once more, by the kinds of call that they made. */
  readonly profileCells: readonly (readonly [
    profile: RunKind & { readonly made: readonly number[] | undefined },
    cells: readonly PageRunCell[],
  ])[];
  /** Whether `calls` has every call that the cells count. */
  readonly isWhole: boolean;
  /** False for a log that lacks the calls that went well, and for one with no calls. */
  readonly canTellIncidents: boolean;
  readonly findings: readonly PageFinding[];
  readonly notes: readonly string[];
  readonly source: LogSource;
}

export type Side = 'before' | 'after';

export interface PageChange {
  readonly text: string;
  readonly isBetter: boolean;
  /** The filter that shows its calls, and the side that has them. */
  readonly where: string;
  readonly side: Side;
  readonly under: readonly PageChange[];
}

export interface PageComparison {
  readonly sides: readonly string[];
  readonly changes: readonly PageChange[];
  readonly notes: readonly string[];
  readonly before: PageData;
  readonly after: PageData;
}

/** What a file holds. The live page gets all else from the command. */
export type PageContent =
  { readonly report: PageData } | { readonly comparison: PageComparison } | { readonly live: PageData };

/** What the command sends to a live page. */
export interface LiveUpdate {
  /** Absent if the browser has it. */
  readonly page?: PageData;
  readonly inFlight: PageCalls;
  readonly hasEnded?: true;
}
