// Express keeps the pattern of a route, but only the real text of the paths that its routers are
// mounted at. Those are matched again here, to learn which of their parts are parameters.
import type { Pattern } from '../../src/describe/incoming';

// What Express 4 and 5 keep.

interface Route {
  readonly path?: unknown;
}

interface Layer {
  readonly route?: Route;
  readonly handle?: Router;
  /** In 4. */
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly keys?: readonly { readonly name: string | number }[];
  /** In 5. */
  readonly slash?: boolean;
  readonly matchers?: readonly ((path: string) => Match | false)[];
}

interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, unknown>>;
}

interface Router {
  readonly stack?: readonly Layer[];
}

interface App {
  readonly _router?: Router;
  readonly router?: Router;
  readonly parent?: App;
  readonly mountpath?: unknown;
}

export interface ExpressRequest {
  readonly route?: Route;
  readonly app?: App;
  readonly baseUrl?: string;
}

/** The ways to one route: the pattern of its app's mount, and the layers of the routers beneath that. */
interface Ways {
  readonly prefix: string;
  readonly chains: readonly (readonly Layer[])[];
}

const MAX_DEPTH = 10;
const known = new WeakMap<Route, Ways>();

export function expressPattern({ route, app, baseUrl = '' }: ExpressRequest, target: string): Pattern | undefined {
  if (route?.path === undefined || !app) return undefined;
  const own = String(route.path);
  const ways = known.get(route) ?? findWays(route, app);
  if (ways.chains.length === 0) return { mount: baseUrl, route: own };
  known.set(route, ways);

  const path = target.split('?', 1)[0] ?? '';
  const rest = ways.prefix === '' ? path : `/${path.split('/').slice(ways.prefix.split('/').length).join('/')}`;
  for (const chain of ways.chains) {
    const mount = mountPattern(chain, rest);
    if (mount !== undefined) return { mount: ways.prefix + mount, route: own };
  }
  // A middleware has rewritten the URL.
  return { mount: baseUrl, route: own };
}

function findWays(route: Route, app: App): Ways {
  const search = (router: Router | undefined, above: readonly Layer[]): (readonly Layer[])[] =>
    above.length > MAX_DEPTH || !Array.isArray(router?.stack)
      ? []
      : router.stack.flatMap((layer: Layer) =>
          layer.route === route ? [above] : search(layer.handle, [...above, layer]),
        );
  let prefix = '';
  for (let each = app, depth = 0; each.parent && depth < MAX_DEPTH; each = each.parent, depth++) {
    prefix = String([each.mountpath].flat()[0]).replace(/\/$/, '') + prefix;
  }
  // Express 4 throws when `router` is read.
  return { prefix, chains: search(app._router ?? app.router, []) };
}

function mountPattern(chain: readonly Layer[], path: string): string | undefined {
  let pattern = '';
  for (const layer of chain) {
    if (layer.slash || layer.regexp?.fast_slash) continue;
    const match = matchLayer(layer, path);
    if (!match) return undefined;
    const matched = match.path.replace(/\/$/, '');
    pattern += withNames(matched, match.params);
    path = path.slice(matched.length) || '/';
  }
  return pattern;
}

/** The layer's own `match` keeps its result on the layer, where the app would see it. */
function matchLayer({ matchers, regexp, keys = [] }: Layer, path: string): Match | undefined {
  if (matchers) return matchers.map((matcher) => matcher(path)).find((match) => match !== false);
  const groups = regexp?.exec(path);
  if (!groups) return undefined;
  return {
    path: groups[0],
    params: Object.fromEntries(keys.map(({ name }, index) => [name, decode(groups[index + 1] ?? '')])),
  };
}

/** From the end, so that in `/users/users` the parameter is the second. */
function withNames(path: string, params: Match['params']): string {
  const segments = path.split('/').map(decode);
  let before = segments.length;
  for (const [name, value] of Object.entries(params).reverse()) {
    if (typeof value !== 'string' || value === '') continue;
    const last = (test: (segment: string) => boolean): number =>
      segments.findLastIndex((segment, at) => at < before && test(segment));
    const whole = last((segment) => segment === value);
    const index = whole === -1 ? last((segment) => segment.includes(value)) : whole;
    const segment = segments[index];
    if (segment === undefined) continue;
    const at = segment.lastIndexOf(value);
    segments[index] = `${segment.slice(0, at)}:${name}${segment.slice(at + value.length)}`;
    before = whole === -1 ? index + 1 : index;
  }
  return segments.join('/');
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
