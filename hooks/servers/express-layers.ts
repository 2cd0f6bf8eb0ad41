// The tree of routers and layers that Express 4 and 5 keep, and the ways through it to one route.

export interface ExpressRoute {
  readonly path?: unknown;
  /** Its handlers. */
  readonly stack?: readonly { readonly handle?: { readonly length: number } }[];
}

/** One `use` or one route of a router. */
export interface Layer {
  readonly route?: ExpressRoute;
  readonly name?: string;
  readonly handle?: ExpressApp & Router;
  /** In 4. */
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly keys?: readonly { readonly name: string | number }[];
  /** In 5. */
  readonly slash?: boolean;
  readonly matchers?: readonly ((path: string) => LayerMatch | false)[];
}

export interface LayerMatch {
  /** The part of the path that the layer takes. */
  readonly path: string;
  readonly params: Readonly<Record<string, unknown>>;
}

interface Router {
  readonly stack?: readonly Layer[];
}

export interface ExpressApp {
  /** In 4, which throws when `router` is read. */
  readonly lazyrouter?: unknown;
  readonly _router?: Router;
  /** In 5. */
  readonly router?: Router;
  readonly defaultConfiguration?: unknown;
  /** Where `app.use` last mounted this app. */
  readonly parent?: ExpressApp;
  readonly mountpath?: unknown;
}

/** One way from an outermost app to a route. */
export interface Way {
  /** The layers that mount a router or an app, from the outside in. */
  readonly mounts: readonly Layer[];
  /** The route's own layer. It is missing where the way ends at a mounted app that has not been seen from inside. */
  readonly end: Layer | undefined;
  /** `app.use(path, otherApp)` hides which app a layer leads to, so a way through such a layer is a guess at this app. */
  readonly guessed: ExpressApp | undefined;
}

const MAX_DEPTH = 10;
/** How many layers one search may look at, and how many ways it may find. Beyond either, it finds none. */
const MAX_STEPS = 50_000;
const MAX_WAYS = 256;

interface Known {
  /** The apps and servers that have been searched. */
  readonly seen: WeakSet<object>;
  /** The mounted app that the route was last found in. After an error, a request no longer shows it. */
  home: ExpressApp | undefined;
  ways: readonly Way[];
}

const byRoute = new WeakMap<ExpressRoute, Known>();
const mountsByApp = new WeakMap<ExpressApp, Known>();

/** `app` is the one that the request is in now, which after an error may be an outer one. */
export function waysTo(route: ExpressRoute, app: ExpressApp, server: NodeJS.EventEmitter | undefined): readonly Way[] {
  const entry = entryOf(byRoute, route);
  if (isSearched(entry, app, server)) return entry.ways;
  const ways = findWays(route, app, server, entry.home);
  entry.ways = ways.some(({ end }) => end) ? ways.filter(({ end }) => end) : ways;
  entry.home = entry.ways.find(({ end }) => end)?.guessed ?? entry.home;
  return entry.ways;
}

/** The ways to each layer that `use` has given a path, around and inside this app. Each ends with that layer. */
export function waysToMounts(app: ExpressApp, server: NodeJS.EventEmitter | undefined): readonly Way[] {
  const entry = entryOf(mountsByApp, app);
  if (!isSearched(entry, app, server)) entry.ways = findWays(undefined, app, server, undefined);
  return entry.ways;
}

function entryOf<Key extends object>(entries: WeakMap<Key, Known>, key: Key): Known {
  let entry = entries.get(key);
  if (!entry) {
    entry = { seen: new WeakSet(), home: undefined, ways: [] };
    entries.set(key, entry);
  }
  return entry;
}

/** From now on, it is. */
function isSearched({ seen }: Known, app: ExpressApp, server: object = app): boolean {
  if (seen.has(app) && seen.has(server)) return true;
  seen.add(app).add(server);
  return false;
}

/** The app and those that it is mounted in, from the inside out. */
function withParents(app: ExpressApp | undefined): ExpressApp[] {
  const apps: ExpressApp[] = [];
  for (let each = app; each && apps.length <= MAX_DEPTH; each = each.parent) apps.push(each);
  return apps;
}

