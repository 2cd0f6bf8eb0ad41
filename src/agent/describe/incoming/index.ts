// The name and trace id of an incoming request. Its method, path and headers are a stranger's text.

import { routeOf } from '../../../sanitize/routes/index';
import type { Sanitizer } from '../../../sanitize/sanitizer';
import { cachedByText } from '../text-cache';
import { foldWords } from './words';

const LONGEST_NAME = 200;
/** Only a later version than 00 may have more fields after the flags. */
const TRACE_PARENT = /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/;

/** A framework's name for a request's route. */
export interface Pattern {
  /** As the app's code spells it, after the patterns of the routers that it is mounted in. */
  readonly route: string;
  /** The start of the request's own path, where the route is mounted under something whose pattern is unknown. */
  readonly rawPrefix?: string;
}

/** `GET /orders/:number`: by the framework's pattern, or else by the folded path. */
export function describeIncoming(
  method: string,
  target: string,
  pattern: Pattern | undefined,
  sanitizer: Sanitizer,
): string {
  const fold = (part: string): string => {
    const mark = part.indexOf('?');
    const route = routeOf(sanitizer.path('', part), [], { query: mark === -1 ? '' : part.slice(mark + 1) });
    return foldWords(route.slice(0, LONGEST_NAME));
  };
  const route = pattern
    ? joinPatterns(pattern.rawPrefix ? fold(pattern.rawPrefix) : '', cleanRoute(pattern.route, sanitizer))
    : fold(pathAndQueryOf(target));
  return `${/^[A-Z-]{1,20}$/.test(method) ? method : 'OTHER'} ${route}`.slice(0, LONGEST_NAME);
}

/** For a span or a metric's label, which must hold nothing that a stranger chose. */
export function describeRoute(pattern: Pattern | undefined, sanitizer: Sanitizer): string | undefined {
  return pattern && !pattern.rawPrefix ? cleanRoute(pattern.route, sanitizer) : undefined;
}

/** The route `/` of a router that is mounted at `/orders` is `/orders`. */
export function joinPatterns(mount: string, route: string): string {
  if (mount === '') return route;
  return route === '/' ? mount : mount + (route.startsWith('*') ? `/${route}` : route);
}

/** A pattern is the app's own text, but may hold a secret, as in `app.post('/hooks/' + token)`. */
export const cleanRoute = cachedByText((route, sanitizer): string => sanitizer.pattern(route).slice(0, LONGEST_NAME));

/** The path and query. A proxy is sent a whole URL, and CONNECT only a host. */
export function pathAndQueryOf(target: string): string {
  return target.startsWith('/') ? target : (/^\w+:\/\/[^/?#]*(\/.*)$/s.exec(target)?.[1] ?? '/');
}

export function pathOf(target: string): string {
  const whole = pathAndQueryOf(target);
  const end = whole.search(/[?#]/);
  return end === -1 ? whole : whole.slice(0, end);
}

export function traceIdOf(traceParent: string | undefined): string | undefined {
  return traceParent === undefined ? undefined : TRACE_PARENT.exec(traceParent)?.[1];
}
