// What the readers of each framework's route share, and the readers for Next.js and restify.
import type { Pattern } from '../../src/agent/describe/incoming/index';
import type { ExpressRequest } from './express';

/** Next.js 14 to 16. */
const NEXT_META = Symbol.for('NextInternalRequestMeta');
/** Next.js leaves its page for a 404 or an error as the match, but that is not what was asked for. */
const NEXT_ERROR_PAGES: ReadonlySet<unknown> = new Set(['/_not-found', '/_error', '/404', '/500']);

export interface RoutedRequest extends ExpressRequest {
  /** In restify. */
  readonly getRoute?: unknown;
  readonly [NEXT_META]?: { readonly match?: { readonly definition?: { readonly pathname?: unknown } } };
}

/** Tells a request's parent how to ask the framework for the route. */
export type Announce = (request: object, pattern: () => Pattern | undefined) => void;

export function toPattern(route: unknown): Pattern | undefined {
  return typeof route === 'string' ? { route } : undefined;
}

export function nextPattern(request: RoutedRequest): Pattern | undefined {
  const route = request[NEXT_META]?.match?.definition?.pathname;
  return NEXT_ERROR_PAGES.has(route) ? undefined : toPattern(route);
}

export function restifyPattern(request: RoutedRequest): Pattern | undefined {
  return request.route && !request.app && request.getRoute ? toPattern(request.route.path) : undefined;
}

/** The prototypes of the classes that `require` has loaded from files of this name. */
export function loadedPrototypes(name: RegExp): object[] {
  return loadedExports(name).flatMap((exported) => Reflect.get(exported, 'prototype') ?? []);
}

export function loadedExports(name: RegExp): object[] {
  const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: NodeJS.Dict<NodeJS.Module> };
  const files = Object.keys(cache).filter((file) => name.test(file) && cache[file]?.loaded !== false);
  return files.map((file) => Object(cache[file]?.exports));
}
