// Chooses the calls that the page holds. A small log is held whole.
import { TIMELESS, widerThan } from '../aggregate/grid';
import type { CallKind } from '../aggregate/kinds';
import { entryOf } from '../aggregate/sums';
import { type Call, failedAttemptsOf, type ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';

/** A run with more calls would crowd out the others, so only its chosen calls are held. */
const LONGEST_WHOLE_RUN = 250;
/** The part of the room that each reason may fill. */
const SHARES = { findings: 0.15, kinds: 0.1, failures: 0.25, slow: 0.15, ordinary: 0.1, ranked: 0.15, latest: 0.1 };

export interface Example {
  readonly call: Call;
  readonly run: ParentRun | undefined;
}

interface Candidate extends Example {
  readonly start: number;
  readonly duration: number;
  /** Looks random, but is the same each time that a log is read. */
  readonly lot: number;
}

export interface ExampleSources {
  kindOf(call: Call): CallKind;
  /** The lines that the findings so far rest on. */
  guilty(): Iterable<ResolvedEvent>;
}

type Order = (a: Candidate, b: Candidate) => number;
type Spread = 'failures' | 'slow' | 'ordinary';

const byLot: Order = (a, b) => a.lot - b.lot;
const slowestFirst: Order = (a, b) => b.duration - a.duration;

/** Calls are collected until there are twice too many, and then the best stay. */
export class Examples {
  #candidates: Candidate[] = [];
  #chooseAt: number;
  /** For each reason that spreads its calls over time, the ms in which it takes one. They only grow. */
  #widths: Record<Spread, number> = { failures: 10, slow: 10, ordinary: 10 };

  /** `room` is about how many calls it gives. It is exceeded only to give one call of each kind. */
  constructor(
    private readonly room: number,
    private readonly sources: ExampleSources,
  ) {
    this.#chooseAt = 2 * room;
  }

  add(calls: readonly Call[], run: ParentRun | undefined): void {
    for (const call of calls) {
      const { startTime: start, duration } = call.event;
      this.#candidates.push({ call, run, start, duration, lot: lotOf(start + duration) });
    }
    if (this.#candidates.length < this.#chooseAt) return;
    this.#candidates = this.#choose();
    this.#chooseAt = this.#candidates.length + this.room;
  }

  /** By their start. */
  list(): Example[] {
    const chosen = this.#candidates.length > this.room ? this.#choose() : this.#candidates;
    return chosen.toSorted((a, b) => a.start - b.start);
  }

  copyTo(other: Examples): void {
    other.#candidates = [...this.#candidates];
    other.#widths = { ...this.#widths };
  }

  #choose(): Candidate[] {
    const all = this.#candidates;
    const choice = new Choice(all, this.room);
    const byKind = new Map<CallKind, Candidate[]>();
    for (const each of all) entryOf(byKind, this.sources.kindOf(each.call), () => []).push(each);
    const groupsOf = (isFailing: boolean): Candidate[][] =>
      [...byKind].filter(([kind]) => failedAttemptsOf(kind) > 0 === isFailing).map(([, group]) => group);
    const [failing, sound] = [groupsOf(true), groupsOf(false)];
    const slowest = [...failing, ...sound].map((group) => group.toSorted(slowestFirst));
    const drawn = failing.map((group) => group.toSorted(byLot));
    const guilty = new Set(this.sources.guilty());
    const ofEachKind = slowest.map(([first]) => first as Candidate);

    choice.take(
      all.filter(({ call }) => call.parts.some((part) => guilty.has(part))),
      SHARES.findings,
    );
    choice.take(ofEachKind, SHARES.kinds);
    for (const each of ofEachKind) choice.held.add(each);
    choice.take(this.#spread('failures', failing, byLot, choice), SHARES.failures);
    choice.take(this.#spread('slow', sound, slowestFirst, choice), SHARES.slow);
    choice.take(this.#spread('ordinary', [all], byLot, choice), SHARES.ordinary);
    // An incident is short, so its calls are the slowest of their kind, or most of the failures of theirs.
    choice.take(inTurns([...drawn, ...slowest]), SHARES.ranked);
    choice.take(all.toReversed(), SHARES.latest);
    return all.filter((each) => choice.held.has(each));
  }

  /** The first by `order` of each group in each stretch of time, with stretches as short as the reason's share allows. */
  #spread(reason: Spread, groups: readonly Candidate[][], order: Order, choice: Choice): Candidate[] {
    for (let left = groups; ; this.#widths[reason] = widerThan(this.#widths[reason])) {
      const width = this.#widths[reason];
      left = left.map((group) => {
        const firsts = new Map<number, Candidate>();
        for (const each of group) {
          const stretch = Math.floor(each.start / width);
          const known = firsts.get(stretch);
          if (!known || order(each, known) < 0) firsts.set(stretch, each);
        }
        return [...firsts.values()];
      });
      const picks = left.flat();
      if (picks.length === groups.length || width >= TIMELESS || choice.fits(picks, SHARES[reason])) return picks;
    }
  }
}

/** The calls that are held so far. A call brings the other calls of its run. */
class Choice {
  readonly held = new Set<Candidate>();
  readonly #byRun = new Map<ParentRun, Candidate[]>();

  constructor(
    all: readonly Candidate[],
    private readonly room: number,
  ) {
    for (const each of all) if (each.run) entryOf(this.#byRun, each.run, () => []).push(each);
  }

  fits(picks: readonly Candidate[], share: number): boolean {
    const wholes = new Set(picks.map((pick) => this.#wholeOf(pick)));
    return [...wholes].reduce((sum, { length }) => sum + length, 0) <= share * this.room;
  }

  /** Takes from the start of `picks`, until the share is used up. */
  take(picks: Iterable<Candidate>, share: number): void {
    const most = this.held.size + share * this.room;
    for (const pick of picks) {
      if (this.held.size >= most) return;
      for (const each of this.#wholeOf(pick)) this.held.add(each);
    }
  }

  #wholeOf(pick: Candidate): readonly Candidate[] {
    const ofRun = pick.run && this.#byRun.get(pick.run);
    return ofRun && ofRun.length <= LONGEST_WHOLE_RUN ? ofRun : [pick];
  }
}

/** The first of each list, then the second of each, and so on. */
function* inTurns<Item>(lists: readonly (readonly Item[])[]): Iterable<Item> {
  for (let [rank, left] = [0, lists]; left.length > 0; rank++) {
    left = left.filter(({ length }) => length > rank);
    for (const list of left) yield list[rank] as Item;
  }
}

function lotOf(time: number): number {
  const mixed = Math.imul((time * 1000) % 2 ** 32, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0;
}
