// What the gate knows of a run's calls.
import type { Stack } from '../resolve/stacks';

export const MAX_DESTINATIONS = 100_000;

export const TEST = Symbol('a test');
export const SCRIPT = Symbol('a script');

/** What a budget is for: a parent by its name, or where there is no parent, any one test or any one script. */
export type Work = string | typeof TEST | typeof SCRIPT;

/** Where a call came from. */
export interface Origin {
  readonly stack: Stack | undefined;
  readonly testName: string | undefined;
  readonly testFile: string | undefined;
}

/** One run of a parent, a test or a script. */
export interface WorkRun {
  readonly work: Work;
}

/** The calls of one run to one destination. */
export interface CallsMade {
  readonly run: WorkRun;
  readonly calls: number;
  /** Where more than half of them came from, if there is such a place. That is where a new loop is. */
  readonly origin: Origin;
  /** How many calls from `origin` are not offset by one from elsewhere. */
  readonly lead: number;
}

/** Adds up calls of one run. The origin is found by Boyer and Moore's majority vote, which needs no list of places. */
export function addUp(earlier: CallsMade | undefined, later: CallsMade): CallsMade {
  if (!earlier) return later;
  const isSamePlace = earlier.origin.stack === later.origin.stack;
  return {
    run: later.run,
    calls: earlier.calls + later.calls,
    origin: earlier.lead > later.lead ? earlier.origin : later.origin,
    lead: isSamePlace ? earlier.lead + later.lead : Math.abs(earlier.lead - later.lead),
  };
}

/** A dependency that calls a destination, or `(app)`, with the origin of its first call. */
interface CallingPackage {
  readonly name: string;
  /** Whether it only ever calls through another dependency. */
  readonly isIndirect: boolean;
  readonly origin: Origin;
}

/** There may be 100,000, so each holds short lists and no maps. */
export interface Destination {
  readonly service: string;
  readonly method: string;
  /** As the events have it. The report's `:name` is a guess, and would let other routes in. */
  readonly route: string;
  /** As the report shows it, such as `/repos/:name` for `/repos/alpha`. */
  readonly shownRoute: string;
  /** Whether the route is the path that was sent, and no template of a host rule. */
  readonly isPath: boolean;
  readonly operation: string | undefined;
  /** Of its first call. */
  readonly origin: Origin;
  readonly packages: readonly CallingPackage[];
  /** For each kind of work, the run that made the most calls. */
  readonly most: readonly CallsMade[];
  /** Its part in each run that also called other destinations, for an entry that covers several of them. */
  readonly shares: readonly CallsMade[];
}

/** How many calls a run made, by what the gate does with them. */
export interface CallCounts {
  /** The app's calls, which the gate judges. */
  judged: number;
  /** Of those, the ones that a mock answered. */
  mocked: number;
  /** Of those, the ones to destinations past `MAX_DESTINATIONS`, which were not kept. */
  overflow: number;
  /** Of those, the ones that belong to no known parent, test or script, and so count against no budget. */
  uncounted: number;
  'own-app': number;
  'package-manager': number;
}

export interface SeenCalls {
  readonly destinations: readonly Destination[];
  /** The same, by `nameOf`. */
  readonly byName: ReadonlyMap<string, Destination>;
  /** By the name of each parent that made a call: whether that name is only guessed from a request's path. */
  readonly parents: ReadonlyMap<string, boolean>;
  readonly counts: CallCounts;
}

export type Addressed = Pick<Destination, 'service'> & Partial<Pick<Destination, 'method' | 'route' | 'operation'>>;

/** `GET api.example.com/users/:id`, for a destination or an entry of the baseline. */
export function nameOf(target: Addressed): string {
  return `${target.method ?? ''} ${target.service}${target.route ?? ''} ${target.operation ?? ''}`.trim();
}
