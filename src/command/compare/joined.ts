// Lays the two sides next to each other, by route and by parent.
import type { Caller } from '../../contract/event';
import { routeOf, withModelsFolded } from '../../sanitize/routes/index';
import { OTHER } from '../aggregate/kinds';
import { foldingNames } from '../aggregate/parent-names';
import { type CallCell, type RunCell, sumOfCells } from '../aggregate/rows';
import { entryOf } from '../aggregate/sums';
import { type SeenRoute, WordRoutes } from '../aggregate/word-routes';
import type { CallFacts } from '../resolve/call';
import { subjectOf } from '../resolve/names';
import type { Stack } from '../resolve/stacks';
import { type Addressed, foldChangingWords } from './changing-words';
import type { Route } from './comparison';
import type { KeptRun } from './kept-runs';
import { mapPair, onBoth, otherThan, type Pair, pairOf, SIDES, type SideName, sumBy } from './pair';
import type { Side } from './side';
import { routeName } from './wording';

/** The calls to one destination. */
export interface Row {
  readonly route: Route;
  readonly cells: Pair<CallCell[]>;
  /** The parents and tests that call it, on either side. */
  readonly works: Set<Work>;
}

/** What a parent or a test did on one side. A run that made no call is not in a log, and so not here. */
export class Runs {
  count = 0;
  readonly cells: RunCell[] = [];
  readonly calls = new Map<Row, number>();
  /** Some of the runs, or all, each with its calls. */
  readonly kept: Map<Row, number>[] = [];
  readonly polled = new Set<Row>();
  /** Those of the kept runs' calls. */
  readonly stacks = new Set<Stack | undefined>();

  /** The calls to a route for each run that calls it. */
  burstOf(row: Row): number {
    const calling = this.kept.filter((run) => run.has(row));
    const fromKept = sumBy(calling, (run) => run.get(row) ?? 0) / calling.length;
    return Math.max(1, fromKept || (this.calls.get(row) ?? 0) / this.count || 1);
  }
}

export interface Work extends Pair<Runs> {
  /** It has neither for the calls of a script. */
  readonly name: { readonly parent?: string; readonly test?: string };
}

/** A longer log with no parents may be a server's, whose totals follow its traffic. */
const LONGEST_SCRIPT_MS = 5 * 60_000;
/** The share of parents that run as often as before when a suite is run again. The others have gained or lost a test. */
const KEPT_IN_A_REPEAT = 0.8;
const ODDS_OF_A_REPEAT = 100;

export const callsIn = (cells: readonly CallCell[]): number => sumBy(cells, ([, , { calls }]) => calls);

/** The line whose calls took the most time. */
export function callerOf(cells: readonly CallCell[]): { caller?: Caller } {
  const caller = sumOfCells(cells).lines[0]?.caller;
  return caller ? { caller } : {};
}

export class Joined {
  readonly words: WordRoutes;
  readonly rows: Row[];
  readonly parents = new Map<string, Work>();
  readonly works: Work[];
  readonly hasParents: Pair<boolean>;
  readonly hasCallers: Pair<boolean>;
  /** Whether both sides did the same work, as two runs of a test suite do. Then a single call is no chance. */
  readonly isRepeat: boolean;
  /** The calls of each side to the routes that both have, as a measure of its traffic. */
  readonly traffic: Pair<number>;
  readonly #bySubject = new Map<string, Row>();
  /** By the names that the logs have, which may be several for one parent. */
  readonly #byName = new Map<string, Work>();

