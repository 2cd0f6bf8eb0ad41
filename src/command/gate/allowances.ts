// Which entries of the baseline cover each destination of a run, and what they allow.

import { entryOf } from '../aggregate/sums';
import type { AllowedDestination } from './baseline';
import {
  type Addressed,
  addUp,
  type CallsMade,
  type Destination,
  nameOf,
  TEST,
  type Work,
  type WorkRun,
} from './destination';
import {
  hasPlaceholder,
  joinPatterns,
  joinTexts,
  type Pattern,
  PatternSet,
  plainTextOf,
  routePattern,
  textPattern,
} from './patterns';
import { parentSpelling, type Reading } from './reading';
import { earlierRoutesOf, hadWrongParents, isNewlyFolded, isNewOperation } from './version-1';

function fieldsOf({ service, route = '', method = '', operation = '' }: Addressed): [string, string, string, string] {
  return [service.toLowerCase(), route, method.toUpperCase(), operation];
}

export function patternOf(entry: Addressed): Pattern {
  const [service, route, method, operation] = fieldsOf(entry);
  return joinPatterns(textPattern(service), routePattern(route), textPattern(method), textPattern(operation));
}

/** The key of an entry that holds the budget of a test or of a script. */
export function budgetKeyOf(work: Exclude<Work, string>): 'perTest' | 'perScript' {
  return work === TEST ? 'perTest' : 'perScript';
}

/** Makes the entries' lists ready to be asked. Many entries have equal lists, and share them. */
class Lists {
  readonly #packages = new Map<string, PatternSet<string>>();
  readonly #budgets = new Map<string, PatternSet<number>>();

  constructor(readonly reading: Reading) {}

  packagesOf({ packages = [] }: AllowedDestination): PatternSet<string> {
    return entryOf(this.#packages, JSON.stringify(packages), () => {
      const set = new PatternSet<string>();
      for (const allowed of packages) set.add(textPattern(allowed), allowed);
      return set;
    });
  }

  budgetsOf({ parents = {} }: AllowedDestination): PatternSet<number> {
    return entryOf(this.#budgets, JSON.stringify(parents), () => {
      const set = new PatternSet<number>();
      for (const [name, calls] of Object.entries(parents)) {
        set.add(this.reading.parentPattern(name), calls);
        const renamed = this.reading.renamedParent(name);
        if (renamed !== undefined) set.add(textPattern(renamed), calls);
      }
      return set;
    });
  }
}

/** One entry of `destinations`, ready to be asked. */
export class Allowance {
  #budgets: PatternSet<number> | undefined;

  /** `wildcard` is its pattern, unless that stands for one destination alone. */
  constructor(
    readonly entry: AllowedDestination,
    readonly position: number,
    readonly wildcard: Pattern | undefined,
    private readonly lists: Lists,
  ) {}

  allowsPackage(name: string): boolean {
    return this.lists.packagesOf(this.entry).matching(name).length > 0;
  }

  /** `undefined` if the entry has none for this work. */
  budgetOf(work: Work): number | undefined {
    if (typeof work !== 'string') return this.entry[budgetKeyOf(work)];
    const { reading } = this.lists;
    this.#budgets ??= this.lists.budgetsOf(this.entry);
    const own = reading.namesOf(work).flatMap((name) => this.#budgets?.matching(name) ?? []);
    const standIns = reading.standInsOf(work).map((names) => this.budgetsOfParents((name) => names.has(name)));
    return most([...own, ...(standIns.find((budgets) => budgets.length > 0) ?? [])]);
  }

  budgetsOfParents(isWanted: (name: string) => boolean = () => true): number[] {
    return Object.entries(this.entry.parents ?? {}).flatMap(([name, calls]) =>
      isWanted(parentSpelling(name)) ? calls : [],
    );
  }
}

/** Destinations whose calls count together, with the entries that cover them. */
export class Coverage {
  constructor(
    /** What to call the destinations in a message about their budget. */
    readonly name: string,
    readonly destinations: Destination[],
    /** Empty for a new destination. Those with no wildcard come first. */
    readonly allowances: readonly Allowance[],
    private readonly reading: Reading,
  ) {}

  allowsPackage(name: string): boolean {
    return this.allowances.some((allowance) => allowance.allowsPackage(name));
  }

  /** `undefined` where the calls of this work are not counted. */
  budgetOf(work: Work): number | undefined {
    const budget = this.#combine((allowance) => allowance.budgetOf(work));
    if (typeof work !== 'string') return budget;
    if (!this.reading.isVersion1) return budget ?? 0;
    const generous = this.#combine((allowance) => most(allowance.budgetsOfParents()));
    if (this.destinations.some(hadWrongParents)) return generous;
    // Requests on Lambda were no parents to 0.3.0.
    return generous === undefined && this.reading.isUnlistedRequest(work) ? undefined : (budget ?? 0);
  }

