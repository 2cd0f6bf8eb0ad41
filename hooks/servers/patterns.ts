// The route patterns that frameworks leave on a request, or announce.
import type { IncomingMessage } from 'node:http';
import type { Pattern } from '../../src/describe/incoming';
import type { Patches } from '../shared/patches';
import { type ExpressRequest, expressPattern } from './express';

/** Next.js 14 to 16. */
const NEXT_META = Symbol.for('NextInternalRequestMeta');
const KOA_FILE = /[\\/]koa[\\/]lib[\\/]application\.js$/;

export interface RoutedRequest extends ExpressRequest {
  readonly [NEXT_META]?: { readonly match?: { readonly definition?: { readonly pathname?: unknown } } };
}

/** Fastify 5. */
interface HandlerMessage {
  readonly request: { readonly raw: IncomingMessage };
  readonly route: { readonly url?: unknown };
}

/** Koa 2 and 3, with @koa/router or koa-router. */
interface KoaContext {
  readonly req: IncomingMessage;
  readonly _matchedRoute?: unknown;
}

type Announce = (request: object, pattern: () => Pattern | undefined) => void;

function toPattern(route: unknown): Pattern | undefined {
  return typeof route === 'string' ? { mount: '', route } : undefined;
}

export function patternOf(request: RoutedRequest, target: string): Pattern | undefined {
  return toPattern(request[NEXT_META]?.match?.definition?.pathname) ?? expressPattern(request, target);
}

export function watchFastify(patches: Patches, announce: Announce): void {
  patches.subscribe<HandlerMessage>('tracing:fastify.request.handler:start', ({ request, route }) => {
    const pattern = toPattern(route.url);
    announce(request.raw, () => pattern);
  });
}

/** Koa leaves nothing on the request, so its class is looked for once a server runs. */
export function watchKoa(patches: Patches, announce: Announce): void {
  const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: NodeJS.Dict<NodeJS.Module> };
  for (const file in cache) {
    const prototype: object | undefined = KOA_FILE.test(file) ? cache[file]?.exports?.prototype : undefined;
    if (!prototype || !patches.isNew(prototype)) continue;
    patches.before(prototype, 'handleRequest', (_, context: KoaContext) =>
      announce(context.req, () => toPattern(context._matchedRoute)),
    );
  }
}
