// Ids that are plain words, as in /repos/acme/alpha, show only in how many values their segment takes.
import type { LoggedEvent } from '../read/parse';
import { signatureOf } from './places';

const MAX_ROUTES = 20_000;
const WORD = ':name';

/** What would fold these routes in production. */
export interface SuggestedRule {
  readonly match: string;
  readonly routes: readonly string[];
}

type Prefixes = Map<string, ReadonlySet<string>>;

interface Seen {
  readonly segments: readonly string[];
  readonly host: string;
  /** Where in the code its first call was made, if the log says. */
  readonly place: string;
  calls: number;
}

export class WordRoutes {
  /** By service, and then by route. */
  readonly #seen = new Map<string, Map<string, Seen>>();
  #count = 0;
  /** The prefixes as text, to tell whether learning has changed them. */
  #learned: string | undefined;
  /** By service: the prefixes after which a word is an id, each with the words that are none. */
  readonly #prefixes = new Map<string, Prefixes>();

  note({ service, route, url = '', caller }: LoggedEvent): void {
    if (service === undefined || !route) return;
    const known = this.#seen.get(service)?.get(route);
    if (known) known.calls++;
    if (known || this.#count >= MAX_ROUTES) return;
    const routes = this.#seen.get(service) ?? new Map();
    const host = URL.parse(url)?.hostname ?? service;
    this.#seen.set(
      service,
      routes.set(route, { segments: route.split('/'), host, place: signatureOf(caller), calls: 1 }),
    );
    this.#count++;
  }

  fold(service: string | undefined, route: string): string {
    if (this.#learned === undefined) this.learn();
    const prefixes = this.#prefixes.get(service ?? '');
    if (!prefixes) return route;
    const fold = (prefix: string, segment: string): string =>
      `${prefix}/${prefixes.get(prefix)?.has(segment) === false && segment !== '' ? WORD : segment}`;
    return route.split('/').slice(1).reduce(fold, '');
  }

  rules(): SuggestedRule[] {
    const byHost = new Map<string, Set<string>>();
    for (const [service, routes] of this.#seen) {
      for (const [route, { host }] of routes) {
        const folded = this.fold(service, route);
        if (folded !== route) byHost.set(host, (byHost.get(host) ?? new Set()).add(folded));
      }
    }
    return [...byHost].sort().map(([match, routes]) => ({ match, routes: [...routes].sort().slice(0, 50) }));
  }

  /** Decides anew, from all the routes noted so far. Gives whether that has changed what `fold` answers. */
  learn(): boolean {
    this.#prefixes.clear();
    for (const [service, routes] of this.#seen) {
      const prefixes: Prefixes = new Map();
      search([...routes.values()], [''], prefixes);
      if (prefixes.size > 0) this.#prefixes.set(service, prefixes);
    }
    const before = this.#learned;
    this.#learned = JSON.stringify(this.#prefixes, (_, value) =>
      value instanceof Map || value instanceof Set ? [...value] : value,
    );
    return this.#learned !== before;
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
    [...groups].filter(([, group]) => callsOf(group) > 100 * usual || hasOwnLine(group)).map(([segment]) => segment),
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
