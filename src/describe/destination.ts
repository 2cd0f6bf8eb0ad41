import { URL } from '../base/builtins';
import type { Draft, RequestEvent, RequestStart } from '../contract/event';
import { operationInQuery } from './operation';
import { type Origin, toOriginAndRoute } from './origins';
import { routeOf } from './routes';
import type { Settings } from './settings';

/** A request as a hook sees it: raw. */
export interface Target {
  readonly method: string;
  /** `scheme://host:port`, in any spelling. */
  readonly origin: string;
  /** The request target as sent: a path with its query, `*`, or a whole URL for a forward proxy. */
  readonly path: string;
  readonly socketPath?: string | undefined;
}

/** A request as subscribers may see it: sanitized, with the host rules applied. */
export interface Destination {
  readonly method: string;
  readonly url: string;
  readonly uri: string;
  readonly route: string;
  /** Absent if the URL could not be parsed. */
  readonly origin: Origin | undefined;
  readonly hadSecret: boolean;
  /** The one that the query names. */
  readonly operation?: string | undefined;
}

const ABSOLUTE_URL = /^([a-z][a-z\d+.-]*:\/\/[^/?#]*)(.*)$/is;
const SLASH = 47;

export function resolveTarget({ method, origin, path }: Target, settings: Settings): Destination {
  if (method === 'CONNECT' && path.charCodeAt(0) !== SLASH) return resolve(method, `http://${path}`, '/', settings);
  if (path.charCodeAt(0) === SLASH) return resolve(method, origin, path, settings);
  const [, proxied = origin, rest = path] = ABSOLUTE_URL.exec(path) ?? [];
  return resolve(method, proxied, rest.startsWith('/') ? rest : `/${rest}`, settings);
}

/** For a URL that a user or a library gives whole. */
export function resolveUrl(method: string, text: string, settings: Settings): Destination {
  const url = URL.parse(text);
  if (!url?.host) return unparsed(method, text, settings);
  return resolve(method, `${url.protocol}//${url.host}`, url.pathname + url.search, settings);
}

function resolve(method: string, rawOrigin: string, target: string, settings: Settings): Destination {
  const origin = settings.origins.get(rawOrigin);
  if (!origin) return unparsed(method, rawOrigin + target, settings);
  const { url, uri, path, hadSecret } = settings.sanitizer.request(origin.text, target);
  const operation = uri.length > url.length ? operationInQuery(target, uri, settings.sanitizer) : undefined;
  const route = routeOf(path, origin.routes);
  const reduced = settings.routesOnly ? origin.text + route : undefined;
  return { method, url: reduced ?? url, uri: reduced ?? uri, route, origin, hadSecret, operation };
}

function unparsed(method: string, text: string, settings: Settings): Destination {
  const { url, uri, path, hadSecret } = settings.sanitizer.looseUrl(text);
  const reduced = settings.routesOnly ? toOriginAndRoute(url, settings.origins) : undefined;
  return { method, url: reduced ?? url, uri: reduced ?? uri, route: routeOf(path, []), origin: undefined, hadSecret };
}

export function describeStart(client: string, { method, url, uri, route, origin }: Destination): Draft<RequestStart> {
  const { host = '', port = 0, service = '' } = origin ?? {};
  return { client, method, url, uri, host, port, service, route };
}

export function isIgnored(client: string, destination: Destination, settings: Settings): boolean {
  if (destination.origin?.ignored) return true;
  return settings.ignore?.(Object.freeze(describeStart(client, destination))) ?? false;
}

type Located = Draft<Pick<RequestEvent, 'method' | 'url' | 'uri' | 'service' | 'route'>>;

export function addDestination(record: Located, destination: Destination): void {
  if (destination.method !== '') record.method = destination.method;
  if (destination.url === '') return;
  record.url = destination.url;
  record.uri = destination.uri;
  if (destination.origin) record.service = destination.origin.service;
  if (destination.route !== '') record.route = destination.route;
}
