// Which entries of the baseline cover each destination of a run, and what they allow.

import type { AllowedDestination } from './baseline';
import { type CallsMade, type Destination, nameOf } from './destinations';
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
import type { Reading } from './reading';

type EntryScope = Pick<Destination, 'service'> & Partial<Pick<Destination, 'method' | 'route' | 'operation'>>;

function fieldsOf({ service, route = '', method = '', operation = '' }: EntryScope): [string, string, string, string] {
  return [service.toLowerCase(), route, method.toUpperCase(), operation];
}

export function patternOf(entry: EntryScope): Pattern {
  const [service, route, method, operation] = fieldsOf(entry);
  return joinPatterns(textPattern(service), routePattern(route), textPattern(method), textPattern(operation));
}

/** One entry of `destinations`, ready to be asked. */
export class Allowance {
  #packages: PatternSet<string> | undefined;
  #budgets: PatternSet<number> | undefined;

  constructor(
    readonly entry: AllowedDestination,
    readonly position: number,
    readonly pattern: Pattern,
    private readonly reading: Reading,
  ) {}

  get hasWildcard(): boolean {
    return plainTextOf(this.pattern) === undefined;
  }

  allowsPackage(name: string): boolean {
    if (!this.#packages) {
      this.#packages = new PatternSet();
      for (const allowed of this.entry.packages ?? []) this.#packages.add(textPattern(allowed), allowed);
    }
    return this.#packages.matching(name).length > 0;
  }

  budgetOf(parent: string): number {
    if (!this.#budgets) {
      this.#budgets = new PatternSet();
      for (const [name, calls] of Object.entries(this.entry.parents ?? {})) {
        this.#budgets.add(this.reading.parentPattern(name), calls);
        const renamed = this.reading.renamedParent(name);
        if (renamed !== undefined) this.#budgets.add(textPattern(renamed), calls);
      }
    }
    const budgets = this.#budgets;
    return most(this.reading.namesOf(parent).flatMap((name) => budgets.matching(name)));
  }
}

/** Destinations whose calls count together, with the entries that cover them. */
export class Coverage {
  readonly destinations: Destination[] = [];

  constructor(
    /** What to call the destinations in a message about their budget. */
    readonly name: string,
    /** Empty for a new destination. Those with no wildcard come first. */
    readonly allowances: readonly Allowance[],
  ) {}

  allowsPackage(name: string): boolean {
    return this.allowances.some((allowance) => allowance.allowsPackage(name));
  }

  budgetOf(parent: string): number {
    const budgets = this.allowances.map((allowance) => allowance.budgetOf(parent));
    // Routes that had an entry each may be one route today, as when their ids are now folded. Their budgets add up.
    const byRoute = new Map<string | undefined, number>();
    for (const [index, { hasWildcard, entry }] of this.allowances.entries())
      if (!hasWildcard) byRoute.set(entry.route, Math.max(byRoute.get(entry.route) ?? 0, budgets[index] ?? 0));
    return most([...budgets, [...byRoute.values()].reduce((sum, calls) => sum + calls, 0)]);
  }

  /** By a parent's name, the most calls that one run of it made to these destinations. */
  callsByParent(): Map<string, CallsMade> {
    const mostMade = new Map<string, CallsMade>();
    const note = (parent: string, made: CallsMade): void => {
      if (made.calls > (mostMade.get(parent)?.calls ?? 0)) mostMade.set(parent, made);
    };
    const sums = new Map<object, number>();
    for (const { parents, shares } of this.destinations) {
      for (const [parent, made] of parents) note(parent, made);
      for (const [run, { calls, caller }] of shares) {
        const sum = (sums.get(run) ?? 0) + calls;
        sums.set(run, sum);
        note(run.parent, { calls: sum, caller });
      }
    }
    return mostMade;
  }
}

export function cover(
  entries: readonly AllowedDestination[],
  seen: readonly Destination[],
  reading: Reading,
): Coverage[] {
  const index = indexOf(entries, seen, reading);
  const coverages = new Map<string, Coverage>();
  for (const destination of seen) {
    const routes = new Set([destination.route, reading.earlierRoute(destination.route)]);
    const found = [...routes].flatMap((route) => index.matching(joinTexts(...fieldsOf({ ...destination, route }))));
    const allowances = [...new Set(found)];
    const name = nameOf({ ...destination, route: budgetRouteOf(destination, allowances) });
    const key = joinTexts(name, allowances.map(({ position }) => position).join());
    const coverage = coverages.get(key) ?? new Coverage(name, allowances);
    coverages.set(key, coverage);
    coverage.destinations.push(destination);
  }
  return [...coverages.values()];
}

function indexOf(
  entries: readonly AllowedDestination[],
  seen: readonly Destination[],
  reading: Reading,
): PatternSet<Allowance> {
  const seenTexts = new Set(seen.map((destination) => joinTexts(...fieldsOf(destination))));
  const index = new PatternSet<Allowance>();
  for (const [position, entry] of entries.entries()) {
    // A host rule's `/users/:user` is a route like any other, so an entry that spells it stands for that route alone.
    const text = joinTexts(...fieldsOf(entry));
    const isSeen = seenTexts.has(text);
    const allowance = new Allowance(entry, position, isSeen ? [text] : patternOf(entry), reading);
    index.add(allowance.pattern, allowance);
    const route = isSeen || entry.route === undefined ? undefined : reading.currentRoute(entry.route);
    if (route !== undefined && route !== entry.route) index.add(patternOf({ ...entry, route }), allowance);
  }
  return index;
}

/**
 * `/items/:sku` is one route, so the calls to `/items/apple` and `/items/pear` share its budget.
 * `/admin/*` is many routes, and its budget holds for each row that the report shows.
 */
function budgetRouteOf({ route, shownRoute }: Destination, [first]: readonly Allowance[]): string {
  if (!first?.hasWildcard) return route;
  const { route: written = '' } = first.entry;
  return hasPlaceholder(first.pattern) && !written.includes('*') ? written : shownRoute;
}

function most(counts: readonly number[]): number {
  return counts.reduce((a, b) => Math.max(a, b), 0);
}
