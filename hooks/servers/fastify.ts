// Learns a request's route as Fastify makes its own Request for it. Fastify's tracing channel has the route
// too, but once that channel has a subscriber, Fastify sets an error's status before the app's error handler runs.
import { guarded, ownerOf, type Patches } from '../patching/patches';
import { bySymbol, Carrier } from '../patching/slot';
import { type Announce, loadedPrototypes, toPattern } from './patterns';

const REQUEST_FILE = /[\\/]fastify[\\/]lib[\\/]request\.js$/;
const ROUTER_FILE = /[\\/]find-my-way[\\/]index\.js$/;

/** In Fastify 4.10 to 5. Its constructor assigns the route's context under a symbol, and then `raw`. */
interface FastifyRequest {
  readonly [context: symbol]: { readonly config?: { readonly url?: unknown } } | undefined;
}

class OwnRaw extends Carrier {
  raw: unknown;
}

/**
 * `watchRouter` gets the prototype of Fastify's router, find-my-way. Every request passes its
 * `callHandler(handle, request, response)`, including those from `inject`, which no server sees.
 */
export function watchFastify(patches: Patches, announce: Announce, watchRouter: (prototype: object) => void): void {
  // Fastify does nothing for this channel but publish to it. It reaches a Fastify in a bundle or a test's sandbox too.
  patches.subscribe<{ fastify: object }>('fastify.initialization', ({ fastify }) => {
    const request = bySymbol(fastify, 'fastify.Request') as { prototype: object } | undefined;
    watchRequests(patches, request && ownerOf(request.prototype, 'routeOptions'), announce);
    // The router for 404s is the one that can be reached, and it has the class of the main one.
    const notFound = bySymbol(fastify, 'fastify.404') as { router?: object } | undefined;
    if (notFound?.router) watchRouter(Object.getPrototypeOf(notFound.router));
  });
  // For an app that was made before `initialize`.
  const loaded = loadedPrototypes(REQUEST_FILE);
  for (const prototype of loaded) watchRequests(patches, prototype, announce);
  if (loaded.length > 0) loadedPrototypes(ROUTER_FILE).forEach(watchRouter);
}

function watchRequests(patches: Patches, prototype: object | undefined, announce: Announce): void {
  if (!prototype || Object.hasOwn(prototype, 'raw')) return;
  let context: symbol | undefined;

  // The public `routeOptions` builds an object each time that it is read, so the context is read in its place.
  function routeOf(request: FastifyRequest): unknown {
    context ??= Object.getOwnPropertySymbols(request).find(({ description }) => description === 'fastify.context');
    return context && request[context]?.config?.url;
  }

  function set(this: FastifyRequest, raw: object | undefined): void {
    new OwnRaw(this).raw = raw;
    if (raw) guarded(() => announce(raw, () => toPattern(routeOf(this))));
  }

  Object.defineProperty(prototype, 'raw', { configurable: true, get: () => undefined, set });
  // A test runner loads Fastify anew for each file, and the undo must not keep every copy alive.
  patches.add(deleteRaw.bind(undefined, new WeakRef(prototype)));
}

function deleteRaw(prototype: WeakRef<object>): void {
  Reflect.deleteProperty(prototype.deref() ?? {}, 'raw');
}