/** With no `route`, it looks for mounts. */
function findWays(
  route: ExpressRoute | undefined,
  app: ExpressApp,
  server: NodeJS.EventEmitter | undefined,
  home: ExpressApp | undefined,
): Way[] {
  const around = withParents(app);
  const candidates = new Set([...around, ...withParents(home)]);
  const ways: Way[] = [];
  const entered = new Set<object>();
  let steps = 0;
  const isSpent = (): boolean => steps > MAX_STEPS || ways.length > MAX_WAYS;

  function search(inner: ExpressApp & Router, mounts: readonly Layer[], guessed: ExpressApp | undefined): void {
    const stack = (isApp(inner) ? routerOf(inner) : inner)?.stack;
    if (entered.has(inner) || mounts.length > MAX_DEPTH || !Array.isArray(stack)) return;
    entered.add(inner);
    for (const layer of stack as readonly Layer[]) {
      steps++;
      if (isSpent()) break;
      if (route && layer.route === route) ways.push({ mounts, end: layer, guessed });
      const { handle } = layer;
      if (layer.route || !handle) continue;
      const isRouter = handle.stack !== undefined || isApp(handle);
      const hidesApp = !isRouter && mountsApp(layer);
      if (isRouter) search(handle, [...mounts, layer], guessed);
      if (hidesApp) for (const candidate of candidates) search(candidate, [...mounts, layer], candidate);
      if (route ? hidesApp : !takesEveryPath(layer)) ways.push({ mounts: [...mounts, layer], end: undefined, guessed });
    }
    entered.delete(inner);
  }

  // An app that is mounted in a router has no `parent`, but the server knows the app around it.
  const listeners: readonly object[] = server?.listeners('request') ?? [];
  for (const root of new Set([...listeners.filter(isApp), around.at(-1) ?? app])) search(root, [], undefined);
  return isSpent() ? [] : ways;
}

export function takesEveryPath(layer: Layer): boolean {
  return layer.slash === true || layer.regexp?.fast_slash === true;
}

function isApp(value: object): value is ExpressApp {
  return 'defaultConfiguration' in value;
}

function routerOf(app: ExpressApp): Router | undefined {
  return app.lazyrouter ? app._router : app.router;
}

/** A minified bundle has lost the function's name, but not the names of the properties that it reads. */
function mountsApp({ name, handle }: Layer): boolean {
  if (name === 'mounted_app') return true;
  const source = typeof handle === 'function' ? Function.prototype.toString.call(handle) : '';
  return source.length < 300 && /\.handle\(.*\.request\).*\.response\)/s.test(source);
}

/** The layer's own `match` is not used, because it keeps its result on the layer, where the app would see it. */
export function matchLayer({ matchers, regexp, keys = [] }: Layer, path: string): LayerMatch | undefined {
  if (matchers) {
    for (const matcher of matchers) {
      const match = matcher(path);
      if (match) return match;
    }
    return undefined;
  }
  const groups = regexp?.exec(path);
  if (!groups) return undefined;
  return {
    path: groups[0],
    params: Object.fromEntries(
      keys.map(({ name }, index) => [name, groups[index + 1] && decode(groups[index + 1] ?? '')]),
    ),
  };
}

const alternatives = new WeakMap<RegExp, readonly RegExp[]>();

/** For a route with a list of `count` patterns: the place in that list of the first one that fits, or -1. */
export function indexOfMatch({ matchers, regexp }: Layer, count: number, path: string): number {
  if (matchers) return matchers.length === count ? matchers.findIndex((matcher) => matcher(path)) : -1;
  if (!regexp) return -1;
  // Express 4 joins the patterns' expressions into one, and each of them starts with `^`.
  const parts =
    alternatives.get(regexp) ?? regexp.source.split(/\|(?=\^)/).map((source) => new RegExp(source, regexp.flags));
  alternatives.set(regexp, parts);
  return parts.length === count ? parts.findIndex((part) => part.test(path)) : -1;
}

/** True for a mount such as `app.use(/\/v\d+/, router)`, whose text is the request's own and has no names. */
export function isMountedByRegExp({ matchers, regexp }: Layer): boolean {
  if (matchers) return matchers.some(({ name }) => name === 'regexpMatcher');
  // Express 4 ends the expression that it makes from a string with this look-ahead.
  return !regexp?.source.endsWith('(?=\\/|$)');
}

export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
