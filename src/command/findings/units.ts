// Finds the piece of work that a call belongs to, and ends each piece when no more of its calls can come.
import { UNKNOWN_TEST } from '../../contract/event';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import { Expiring } from '../resolve/expiring';
import { type Case, MOST_REMEMBERED, REMEMBERED_MS, type Reporter } from './finding';
import type { Places, TestPlace } from './places';
import { Unit } from './unit';

export class Units {
  readonly #ofRuns = new Map<ParentRun, Unit>();
  /** Those of tests and of processes, which have no closing line. */
  readonly #others = new Expiring<Unit>(REMEMBERED_MS, MOST_REMEMBERED, (unit, isEarly) => {
    if (isEarly) this.reporter.noteLimit();
    this.#close(unit);
  });
  /** By process, the test that its latest stack showed. */
  readonly #latestTests = new Expiring<TestPlace>(REMEMBERED_MS, MOST_REMEMBERED);

  constructor(
    private readonly places: Places,
    private readonly reporter: Reporter,
  ) {}

  add(call: ResolvedEvent, run: ParentRun | undefined): void {
    // A call that starts after its parent has ended may be anyone's.
    if (call.isLate) return;
    (run ? this.#ofRun(run) : this.#ofOther(call))?.add(call);
    if (run?.ending) this.addEnding(run);
  }

  /** A call that outlasts its parent comes after the closing line, which counts it. */
  addEnding(run: ParentRun): void {
    if (Number(this.#ofRuns.get(run)?.calls) >= Number(run.ending?.calls)) this.endRun(run);
  }

  endRun(run: ParentRun): void {
    const unit = this.#ofRuns.get(run);
    if (unit && this.#ofRuns.delete(run)) this.#close(unit);
  }

  advance(time: number): void {
    this.#others.advance(time);
    this.#latestTests.advance(time);
  }

  openCases(): Case[] {
    return [...this.#ofRuns.values(), ...this.#others.values()].flatMap((unit) => unit.openCases());
  }

  #ofRun(run: ParentRun): Unit {
    let unit = this.#ofRuns.get(run);
    if (!unit) {
      unit = new Unit('parent', run, this.places, this.reporter);
      this.#ofRuns.set(run, unit);
    }
    return unit;
  }

  #ofOther(call: ResolvedEvent): Unit | undefined {
    // A sampled log picks such calls one by one, so it may lack the write that came between two reads.
    if (sampleOf(call) !== undefined) return undefined;
    const { process, test } = call;
    if (test !== undefined && test !== UNKNOWN_TEST) return this.#named('test', `${process} ${test}`);
    const shown = this.places.testOf(call);
    if (shown) this.#latestTests.set(process, shown);
    const latest = shown ?? this.#latestTests.get(process);
    if (!latest) return this.#named('process', process);
    // A stack that shows no test has lost its outer frames, and so is taken for the latest test's if it shows a loop.
    if (latest.key === undefined || !(shown || this.places.of(call).isOneWork)) return undefined;
    return this.#named('test', `${process} ${latest.key}`);
  }

  #named(kind: 'test' | 'process', id: string): Unit {
    let unit = this.#others.get(id);
    if (!unit) {
      unit = new Unit(kind, undefined, this.places, this.reporter);
      this.#others.set(id, unit);
    }
    return unit;
  }

  #close(unit: Unit): void {
    for (const found of unit.openCases()) this.reporter.add(found);
  }
}
