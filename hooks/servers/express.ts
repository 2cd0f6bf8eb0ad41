// Express leaves on a request the last route that matched, even when the request has since moved on, and nothing
// about the patterns of the routers around that route. So the path is matched again, along each way to the route.

import { joinPatterns, type Pattern, pathOf } from '../../src/agent/describe/incoming/index';
import { compilePathTemplate } from '../../src/contract/path-template';
import {
  type ExpressApp,
  type ExpressRoute,
  indexOfMatch,
  matchLayer,
  takesEveryPath,
  type Way,
  waysTo,
  waysToMounts,
} from './express-layers';
import { mountPattern } from './express-mounts';

/** In Express 4 and 5. */
export interface ExpressRequest {
  readonly route?: ExpressRoute;
  readonly app?: ExpressApp;
  /** The part of the path that the mounts around the current layer have taken, and the rest. */
  readonly baseUrl?: string;
  readonly url?: string;
  /** A new object for each layer that the request enters. */
  readonly params?: object;
  readonly socket?: { readonly server?: NodeJS.EventEmitter };
}

/** A way that fits the request's path. */
interface Fit {
  readonly way: Way;
  /** The text that the mounts took, and their pattern if it could be rebuilt. */
  readonly prefix: string;
  readonly mount: string | undefined;
  readonly route: string;
  /** The names of the route's own parameters. */
  readonly names: readonly string[];
}

/** Where a request stood in Express at one moment. The pattern is worked out only if someone asks. */
export class ExpressPosition {
  readonly #route: ExpressRoute | undefined;
  readonly #app: ExpressApp | undefined;
  readonly #server: NodeJS.EventEmitter | undefined;
  readonly #baseUrl: string;
  readonly #url: string;
  readonly #params: object | undefined;
  #found: { readonly pattern: Pattern | undefined } | undefined;

  constructor(
    request: ExpressRequest,
    private readonly target: string,
  ) {
    this.#route = request.route;
    this.#app = request.app;
    this.#server = request.socket?.server;
    this.#baseUrl = request.baseUrl ?? '';
    this.#url = request.url ?? '/';
    this.#params = request.params;
  }

  /** Whether the request still stands here. */
  isOf(request: ExpressRequest): boolean {
    return (
      request.route === this.#route && request.params === this.#params && (request.baseUrl ?? '') === this.#baseUrl
    );
  }

