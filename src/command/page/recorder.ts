// What the page needs besides the cells: example calls, and which calls each run of a parent made.
import type { CellOptions, Cells } from '../aggregate/cells';
import { Grid } from '../aggregate/grid';
import type { CallKind, RunKind } from '../aggregate/kinds';
import { entryOf } from '../aggregate/sums';
import { RunTally } from '../aggregate/tallies';
import { type Call, type ResolvedEvent, textOf } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { weightOf } from '../select/selection';
import { Examples } from './examples';

/** How much a page holds. */
export interface PageSize extends CellOptions {
  readonly width: number;
  readonly budget: number;
  readonly calls: number;
}

/** A day of a small service fits in cells of a minute. */
export const SAVED_PAGE: PageSize = { width: 10, budget: 24_000, calls: 10_000 };
/** It is sent again at each change. */
export const LIVE_PAGE: PageSize = { width: 10, budget: 3000, calls: 2500 };

const MOST_PROFILES = 3000;
const MOST_KINDS_IN_PROFILE = 50;

/** Runs that are alike, also in the kinds of call that they made. A filter on calls selects runs by these. */
export interface RunProfile extends RunKind {
  /** Absent for the runs that found no room. */
  readonly made: readonly CallKind[] | undefined;
}

export class PageRecorder implements Consumer {
  readonly examples: Examples;
  /** Of a sampled log it has estimates, because the log's totals do not say which run made which call. */
  readonly profiles: Grid<RunProfile, RunTally>;
  /** How many calls each run made. */
  readonly callCounts: WeakMap<ParentRun, number>;
  /** The kinds of call that each open run has made. */
  readonly #made = new Map<ParentRun, readonly CallKind[]>();
  #profiles = new Map<string, RunProfile>();
  #numbers = new Map<CallKind, number>();

  /** `cells` must be given each call first. */
  constructor(
    private readonly size: PageSize,
    readonly cells: Cells,
    private readonly guilty: () => Iterable<ResolvedEvent>,
    callCounts = new WeakMap<ParentRun, number>(),
  ) {
    this.examples = new Examples(size.calls, { kindOf: (call) => cells.kindOf(call), guilty });
    this.profiles = new Grid(() => new RunTally(), size.width, size.budget);
    this.callCounts = callCounts;
  }

  addCalls(calls: readonly Call[], run: ParentRun | undefined): void {
    this.examples.add(calls, run);
    if (!run) return;
    const made = [...(this.#made.get(run) ?? [])];
    for (const call of calls) {
      const kind = this.cells.kindOf(call);
      if (made.length <= MOST_KINDS_IN_PROFILE && !made.includes(kind)) made.push(kind);
    }
    this.#made.set(run, made);
  }

  endRun(run: ParentRun, calls: number): void {
    const made = this.#made.get(run);
    if (!made) return;
    this.#made.delete(run);
    this.callCounts.set(run, calls);
    this.profiles.at(this.#profileOf(run, made), run.startTime).add(run.ending, calls, weightOf(run.writer));
  }

  /** A recorder that holds the same, and can be given more without a change to this one. */
  copy(cells: Cells): PageRecorder {
    const copy = new PageRecorder(this.size, cells, this.guilty, this.callCounts);
    this.examples.copyTo(copy.examples);
    copy.profiles.widen(this.profiles.width);
    for (const [profile, start, tally] of this.profiles.cells()) copy.profiles.at(profile, start).merge(tally);
    for (const [run, made] of this.#made) copy.#made.set(run, made);
    [copy.#profiles, copy.#numbers] = [new Map(this.#profiles), new Map(this.#numbers)];
    return copy;
  }

  #profileOf({ ending, writer }: ParentRun, made: readonly CallKind[]): RunProfile {
    // The cells have bounded the number of names.
    const name = made.at(-1)?.parent ?? '';
    const [status, app, release] = [ending?.status, textOf(writer.app), textOf(writer.release)];
    const ofRun = `${name}\n${status}\n${app}\n${release}`;
    const numbers = made.map((kind) => entryOf(this.#numbers, kind, () => this.#numbers.size));
    const key = `${ofRun}\n${numbers.sort().join()}`;
    const isRoom = made.length <= MOST_KINDS_IN_PROFILE && this.#profiles.size < MOST_PROFILES;
    return (
      this.#profiles.get(key) ??
      entryOf(this.#profiles, isRoom ? key : ofRun, () => ({
        name,
        status,
        app,
        release,
        made: isRoom ? made : undefined,
      }))
    );
  }
}
