// Ids that are plain words, as in /repos/acme/alpha, show only in how many values their segment takes.

const WORD = ':name';

/** What would fold these routes in production. */
export interface SuggestedRule {
  readonly match: string;
  readonly routes: readonly string[];
}

/** Calls to one route. The same route may be given several times. */
export interface SeenRoute {
  readonly service: string;
  readonly route: string;
  /** Any URL of the service. */
  readonly url: string | undefined;
  /** Where in the code they were made. Empty if the log does not say. */
  readonly place: string;
  readonly calls: number;
}

type Prefixes = Map<string, ReadonlySet<string>>;

interface Seen extends SeenRoute {
  readonly segments: readonly string[];
}

export class WordRoutes {
  /** By service: the prefixes after which a word is an id, each with the words that are none. */
  readonly #prefixes = new Map<string, Prefixes>();

  constructor(readonly seen: readonly SeenRoute[]) {
    const byService = new Map<string, Seen[]>();
    for (const each of seen) {
      const routes = byService.get(each.service) ?? [];
      byService.set(each.service, routes);
      routes.push({ ...each, segments: each.route.split('/') });
    }
    for (const [service, routes] of byService) {
      const prefixes: Prefixes = new Map();
      search(routes, [''], prefixes);
      if (prefixes.size > 0) this.#prefixes.set(service, prefixes);
    }
  }

  fold(service: string, route: string): string {
    const prefixes = this.#prefixes.get(service);
    if (!prefixes || !route.startsWith('/')) return route;
    const fold = (prefix: string, segment: string): string =>
      `${prefix}/${prefixes.get(prefix)?.has(segment) === false && segment !== '' ? WORD : segment}`;
    return route.split('/').slice(1).reduce(fold, '');
  }

  rules(): SuggestedRule[] {
    const byHost = new Map<string, Set<string>>();
    for (const { service, route, url = '' } of this.seen) {
      const folded = this.fold(service, route);
      if (folded === route) continue;
      const host = URL.parse(url)?.hostname ?? service;
      byHost.set(host, (byHost.get(host) ?? new Set()).add(folded));
    }
    return [...byHost].sort().map(([match, routes]) => ({ match, routes: [...routes].sort().slice(0, 50) }));
  }
}

/** All of `routes` start with `prefix`. */
function search(routes: readonly Seen[], prefix: readonly string[], found: Prefixes): void {
  if (routes.length < FROM_ONE_PLACE) return;
  const groups = new Map<string, Seen[]>();
  for (const route of routes) {
    const segment = route.segments[prefix.length];
    if (!segment) continue;
    const group = groups.get(segment) ?? [];
    groups.set(segment, group);
    group.push(route);
  }
  const literals = takesIds(groups, prefix) ? literalsAmong(groups) : undefined;
  if (literals) {
    found.set(prefix.join('/'), literals);
    search(
      [...groups].flatMap(([segment, group]) => (literals.has(segment) ? [] : group)),
      [...prefix, WORD],
      found,
    );
  }
  for (const [segment, group] of groups)
    if (!literals || literals.has(segment)) search(group, [...prefix, segment], found);
}

/** Such as `me` beside the names of users: a word that is called far more often than the others, or from a line of its own. */
function literalsAmong(groups: ReadonlyMap<string, readonly Seen[]>): Set<string> {
  const callsOf = (group: readonly Seen[]): number => group.reduce((sum, { calls }) => sum + calls, 0);
  const usual = [...groups.values()].map(callsOf).sort((a, b) => a - b)[groups.size >> 1] ?? 0;
  const values = valuesByPlace(groups);
  const hasOwnLine = (group: readonly Seen[]): boolean =>
    values.size < groups.size / 2 && group.every(({ place }) => values.get(place) === 1);
  return new Set(
    [...groups]
      .filter(([segment, group]) => segment !== WORD && (callsOf(group) > 100 * usual || hasOwnLine(group)))
      .map(([segment]) => segment),
  );
}

function valuesByPlace(groups: ReadonlyMap<string, readonly Seen[]>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const group of groups.values()) {
    for (const place of new Set(group.map((route) => route.place))) counts.set(place, (counts.get(place) ?? 0) + 1);
  }
  return counts;
}

const FROM_ONE_PLACE = 10;
const AFTER_A_COLLECTION = 20;
const ANYWHERE = 100;

/**
 * An API may well have dozens of endpoints side by side, so a count alone says little. It says more after
 * the name of a collection, and most when one line of code made all the calls.
 */
function takesIds(groups: ReadonlyMap<string, readonly Seen[]>, prefix: readonly string[]): boolean {
  if (groups.size >= ANYWHERE) return true;
  // What follows an id names a part of that thing.
  const isCollection = prefix.at(-1) !== ':id' && prefix.slice(-2).some((segment) => /^[a-z_-]+s$/i.test(segment));
  const needed = (place: string): number =>
    place === '' ? (isCollection ? AFTER_A_COLLECTION : ANYWHERE) : isCollection ? FROM_ONE_PLACE : 3 * FROM_ONE_PLACE;
  return [...valuesByPlace(groups)].some(([place, values]) => values >= needed(place));
}