  get pattern(): Pattern | undefined {
    const [route, app] = [this.#route, this.#app];
    this.#found ??= { pattern: app && ((route && this.#find(route, app)) ?? this.#findMount(app)) };
    return this.#found.pattern;
  }

  /** A handler from `use('/graphql', handler)` has no route. While it has the request, `baseUrl` is its mount. */
  #findMount(app: ExpressApp): Pattern | undefined {
    const baseUrl = this.#baseUrl;
    // A route that is a regular expression has no name, and the mount of its router is not that name.
    if (baseUrl === '' || [this.#route?.path ?? ''].flat(2).some((each) => typeof each !== 'string')) return undefined;
    const path = baseUrl + pathOf(this.#url);
    const fits = waysToMounts(app, this.#server).flatMap((way) => {
      const fit = fitOfMounts(way, path);
      return fit?.prefix === baseUrl ? [fit.mount] : [];
    });
    // Several layers may take this text, as `/:tenant` and `/admin` do. The request's parameters tell them apart.
    const names = Object.keys(this.#params ?? {});
    const route =
      fits.find(
        (mount) => names.every((name) => mount?.includes(`:${name}`)) && mount?.includes(':') === names.length > 0,
      ) ?? fits[0];
    return route ? { route } : undefined;
  }

  #find(route: ExpressRoute, app: ExpressApp): Pattern | undefined {
    // A regular expression is no name.
    const spellings: unknown[] = [route.path].flat(2);
    if (!spellings.every((spelling) => typeof spelling === 'string')) return undefined;
    const ways = waysTo(route, app, this.#server);
    const path = pathOf(this.target);
    // The second path differs from the first where a middleware has rewritten the URL.
    const fit = bestFit(ways, spellings, path) ?? bestFit(ways, spellings, this.#baseUrl + pathOf(this.#url));
    if (!fit) return bySuffix(spellings, path);
    if (this.#hasMovedOn(fit)) return undefined;
    return fit.mount === undefined
      ? { route: fit.route, rawPrefix: fit.prefix }
      : { route: joinPatterns(fit.mount, fit.route) };
  }

  /**
   * A route that has thrown still names the request, as does one that has answered and called `next()`.
   * A catch-all that has passed the request on does not, nor does `/:page` once `use('/health')` has it.
   */
  #hasMovedOn({ way, prefix, route, names }: Fit): boolean {
    const params = this.#params;
    const isInRoute = way.end && params && this.#baseUrl === prefix && names.every((name) => name in params);
    // For the path `/`, `/{*any}` has no parameter to look for. It may then have passed the request on if it takes `next`.
    const takesNext = (this.#route?.stack?.at(-1)?.handle?.length ?? 0) > 2;
    if (route.includes('*')) return !isInRoute || (names.length === 0 && takesNext);
    const literalStart = prefix + route.split(/[:{(]/, 1)[0];
    return !isInRoute && !literalStart.toLowerCase().startsWith(this.#baseUrl.toLowerCase());
  }
}

function bestFit(ways: readonly Way[], spellings: readonly string[], path: string): Fit | undefined {
  const fits = ways.flatMap((way) => fitOf(way, spellings, path) ?? []);
  const [first] = fits;
  // Express takes the first layer that fits. That settles it, unless the layer may lead to another app.
  if (!first || (first.way.end && !first.way.guessed)) return first;
  if (fits.every(({ mount }) => mount === first.mount)) return first;
  const mountPath = String(first.way.guessed?.mountpath).replace(/\/$/, '');
  const atMountPath = fits.filter(({ mount }) => mount?.endsWith(mountPath));
  return atMountPath.length === 1 ? atMountPath[0] : { ...first, mount: undefined };
}

function fitOfMounts(way: Way, path: string): Pick<Fit, 'prefix' | 'mount'> | undefined {
  let prefix = '';
  let mount: string | undefined = '';
  for (const layer of way.mounts) {
    if (takesEveryPath(layer)) continue;
    const match = matchLayer(layer, path.slice(prefix.length) || '/');
    if (!match) return undefined;
    const part = mountPattern(layer, match);
    mount = mount === undefined || part === undefined ? undefined : mount + part;
    prefix += match.path.replace(/\/$/, '');
  }
  return { prefix, mount };
}

function fitOf(way: Way, spellings: readonly string[], path: string): Fit | undefined {
  const mounts = fitOfMounts(way, path);
  if (!mounts) return undefined;
  const { prefix, mount } = mounts;
  const rest = path.slice(prefix.length) || '/';
  const match = way.end && matchLayer(way.end, rest);
  if (way.end && !match) return undefined;
  const index = way.end && (spellings.length === 1 ? 0 : indexOfMatch(way.end, spellings.length, rest));
  const route = spellings[index ?? -1] ?? spellingFor(spellings, rest);
  if (route === undefined) return undefined;
  const names = Object.keys(match?.params ?? {});
  return { way, prefix, mount, route, names };
}

/** With no way to the route, as when the app calls a router by hand, its pattern must fit the end of the path. */
function bySuffix(spellings: readonly string[], path: string): Pattern | undefined {
  const segments = path.replace(/\/$/, '').split('/');
  for (const route of spellings) {
    const length = route.replace(/\/$/, '').split('/').length - 1;
    const rawPrefix = segments.slice(0, Math.max(0, segments.length - length)).join('/');
    if (!route.includes('*') && spellingFor([route], path.slice(rawPrefix.length) || '/')) return { route, rawPrefix };
  }
  return undefined;
}

/** A route may have a list of patterns. */
function spellingFor(spellings: readonly string[], path: string): string | undefined {
  return spellings.find((spelling) => compilePathTemplate(spelling.toLowerCase())?.(path.toLowerCase()));
}
