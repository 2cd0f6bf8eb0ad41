// A timeline for each route, and for each of its instances, addresses and releases, in bounded memory.
import { entryOf } from '../aggregate/sums';
import { WordRoutes } from '../aggregate/word-routes';
import type { CallFacts } from '../resolve/call';
import type { Slice } from './slice';
import { Timeline, Timelines } from './timeline';

const MOST_ROUTES = 1600;
/** Each time a service has gained this many routes, it is searched for words that are ids. */
const MANY_ROUTES = 150;
const MOST_PLACES = 1000;
/** A large vendor answers from hundreds of addresses, which would take all the room. */
const MOST_ADDRESSES = 16;
const IDLE_MS = 10 * 60_000;
/** About what four failures in a row give. */
const EVENTFUL = 30;

export const PLACE_FIELDS = ['instance', 'address', 'release'] as const;
export type PlaceField = (typeof PLACE_FIELDS)[number];

export type RouteName = Pick<CallFacts, 'service' | 'method' | 'route' | 'operation'>;

/** A route as the report shows it. Its slices may overlap, as it can stand for several. */
export interface Route extends RouteName {
  readonly slices: Slice[];
  readonly places: Record<PlaceField, Map<string, Slice[]>>;
}

/** The timelines of a route by one field. */
class Places {
  /** While there has been just one value, the route's own timeline serves for it. */
  only: string | undefined;
  timelines: Map<string, Timeline> | undefined;
}

export class WatchedRoute {
  calls = 0;
  /** The sum and count that give the geometric mean of its times so far. */
  sumOfLogs = 0;
  timed = 0;
  /** The request that failed last, by which an app's own retries are known. */
  lastFailure: { readonly run: string; readonly uri: string | undefined; readonly time: number } | undefined;
  readonly places = { instance: new Places(), address: new Places(), release: new Places() };

  constructor(
    readonly name: RouteName,
    readonly timeline: Timeline,
  ) {}
}

interface Service {
  readonly routes: Map<string, WatchedRoute[]>;
  added: number;
  words?: WordRoutes;
}

export class Routes {
  readonly #services = new Map<string, Service>();
  readonly #all = new Set<WatchedRoute>();
  readonly #ofRoutes = new Timelines(16_000);
  readonly #ofPlaces = new Timelines(10_000);
  #sweptAt = 0;

  find(name: RouteName): WatchedRoute | undefined {
    const service = this.#services.get(name.service);
    const known = service?.routes.get(name.route) ?? service?.routes.get(foldedBy(service, name));
    if (known) for (const each of known) if (isSameRequest(each.name, name)) return each;
    return undefined;
  }

  findOrAdd(name: RouteName): WatchedRoute {
    return this.find(name) ?? this.#add(name);
  }

  /** `undefined` if there is no need or no room for one. Ask before adding to the route's own timeline. */
  placeOf(route: WatchedRoute, places: Places, value: string | undefined, time: number): Timeline | undefined {
    places.only ??= value;
    if (value === undefined || (!places.timelines && value === places.only)) return undefined;
    return places.timelines?.get(value) ?? this.#addPlace(route, places, value, time);
  }

  #addPlace(route: WatchedRoute, places: Places, value: string, time: number): Timeline | undefined {
    const isFull = (): boolean =>
      this.#ofPlaces.all.size >= MOST_PLACES ||
      (places === route.places.address && (places.timelines?.size ?? 0) >= MOST_ADDRESSES);
    if (isFull()) this.#forgetIdlePlaces(time);
    const hasRoom = !isFull();
    places.timelines ??= new Map(hasRoom ? [[places.only ?? '', new Timeline(this.#ofPlaces, route.timeline)]] : []);
    return hasRoom ? entryOf(places.timelines, value, () => new Timeline(this.#ofPlaces)) : undefined;
  }

  /** For each service, its routes as `words` folds them. */
  shown(words: WordRoutes): Route[][] {
    const services = new Map<string, Map<string, Route>>();
    for (const { name, timeline, places } of this.#all) {
      const route = words.fold(name.service, name.route);
      const routes = entryOf(services, name.service, () => new Map<string, Route>());
      const shown = entryOf(routes, `${name.method} ${route} ${name.operation}`, () => {
        return { ...name, route, slices: [], places: { instance: new Map(), address: new Map(), release: new Map() } };
      });
      shown.slices.push(...timeline.slices);
      for (const field of PLACE_FIELDS) {
        const { only, timelines } = places[field];
        for (const [value, { slices }] of timelines ?? (only === undefined ? [] : [[only, timeline] as const]))
          entryOf(shown.places[field], value, (): Slice[] => []).push(...slices);
      }
    }
    return [...services.values()].map((routes) => [...routes.values()]);
  }

  #add(name: RouteName): WatchedRoute {
    if (this.#all.size >= MOST_ROUTES) this.#forgetRareRoutes();
    const service = entryOf(this.#services, name.service, (): Service => ({ routes: new Map(), added: 0 }));
    const route = service.routes.has(name.route) ? name.route : foldedBy(service, name);
    const { method, operation } = name;
    const added = new WatchedRoute({ service: name.service, method, route, operation }, new Timeline(this.#ofRoutes));
    entryOf(service.routes, route, (): WatchedRoute[] => []).push(added);
    this.#all.add(added);
    if (++service.added % MANY_ROUTES === 0) {
      const all = [...service.routes.values()].flat();
      service.words = new WordRoutes(all.map((each) => ({ ...each.name, url: '', place: '', calls: each.calls || 1 })));
    }
    return added;
  }

  #forgetRareRoutes(): void {
    for (const route of [...this.#all].sort((a, b) => a.calls - b.calls).slice(0, MOST_ROUTES / 4)) {
      const { routes } = this.#services.get(route.name.service) as Service;
      const others = routes.get(route.name.route)?.filter((other) => other !== route) ?? [];
      if (others.length > 0) routes.set(route.name.route, others);
      else routes.delete(route.name.route);
      if (routes.size === 0) this.#services.delete(route.name.service);
      this.#all.delete(route);
      route.timeline.discard();
      for (const { timelines } of Object.values(route.places))
        timelines?.forEach((timeline) => void timeline.discard());
    }
  }

  /** Instances and addresses come and go. One that has gone, and to which nothing happened, makes room for another. */
  #forgetIdlePlaces(time: number): void {
    if (time - this.#sweptAt < IDLE_MS) return;
    this.#sweptAt = time;
    for (const { timelines } of [...this.#all].flatMap(({ places }) => Object.values(places))) {
      for (const [value, timeline] of timelines ?? []) {
        if (time - (timeline.slices.at(-1)?.end ?? 0) < IDLE_MS || timeline.contrast >= EVENTFUL) continue;
        timeline.discard();
        timelines?.delete(value);
      }
    }
  }
}

function foldedBy({ words }: Service, { service, route }: RouteName): string {
  return words?.fold(service, route) ?? route;
}

function isSameRequest(one: RouteName, other: RouteName): boolean {
  return one.method === other.method && one.operation === other.operation;
}
