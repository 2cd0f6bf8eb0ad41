import type { WordRoutes } from '../aggregate/word-routes';
import { asideOf } from '../resolve/aside';
import { type ResolvedEvent, unjoinedCall } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import type { Selection } from '../select/selection';
import { Connections } from './connections';
import type { Case, Finding, FindingKind, Reporter } from './finding';
import { type Merged, MergedCases, OF_A_PLACE, toFindings } from './merging';
import { Places } from './places';
import { KnownRetries } from './retries';
import { judgeSingleCall, unreadCase } from './single-call';
import { Units } from './units';

/** A mock's answer says nothing of connections or time, and no secret went over the wire to it. */
const OF_A_MOCKED_CALL: ReadonlySet<FindingKind> = new Set([
  'unsafe-retry',
  'n-plus-one',
  'repeated-get',
  'deprecated',
]);
const CUT_SHORT =
  'Too many different calls came at once to compare them all, so some findings may be missing or too small.';

/** Shows each call to the detectors, and collects what they find. */
export class Findings implements Consumer {
  readonly #cases = new MergedCases();
  /** A run's cases wait until its name is final. */
  readonly #unnamed = new Map<ParentRun, MergedCases>();
  readonly #guilty = new WeakMap<Finding, readonly ResolvedEvent[]>();
  #isCutShort = false;
  readonly #reporter: Reporter = {
    add: (found) => this.#add(found),
    noteLimit: () => {
      this.#isCutShort = true;
    },
  };
  readonly #places = new Places();
  readonly #units = new Units(this.#places, this.#reporter);
  readonly #connections = new Connections(this.#places, this.#reporter);
  readonly #retries = new KnownRetries(this.#reporter);

  /** Detectors see every call, since one that is not selected may show that another is no fault. The selection is of cases. */
  constructor(private readonly selection: Selection) {}

  addEvent(call: ResolvedEvent, run: ParentRun | undefined): void {
    judgeSingleCall(call, run, this.#reporter);
    this.#retries.add(call, run);
    this.#units.add(call, run);
    if (!call.mocked) this.#connections.add(call, run);
  }

  addUnread(call: ResolvedEvent, run: ParentRun | undefined): void {
    this.#add(unreadCase(call, run, call.duration));
    this.#connections.addUnread(call);
  }

  addEnding(run: ParentRun): void {
    this.#addNamed(run);
    this.#units.addEnding(run);
  }

  endRun(run: ParentRun): void {
    this.#units.endRun(run);
    this.#addNamed(run);
  }

  advance(time: number): void {
    for (const detector of [this.#units, this.#connections, this.#retries]) detector.advance(time);
  }

  /** The findings as they would be if the log ended here. `words` folds the routes that they show. */
  list(words: WordRoutes): Finding[] {
    const open = [...this.#units.openCases(), ...this.#connections.openCases()].filter((found) => this.#counts(found));
    const unnamed = [...this.#unnamed].flatMap(([run, cases]) => named(cases, run));
    return toFindings([...this.#cases.values(), ...unnamed, ...open.map(toMerged)], words).map(([finding, worst]) => {
      this.#guilty.set(finding, worst.calls ? [...worst.calls] : [worst.call]);
      return finding;
    });
  }

  /** For a finding that `list` gave, the calls of its worst case: at most a few dozen, in the order of their ends. */
  callsOf(finding: Finding): readonly ResolvedEvent[] {
    return this.#guilty.get(finding) ?? [];
  }

  /** A sentence for the report, if a limit has dropped something. */
  notes(): string[] {
    return this.#isCutShort || this.#cases.isCutShort ? [CUT_SHORT] : [];
  }

  #counts({ kind, call, calls = [call], run }: Case): boolean {
    if ((call.mocked && !OF_A_MOCKED_CALL.has(kind)) || asideOf(call)) return false;
    return this.selection.isAll || calls.some((each) => this.selection.accepts(unjoinedCall(each, run)));
  }

  #add(found: Case): void {
    if (!this.#counts(found)) return;
    const { run, kind, call } = found;
    const waits = run && !run.ending && !call.isLate && OF_A_PLACE.has(kind);
    if (waits && !this.#unnamed.has(run)) this.#unnamed.set(run, new MergedCases());
    ((waits && this.#unnamed.get(run)) || this.#cases).add(toMerged(found));
  }

  #addNamed(run: ParentRun): void {
    const cases = this.#unnamed.get(run);
    if (!cases) return;
    this.#unnamed.delete(run);
    this.#isCutShort ||= cases.isCutShort;
    for (const merged of named(cases, run)) this.#cases.add(merged);
  }
}

function toMerged(found: Case): Merged {
  return { worst: found, parent: found.call.isLate ? undefined : found.run?.name, count: found.count ?? 1 };
}

function named(cases: MergedCases, { name }: ParentRun): Merged[] {
  return cases.values().map((merged) => ({ ...merged, parent: name }));
}