  /** For each kind of work, the most calls that one run of it made to these destinations. */
  mostCalls(): readonly CallsMade[] {
    const [only, second] = this.destinations;
    if (only && !second) return only.most;
    const records = new Map<Work, CallsMade>();
    const note = (made: CallsMade): void => {
      if (made.calls > (records.get(made.run.work)?.calls ?? 0)) records.set(made.run.work, made);
    };
    const sums = new Map<WorkRun, CallsMade>();
    for (const destination of this.destinations) {
      for (const made of destination.most) note(made);
      for (const share of destination.shares) {
        const sum = addUp(sums.get(share.run), share);
        sums.set(share.run, sum);
        note(sum);
      }
    }
    return [...records.values()];
  }

  /** The largest budget holds. But routes that had an entry each may be one route today, and their budgets add up. */
  #combine(budgetOf: (allowance: Allowance) => number | undefined): number | undefined {
    const budgets: number[] = [];
    const byRoute = new Map<string | undefined, number>();
    for (const allowance of this.allowances) {
      const budget = budgetOf(allowance);
      if (budget === undefined) continue;
      budgets.push(budget);
      const { route } = allowance.entry;
      if (!allowance.wildcard) byRoute.set(route, Math.max(byRoute.get(route) ?? 0, budget));
    }
    return most(budgets.concat(budgets.length > 0 ? [...byRoute.values()].reduce((sum, calls) => sum + calls, 0) : []));
  }
}

export function cover(
  entries: readonly AllowedDestination[],
  seen: readonly Destination[],
  reading: Reading,
): Coverage[] {
  const index = new EntryIndex(entries, seen, reading);
  const coverages = new Map<string, Coverage>();
  for (const destination of seen) {
    let { operation } = destination;
    let allowances = index.covering(destination);
    if (allowances.length === 0 && reading.isVersion1 && isNewOperation(operation)) {
      allowances = index.covering({ ...destination, operation: undefined });
      if (allowances.length > 0) operation = undefined;
    }
    const name = nameOf({ ...destination, operation, route: budgetRouteOf(destination, allowances) });
    const key = joinTexts(name, allowances.map(({ position }) => position).join());
    if (!coverages.get(key)?.destinations.push(destination))
      coverages.set(key, new Coverage(name, [destination], allowances, reading));
  }
  return [...coverages.values()];
}

class EntryIndex {
  readonly #all: Allowance[] = [];
  readonly #patterns = new PatternSet<Allowance>();

  constructor(
    entries: readonly AllowedDestination[],
    seen: readonly Destination[],
    private readonly reading: Reading,
  ) {
    const lists = new Lists(reading);
    const seenTexts = new Set(entries.length > 0 ? seen.map((destination) => joinTexts(...fieldsOf(destination))) : []);
    for (const [position, entry] of entries.entries()) {
      // A host rule's `/users/:user` is a route like any other, so an entry that spells it stands for that route alone.
      const text = joinTexts(...fieldsOf(entry));
      const isSeen = seenTexts.has(text);
      const pattern = isSeen ? [text] : patternOf(entry);
      const allowance = new Allowance(entry, position, plainTextOf(pattern) === undefined ? pattern : undefined, lists);
      this.#all.push(allowance);
      this.#patterns.add(pattern, allowance);
      const route = isSeen || entry.route === undefined ? undefined : reading.currentRoute(entry.route);
      if (route !== undefined && route !== entry.route) this.#patterns.add(patternOf({ ...entry, route }), allowance);
    }
  }

  covering(destination: Destination): Allowance[] {
    const found = this.reading
      .spellingsOf(destination.route)
      .flatMap((route) => this.#patterns.matching(joinTexts(...fieldsOf({ ...destination, route }))));
    const isJoined = this.reading.isVersion1 && isNewlyFolded(destination.route);
    return [...new Set(isJoined ? [...this.#joinedInto(destination), ...found] : found)];
  }

  #joinedInto(destination: Destination): Allowance[] {
    const routes = earlierRoutesOf(destination.route);
    const textAround = (target: Addressed): string => joinTexts(...fieldsOf({ ...target, route: '' }));
    const wanted = textAround(destination);
    return this.#all.filter(({ entry }) => routes.test(entry.route ?? '') && textAround(entry) === wanted);
  }
}

/**
 * `/items/:sku` is one route, so the calls to `/items/apple` and `/items/pear` share its budget.
 * `/admin/*` is many routes, and its budget holds for each row that the report shows.
 */
function budgetRouteOf({ route, shownRoute }: Destination, [first]: readonly Allowance[]): string {
  if (!first?.wildcard) return route;
  const { route: written = '' } = first.entry;
  return hasPlaceholder(first.wildcard) && !written.includes('*') ? written : shownRoute;
}

function most(counts: readonly number[]): number | undefined {
  return counts.length > 0 ? counts.reduce((a, b) => Math.max(a, b)) : undefined;
}
