// Calls of one kind that follow each other, for the findings about many calls where one would do.
import type { ResolvedEvent } from '../resolve/call';
import { Expiring } from '../resolve/expiring';
import { endOf } from '../resolve/names';
import { type Case, MOST_GUILTY_CALLS, MOST_REMEMBERED, type Reporter, type UnitKind } from './finding';
import type { Place } from './places';

/** This is well over the longest gap in a series, because a call's line comes only at its end. */
const REMEMBERED_MS = 60_000;
/** The smallest finding, of three calls, could be one call each of a run and of two others. */
const FEWEST_IDLE_PEERS = 2;
const MOST_HELD = 20;

export class Series {
  /** Whether it has enough calls of the right kind to be reported. */
  isFault = false;
  count = 0;
  /** The first of its calls. */
  readonly calls: ResolvedEvent[] = [];
  startTime = Number.POSITIVE_INFINITY;
  endTime = 0;
  /** Whether a call started before the one before it had ended. */
  hasOverlap = false;
  #areAllQueued = true;
  #areAllFrameless = true;

  add(call: ResolvedEvent, place: Place): void {
    if (this.count++ < MOST_GUILTY_CALLS) this.calls.push(call);
    this.hasOverlap ||= call.startTime < this.endTime;
    this.startTime = Math.min(this.startTime, call.startTime);
    this.endTime = Math.max(this.endTime, endOf(call));
    this.#areAllQueued &&= place.mayBeQueued && call.caller?.line === this.calls[0]?.caller?.line;
    // The first call through a queue may still be made at once, from the app's own stack.
    this.#areAllFrameless &&= call.caller !== undefined && (!call.caller.frames || this.count === 1);
  }

  /**
   * A queue starts the calls of many users in the async context of one, and the log then gives them all that parent.
   * One that starts them in turn gives itself away, since the rest come after that parent's end.
   */
  get mayBeOfManyUsers(): boolean {
    return this.#areAllQueued || (this.#areAllFrameless && this.hasOverlap);
  }
}

/** The series of one piece of work, by key. It reports each that is a fault when it is over. */
export class OpenSeries<Kind extends Series> {
  readonly #open = new Expiring<Kind>(REMEMBERED_MS, MOST_REMEMBERED, (series, isEarly) => {
    if (isEarly) this.reporter.noteLimit();
    this.#close(series);
  });
  /** A parent's cases wait for its closing line, which tells whether the calls may have been those of others. */
  readonly #held: Case[] = [];

  constructor(
    private readonly unit: UnitKind,
    private readonly reporter: Reporter,
    private readonly toCase: (series: Kind) => Case,
  ) {}

  /** The series that the next call belongs to: the open one if it `goesOn`, or else a new one. */
  next(key: string, time: number, goesOn: (series: Kind) => boolean, start: () => Kind): Kind {
    this.#open.advance(time);
    const open = this.#open.get(key);
    if (open && goesOn(open)) return open;
    if (open) this.#close(open);
    const series = start();
    this.#open.set(key, series);
    return series;
  }

  openCases(): Case[] {
    const open = [...this.#open.values()].filter((series) => this.#isSure(series)).map(this.toCase);
    return [...this.#held, ...open].filter(({ run }) => (run?.ending?.idlePeers ?? 0) < FEWEST_IDLE_PEERS);
  }

  #close(series: Kind): void {
    if (!this.#isSure(series)) return;
    if (this.unit === 'parent' && this.#held.length < MOST_HELD) this.#held.push(this.toCase(series));
    else this.reporter.add(this.toCase(series));
  }

  #isSure(series: Kind): boolean {
    return series.isFault && !(this.unit === 'parent' && series.mayBeOfManyUsers);
  }
}
