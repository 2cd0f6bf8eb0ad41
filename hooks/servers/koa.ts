// Koa's router notes on the context every layer whose pattern fitted the path. This picks the route among
// them, and finds the prefix that koa-mount had taken off the path before the router saw it.
import type { IncomingMessage } from 'node:http';
import { joinPatterns, type Pattern, pathOf } from '../../src/agent/describe/incoming/index';
import type { Patches } from '../patching/patches';
import { type Announce, loadedPrototypes } from './patterns';

const KOA_FILE = /[\\/]koa[\\/]lib[\\/]application\.js$/;
const WILDCARD = /\*|\(\.\+\)|:\w+\+/;
/** How many segments an unknown prefix may have. */
const MAX_DEPTH = 10;

/** A route of @koa/router or koa-router. With no methods, it is a middleware from `router.use`. */
interface KoaLayer {
  readonly path: unknown;
  readonly methods: readonly string[];
  readonly regexp: RegExp;
  readonly stack: readonly { readonly length: number }[];
}

/** Koa 2 and 3. */
interface KoaContext {
  readonly req: IncomingMessage;
  readonly originalUrl: string;
  readonly matched?: readonly KoaLayer[];
  /** The path of the layer that began to run last, and the values of its parameters. */
  readonly _matchedRoute?: unknown;
  readonly captures?: readonly (string | undefined)[];
  /** From koa-mount: the prefix of the mount that was entered last. */
  readonly mountPath?: unknown;
}

/** Koa leaves nothing on the request, so its class is looked for once a server runs. */
export function watchKoa(patches: Patches, announce: Announce): void {
  for (const prototype of loadedPrototypes(KOA_FILE)) {
    if (!patches.isNew(prototype)) continue;
    patches.before(prototype, 'handleRequest', (_, context: KoaContext) =>
      announce(context.req, () => koaPattern(context)),
    );
  }
}

function koaPattern(context: KoaContext): Pattern | undefined {
  const layer = routeLayer(context);
  if (typeof layer?.path !== 'string') return undefined;
  const route = layer.path;
  // A catch-all that takes `next` may have passed the request on, and nothing tells whether it has.
  if (WILDCARD.test(route) && (layer.stack.at(-1)?.length ?? 0) > 1) return undefined;

  // A wildcard fits with any prefix, so the values that the router took from the path decide.
  const captures = route === context._matchedRoute ? context.captures : undefined;
  const fits = (path: string): boolean => {
    const groups = path.match(layer.regexp);
    return groups !== null && (captures?.every((value, at) => value === groups[at + 1]) ?? true);
  };
  const path = pathOf(context.originalUrl);
  const mount = typeof context.mountPath === 'string' ? context.mountPath.replace(/\/$/, '') : '';
  if (path.startsWith(mount) && fits(path.slice(mount.length) || '/')) return { route: joinPatterns(mount, route) };
  if (fits(path)) return { route };
  // One mount inside another, or a middleware that takes a prefix off.
  for (let end = 0, depth = 0; end < path.length && depth < MAX_DEPTH; depth++) {
    end = `${path}/`.indexOf('/', end + 1);
    if (fits(path.slice(end) || '/')) return { route, rawPrefix: path.slice(0, end) };
  }
  // A middleware has rewritten the URL.
  return mount === '' && fits(pathOf(context.req.url ?? '/')) ? { route } : undefined;
}

/** The route that runs. While a middleware of the router runs, it is the route that comes after it. */
function routeLayer({ matched, req, _matchedRoute: running }: KoaContext): KoaLayer | undefined {
  if (!Array.isArray(matched)) return undefined;
  const layers: readonly KoaLayer[] = matched;
  const isRoute = (layer: KoaLayer): boolean => layer.methods?.includes(req.method ?? '');
  const route = layers.findLast((layer) => layer.path === running && isRoute(layer));
  if (route) return route;
  const middleware = layers.findLastIndex((layer) => layer.path === running);
  return layers.find((layer, at) => at > middleware && isRoute(layer)) ?? layers.findLast(isRoute);
}