  constructor(readonly sides: Pair<Side>) {
    const kinds = mapPair(sides, ({ cells }) => [...cells.calls.rows.keys()]);
    this.hasParents = mapPair(kinds, (all) => all.some(({ parent }) => parent !== undefined));
    this.hasCallers = mapPair(kinds, (all) => all.some(({ stack }) => stack));
    const seen = mapPair(sides, ({ cells }) => cells.routes());
    const spell = pairOf((side) => spellingBeside(seen[otherThan(side)]));
    this.words = new WordRoutes(
      SIDES.flatMap((side) => seen[side].map((each) => ({ ...each, route: spell[side](each.route) }))),
    );
    this.rows = this.#joinRoutes(kinds, spell);
    const tests = new Map<string, Work>();
    for (const side of SIDES) {
      if (onBoth(this.hasParents, Boolean)) this.#addParents(side);
      for (const { name, file, run } of sides[side].runs.tests.values())
        this.#addWhole(
          entryOf(tests, `${file} ${name}`, () => newWork({ test: name })),
          side,
          run,
        );
    }
    this.works = [...this.parents.values(), ...tests.values()];
    const shared = this.rows.filter(({ cells }) => onBoth(cells, ({ length }) => length));
    this.traffic = pairOf((side) => 1 + sumBy(shared, ({ cells }) => callsIn(cells[side])));
    this.isRepeat = this.#isRepeat();
    const isScript = onBoth(sides, (side) => durationOf(side) < LONGEST_SCRIPT_MS && side.sample === undefined);
    if (!isScript || !this.isRepeat || this.hasParents.before || this.hasParents.after || tests.size > 0) return;
    const script = newWork({});
    for (const side of SIDES) this.#addWhole(script, side, sides[side].runs.script);
    this.works.push(script);
  }

  /** A log from before parents were known can only be compared as if neither had them. */
  workOf({ parent }: { readonly parent?: string | undefined }): Work | undefined {
    return parent === undefined ? undefined : (this.#byName.get(parent) ?? this.parents.get(parent));
  }

  /** It takes a subject with or without its port, and with or without its words folded. */
  rowFor(subject: string): Row | undefined {
    return this.#bySubject.get(subject);
  }

  #joinRoutes(kinds: Pair<readonly CallFacts[]>, spell: Pair<(route: string) => string>): Row[] {
    const addressed = pairOf((side) =>
      kinds[side]
        .filter(({ route }) => route !== OTHER)
        .map((kind): Addressed & { kind: CallFacts } => ({
          kind,
          service: this.sides[side].services.get(kind.service)?.name ?? kind.service,
          method: kind.method,
          route: this.words.fold(kind.service, spell[side](kind.route)),
        })),
    );
    foldChangingWords(addressed);
    const rows = new Map<string, Row>();
    for (const side of SIDES) {
      for (const { kind, ...address } of addressed[side]) {
        const route = { ...address, ...(kind.operation !== undefined && { operation: kind.operation }) };
        const row = entryOf(rows, routeName(route), (): Row => ({ route, cells: pairOf(() => []), works: new Set() }));
        for (const [start, tally] of this.sides[side].cells.calls.rows.get(kind) ?? [])
          row.cells[side].push([kind, start, tally]);
        for (const service of [kind.service, route.service])
          for (const path of [kind.route, this.words.fold(kind.service, kind.route)])
            this.#bySubject.set(subjectOf({ ...kind, service, route: path }), row);
      }
    }
    return [...rows].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
  }

  #addParents(side: SideName): void {
    const { cells, runs } = this.sides[side];
    const fold = foldingNames(SIDES.flatMap((each) => [...this.sides[each].cells.guessedNames]));
    for (const cell of cells.runs.cells()) {
      const [{ name }, , tally] = cell;
      if (name === OTHER) continue;
      const work = entryOf(this.#byName, name, () =>
        entryOf(this.parents, fold(name), () => newWork({ parent: fold(name) })),
      );
      const own = work[side];
      own.cells.push(cell);
      own.count += tally.runs;
    }
    for (const [name, work] of this.#byName) for (const run of runs.of(name)) this.#keep(work[side], run);
    for (const row of this.rows) {
      for (const [kind, , { calls }] of row.cells[side]) {
        const work = this.workOf(kind);
        if (work) addCalls(work, side, row, calls);
      }
    }
  }

  /** A run that cells know nothing of. */
  #addWhole(work: Work, side: SideName, run: KeptRun): void {
    work[side].count++;
    for (const [row, calls] of this.#keep(work[side], run)) addCalls(work, side, row, calls);
  }

  #keep({ kept, polled, stacks }: Runs, { routes }: KeptRun): Map<Row, number> {
    const calls = new Map<Row, number>();
    for (const [subject, made] of routes) {
      const folded = { ...made, client: '', route: this.words.fold(made.service, made.route) };
      const row = this.rowFor(subject) ?? this.rowFor(subjectOf(folded));
      if (row) calls.set(row, (calls.get(row) ?? 0) + made.calls);
      if (row && made.repeats) polled.add(row);
      for (const stack of made.stacks) stacks.add(stack);
    }
    kept.push(calls);
    return calls;
  }

  /** Real traffic next to never gives the same counts twice. */
  #isRepeat(): boolean {
    const lone = ({ cells }: Row): Pair<number> =>
      mapPair(cells, (all) => callsIn(all.filter(([kind]) => !this.workOf(kind))));
    const hasTests = this.works.some(({ name }) => name.test !== undefined);
    const counts = [
      ...this.works.map((work) => mapPair(work, ({ count }) => count)),
      ...(hasTests ? [] : this.rows.map(lone)),
    ];
    const equal = sumBy(counts, ({ before, after }) => (before === after ? before : 0));
    if (2 * equal < sumBy(counts, ({ before, after }) => Math.min(before, after))) return false;
    // A few small counts agree by chance. Two random counts around n are equal once in √(4πn) times.
    const runs = counts.slice(0, this.works.length).filter((count) => onBoth(count, Boolean));
    if (runs.length === 0) return this.parents.size === 0;
    const evidence = sumBy(runs, ({ before, after }) =>
      Math.log(before === after ? KEPT_IN_A_REPEAT * Math.sqrt(4 * Math.PI * before) : 1 - KEPT_IN_A_REPEAT),
    );
    return runs.every(({ before, after }) => before === after) || evidence >= Math.log(ODDS_OF_A_REPEAT);
  }
}

export const durationOf = ({ cells }: Side): number => Math.max(0, cells.endTime - cells.startTime);

/** Earlier releases knew fewer kinds of id, and took the name of a model for one. That is no change of the app. */
function spellingBeside(other: readonly SeenRoute[]): (route: string) => string {
  const known = new Set(other.map(({ route }) => route));
  return (route) => {
    if (known.has(route) || !route.startsWith('/')) return route;
    const earlier = withModelsFolded(route);
    return known.has(earlier) ? earlier : routeOf(route, []);
  };
}

const newWork = (name: Work['name']): Work => ({ name, before: new Runs(), after: new Runs() });

function addCalls(work: Work, side: SideName, row: Row, calls: number): void {
  work[side].calls.set(row, (work[side].calls.get(row) ?? 0) + calls);
  row.works.add(work);
}
