// What `--since`, `--until` and `--where` choose. It comes after resolving, so that it cuts no chain of retries.
import type { Totals } from '../../contract/log/totals';
import type { LoggedParentTotals, Writer } from '../read/parse';
import { type Call, type CountedCalls, textOf } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import type { Field, Filtered, Term } from './filter';
import { toFiltered } from './filtered-call';
import { callsWithin, runsWithin } from './part-of-totals';

/** A sampled log's totals of calls lack these. */
const OF_A_WRITTEN_CALL: readonly Field[] = ['words', 'caller', 'duration'];
/** These say whose work a call was, and so hold for all the calls of a run or for none. */
export const OF_A_RUN: readonly Field[] = ['parent', 'app', 'release', 'instance'];

export class Selection {
  readonly #needsMoreThanFacts: boolean;
  readonly #needsText: boolean;

  /** The times are epoch ms. A call is chosen by its start. */
  constructor(
    readonly terms: readonly Term[] = [],
    readonly since = Number.NEGATIVE_INFINITY,
    readonly until = Number.POSITIVE_INFINITY,
  ) {
    this.#needsMoreThanFacts = this.uses([...OF_A_WRITTEN_CALL, 'package']);
    this.#needsText = this.uses(['words']);
  }

  get isAll(): boolean {
    return this.terms.length === 0 && !Number.isFinite(this.since) && !Number.isFinite(this.until);
  }

  uses(fields: readonly Field[]): boolean {
    return this.terms.some(({ field }) => fields.includes(field));
  }

  /** With only the terms on these fields. */
  only(fields: readonly Field[]): Selection {
    return new Selection(
      this.terms.filter(({ field }) => fields.includes(field)),
      this.since,
      this.until,
    );
  }

  covers(time: number): boolean {
    return time >= this.since && time < this.until;
  }

  accepts(call: Call): boolean {
    if (!this.covers(call.event.startTime)) return false;
    return this.holdsFor(this.#needsMoreThanFacts ? toFiltered(call, this.#needsText) : call);
  }

  holdsFor(call: Filtered): boolean {
    return this.terms.every((term) => term.holds(call));
  }
}

/**
 * Hands on what a selection accepts. Where a sampled log's totals cannot be filtered so, they are left out, and each line
 * that was drawn at random stands for its share of them.
 */
export class Selecting implements Consumer {
  /** Whether the calls' counts, or the runs' counts, are estimates. */
  readonly estimates = { calls: false, runs: false };
  readonly #selected = new Map<ParentRun, number>();
  readonly #takesCountedCalls: boolean;
  readonly takesCountedRuns: boolean;

  constructor(
    private readonly selection: Selection,
    private readonly consumer: Required<Consumer>,
  ) {
    this.#takesCountedCalls = !selection.uses(OF_A_WRITTEN_CALL);
    this.takesCountedRuns = selection.terms.every(({ field }) => OF_A_RUN.includes(field));
  }

  addCalls(calls: readonly Call[], run: ParentRun | undefined): void {
    const selected = this.selection.isAll ? calls : calls.filter((call) => this.selection.accepts(call));
    const [first] = selected;
    if (!first) return;
    if (run && !this.selection.isAll) this.#selected.set(run, (this.#selected.get(run) ?? 0) + selected.length);
    this.consumer.addCalls(selected, run, this.#takesCountedCalls ? 1 : weightOf(first.event));
  }

  endRun(run: ParentRun, calls: number): void {
    const selected = this.selection.isAll ? calls : (this.#selected.get(run) ?? 0);
    this.#selected.delete(run);
    this.consumer.endRun(run, selected, this.takesCountedRuns ? 1 : weightOf(run.writer));
  }

  addCountedCalls(counted: CountedCalls): void {
    const isTaken = this.#takesCountedCalls;
    if (isTaken && !this.selection.holdsFor(counted)) return;
    const totals = this.#taken(counted.totals, 'calls', isTaken, callsWithin);
    if (totals) this.consumer.addCountedCalls({ ...counted, totals });
  }

  addCountedRuns(totals: LoggedParentTotals): void {
    const isTaken = this.takesCountedRuns;
    const [app, release, instance] = [totals.app, totals.release, totals.instance].map(textOf);
    if (isTaken && !this.selection.holdsFor({ parent: totals.name, app, release, instance } as Filtered)) return;
    const taken = this.#taken(totals, 'runs', isTaken, runsWithin);
    if (taken) this.consumer.addCountedRuns(taken);
  }

  /** What is taken of a line of totals. One that reaches over an end of the stretch is cut there. */
  #taken<Line extends Totals>(
    line: Line,
    of: 'calls' | 'runs',
    isTaken: boolean,
    cut: (line: Line, stretch: Selection) => Line | undefined,
  ): Line | undefined {
    const { since, until } = this.selection;
    if (line.lastStartTime < since || line.startTime >= until) return undefined;
    if (isTaken && line.startTime >= since && line.lastStartTime < until) return line;
    this.estimates[of] = true;
    return isTaken ? cut(line, this.selection) : undefined;
  }
}

export function weightOf(writer: Writer): number {
  return writer.drawn ? 1 / (sampleOf(writer) || 1) : 1;
}
