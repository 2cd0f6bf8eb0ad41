// The totals of a log, as cells by time, route and parent. The tables, the charts and `compare` are all made from them.
import type { LoggedParentTotals, Writer } from '../read/parse';
import { type Call, type CallFacts, type CountedCalls, textOf } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { endOf } from '../resolve/names';
import { Grid, TIMELESS } from './grid';
import { type CallKind, CallKinds, OTHER, type RunKind, RunKinds } from './kinds';
import { CallTally, RunTally } from './tallies';
import { type SeenRoute, WordRoutes } from './word-routes';

const MOST_KINDS = 12_000;
const MOST_PARENT_NAMES = 1000;

export interface CellOptions {
  /** The ms that a cell starts out with. Without it, a cell covers all time. */
  readonly width?: number | undefined;
  /** How many cells there may be before they grow wider. */
  readonly budget?: number | undefined;
  readonly byInstance?: boolean | undefined;
}

export class Cells implements Consumer {
  /** A call is in the cell of its start, and so is a run. */
  readonly calls: Grid<CallKind, CallTally>;
  readonly runs: Grid<RunKind, RunTally>;
  /** Epoch ms of the first call's start, and of the last call's end. */
  startTime = Number.POSITIVE_INFINITY;
  endTime = 0;
  /** How many calls were counted under `(other)`. */
  overflow = 0;
  /** The names of parents that the agent made from a path, for lack of a route pattern. */
  readonly guessedNames = new Set<string>();
  #kinds: CallKinds;
  readonly #runKinds = new RunKinds();
  readonly #names = new Set<string>();
  /** By service, a URL of its first call, which tells its host. */
  readonly #urls = new Map<string, string | undefined>();
  /** Words are folded when routes are shown. Only if they would not fit are they folded at once, by this. */
  #earlyWords: WordRoutes | undefined;
  #isFull = false;

  constructor(private readonly options: CellOptions = {}) {
    const { width = TIMELESS, budget = 12_000, byInstance = false } = options;
    this.calls = new Grid(() => new CallTally(), width, budget);
    this.runs = new Grid(() => new RunTally(), width, budget / 2);
    this.#kinds = new CallKinds(byInstance);
  }

  addCalls(calls: readonly Call[], _run: ParentRun | undefined, weight: number): void {
    for (const call of calls) {
      const { event } = call;
      this.#tallyOf(call, event, endOf(event), weight).add(event, call.earlierFailures, weight);
    }
  }

  addCountedCalls(counted: CountedCalls): void {
    const { totals } = counted;
    this.#tallyOf(counted, totals, totals.lastStartTime, totals.calls).addCounted(totals);
  }

  endRun({ name, ending, writer, startTime }: ParentRun, calls: number, weight: number): void {
    if (ending?.guessed && this.#names.has(name)) this.guessedNames.add(name);
    if (calls > 0) this.runs.at(this.#runKindOf(name, ending?.status, writer), startTime).add(ending, calls, weight);
  }

  addCountedRuns(totals: LoggedParentTotals): void {
    this.runs.at(this.#runKindOf(totals.name, totals.status, totals), totals.startTime).addCounted(totals);
    if (totals.guessed && this.#names.has(totals.name)) this.guessedNames.add(totals.name);
  }

  /** The kind under which such a call is counted. */
  kindOf(facts: CallFacts): CallKind {
    return this.#kinds.find(facts) ?? this.#kindOf(facts, 0);
  }

  /** Adds all that another holds, which must have started with the same options. */
  merge(other: Cells): void {
    this.calls.widen(other.calls.width);
    this.runs.widen(other.runs.width);
    for (const [kind, start, tally] of other.calls.cells()) this.calls.at(this.#kindOf(kind, 0), start).merge(tally);
    for (const [kind, start, tally] of other.runs.cells())
      this.runs.at(this.#runKindOf(kind.name, kind.status, kind), start).merge(tally);
    for (const [service, url] of other.#urls) this.#urls.set(service, url);
    this.startTime = Math.min(this.startTime, other.startTime);
    this.endTime = Math.max(this.endTime, other.endTime);
    for (const name of other.guessedNames) this.guessedNames.add(name);
    this.overflow += other.overflow;
    this.#earlyWords ??= other.#earlyWords;
  }

  /** What `WordRoutes` learns from. To join two logs by row, give it the routes of both. */
  routes(): SeenRoute[] {
    const own = [...this.calls.rows].map(([{ service, route, stack }, cells]) => ({
      ...{ service, route, place: stack?.signature ?? '', url: this.#urls.get(service) },
      calls: [...cells.values()].reduce((sum, { calls }) => sum + calls, 0),
    }));
    return [...(this.#earlyWords?.seen ?? []), ...own];
  }

  #tallyOf(
    facts: CallFacts,
    { startTime, url }: { startTime: number; url?: string },
    end: number,
    calls: number,
  ): CallTally {
    this.startTime = Math.min(this.startTime, startTime);
    this.endTime = Math.max(this.endTime, end);
    return this.calls.at(this.#kinds.find(facts) ?? this.#kindOf(facts, calls, url), startTime);
  }

  #kindOf(given: CallFacts, calls: number, url?: string): CallKind {
    if (this.#kinds.size >= MOST_KINDS && !this.#isFull) this.#foldEarly();
    const facts = { ...given, parent: given.parent === undefined ? undefined : this.#nameFor(given.parent) };
    facts.route = this.#earlyWords?.fold(facts.service, facts.route) ?? facts.route;
    const known = this.#kinds.find(facts);
    if (known) return known;
    if (this.#kinds.size < MOST_KINDS) {
      if (!this.#urls.get(facts.service)) this.#urls.set(facts.service, url);
      return this.#kinds.add(facts);
    }
    // First a route loses its lines of code, then the routes of a service fall together, and then all else does.
    facts.stack = undefined;
    const isKnownRoute = this.#kinds.hasRoute(facts);
    if (!isKnownRoute) Object.assign(facts, { method: '', route: OTHER, operation: undefined });
    if (!this.#kinds.find(facts) && this.#kinds.size >= 1.5 * MOST_KINDS) {
      const none = {
        package: undefined,
        app: undefined,
        release: undefined,
        instance: undefined,
        operation: undefined,
      };
      Object.assign(facts, none, { service: OTHER, method: '', route: OTHER, client: OTHER, error: undefined });
    }
    if (facts.route === OTHER) this.overflow += calls;
    return this.#kinds.find(facts) ?? this.#kinds.add(facts);
  }

  #foldEarly(): void {
    const words = new WordRoutes(this.routes());
    const kinds = new CallKinds(this.options.byInstance ?? false);
    this.calls.regroup((kind) => {
      const folded = { ...kind, route: words.fold(kind.service, kind.route) };
      return kinds.find(folded) ?? kinds.add(folded);
    });
    [this.#earlyWords, this.#kinds, this.#isFull] = [words, kinds, kinds.size > MOST_KINDS / 2];
  }

  #nameFor(parent: string): string {
    if (this.#names.size < MOST_PARENT_NAMES) this.#names.add(parent);
    return this.#names.has(parent) ? parent : OTHER;
  }

  #runKindOf(name: string, status: number | undefined, { app, release }: Writer | RunKind): RunKind {
    return this.#runKinds.of({ name: this.#nameFor(name), status, app: textOf(app), release: textOf(release) });
  }
}
