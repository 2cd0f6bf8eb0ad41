import type { Draft, RequestEvent, RequestStart } from '../../contract/event';
import { Part, type Parts } from '../../contract/needs';
import { lookForNewSecrets } from '../../sanitize/environment/own-secrets';
import { MAX_URL_LENGTH, parseUrl } from '../../sanitize/limits';
import { routeOf } from '../../sanitize/routes/index';
import { type BucketPlace, bucketPlaceBySignature } from '../../sanitize/routes/protocols';
import type { CleanUrl } from '../../sanitize/sanitizer';
import { mayNameOperation, operationInTarget } from './operation';
import { type Origin, toOriginAndRoute } from './origins';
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
export interface SanitizedTarget {
  readonly method: string;
  readonly url: string;
  readonly uri: string;
  /** What stands in for `url` and `uri` when no subscriber reads their path. */
  readonly originUrl: string;
  readonly route: string;
  /** Absent if the URL could not be parsed. */
  readonly origin: Origin | undefined;
  readonly hadSecret: boolean;
  /** The one that the path or the query names. */
  readonly operation?: string | undefined;
  /** Takes the request's `Authorization`, which may show that the path is the key of a stored object. */
  noteSignature?(authorization: string): void;
}

/** A destination whose path and query are sanitized when they are first read, which for a metric may be never. */
class LazyDestination implements SanitizedTarget {
  readonly #target: string;
  readonly #settings: Settings;
  readonly #hasLooked: boolean;
  #clean: CleanUrl | undefined;
  #route: string | undefined;
  #bucketIn: BucketPlace | undefined;

  constructor(
    readonly method: string,
    readonly origin: Origin,
    target: string,
    settings: Settings,
  ) {
    this.#target = target;
    this.#settings = settings;
    // A variable that holds a key may be gone again by the time that the call ends.
    this.#hasLooked = lookForNewSecrets(target);
  }

  get url(): string {
    return this.#settings.routesOnly ? this.origin.text + this.route : this.#sanitize().url;
  }

  get uri(): string {
    return this.#settings.routesOnly ? this.url : this.#sanitize().uri;
  }

  get originUrl(): string {
    // A user's redact function may hide the host too.
    return this.#settings.sanitizer.hasRewrites ? this.url : this.origin.text;
  }

  get route(): string {
    this.#route ??= this.#findRoute();
    return this.#route;
  }

  noteSignature(authorization: string): void {
    if (this.#bucketIn) return;
    this.#bucketIn = bucketPlaceBySignature(this.origin.host, authorization);
    if (this.#bucketIn) this.#route = undefined;
  }

  get hadSecret(): boolean {
    return this.#sanitize().hadSecret;
  }

  get operation(): string | undefined {
    if (!mayNameOperation(this.#target)) return undefined;
    return operationInTarget(this.#target, this.#sanitize().uri, this.#settings.sanitizer);
  }

  #findRoute(): string {
    const { origin } = this;
    const target = this.#target;
    const path = this.#clean?.path ?? this.#settings.sanitizer.path(origin.text, target, this.#hasLooked);
    const mark = target.indexOf('?');
    const query = mark === -1 ? '' : target.slice(mark + 1, mark + MAX_URL_LENGTH);
    const bucketIn = origin.bucketIn ?? this.#bucketIn ?? bucketPlaceBySignature(origin.host, query);
    return routeOf(path, origin.routes, { query, bucketIn });
  }

  #sanitize(): CleanUrl {
    this.#clean ??= this.#settings.sanitizer.request(this.origin.text, this.#target, this.#hasLooked);
    return this.#clean;
  }
}

const ABSOLUTE_URL = /^([a-z][a-z\d+.-]*:\/\/[^/?#]*)(.*)$/is;
/** The platform's own requests, which are no calls of the app. */
const LAMBDA_API = /\/\d{4}-\d\d-\d\d\/(?:runtime|extension|telemetry|logs)(?:\/|$)/;
const SLASH = 47;

export function resolveTarget({ method: given, origin, path }: Target, settings: Settings): SanitizedTarget {
  // A client takes any token as a method, of any length. The usual two become literals, which compare fastest.
  const method = given === 'GET' ? 'GET' : given === 'POST' ? 'POST' : settings.sanitizer.name(given);
  if (method === 'CONNECT' && path.charCodeAt(0) !== SLASH) return resolve(method, `http://${path}`, '/', settings);
  if (path.charCodeAt(0) === SLASH) return resolve(method, origin, path, settings);
  const [, proxied = origin, rest = path] = ABSOLUTE_URL.exec(path) ?? [];
  return resolve(method, proxied, rest.startsWith('/') ? rest : `/${rest}`, settings);
}

/** For a URL that a user or a library gives whole. */
export function resolveUrl(method: string, text: string, settings: Settings): SanitizedTarget {
  const url = parseUrl(text);
  if (!url?.host) return unparsed(method, text, settings);
  return resolve(method, `${url.protocol}//${url.host}`, url.pathname + url.search, settings);
}

function resolve(method: string, rawOrigin: string, target: string, settings: Settings): SanitizedTarget {
  const origin = settings.origins.get(rawOrigin);
  return origin
    ? new LazyDestination(method, origin, target, settings)
    : unparsed(method, rawOrigin + target, settings);
}

function unparsed(method: string, text: string, settings: Settings): SanitizedTarget {
  const { url, uri, path, hadSecret } = settings.sanitizer.looseUrl(text);
  const reduced = settings.routesOnly ? toOriginAndRoute(url, settings.origins) : undefined;
  const shown = { url: reduced ?? url, uri: reduced ?? uri, originUrl: reduced ?? url };
  return { method, ...shown, route: routeOf(path, []), origin: undefined, hadSecret };
}

/** For `instrument`, whose function may name the method alone. */
export function withMethod(method: string, destination: SanitizedTarget | undefined): SanitizedTarget {
  const { url = '', uri = '', originUrl = '', route = '', origin, hadSecret = false } = destination ?? {};
  return { method, url, uri, originUrl, route, origin, hadSecret };
}

export function describeStart(client: string, destination: SanitizedTarget, parts: Parts): Draft<RequestStart> {
  const { method, origin } = destination;
  const { host = '', port = 0, service = '' } = origin ?? {};
  const url = parts & Part.url ? destination.url : destination.originUrl;
  const uri = parts & Part.url ? destination.uri : url;
  return { client, method, url, uri, host, port, service, route: parts & Part.route ? destination.route : '' };
}

export function isIgnored(client: string, destination: SanitizedTarget, settings: Settings): boolean {
  if (destination.origin?.ignored) return true;
  if (destination.origin?.isLambdaRuntime && LAMBDA_API.test(destination.url)) return true;
  return settings.ignore?.(Object.freeze(describeStart(client, destination, Part.all))) ?? false;
}

type Located = Draft<Pick<RequestEvent, 'method' | 'url' | 'uri' | 'service' | 'route'>>;

export function addDestination(record: Located, destination: SanitizedTarget, parts: Parts): void {
  if (destination.method !== '') record.method = destination.method;
  const url = parts & Part.url ? destination.url : destination.originUrl;
  if (url === '') return;
  record.url = url;
  record.uri = parts & Part.url ? destination.uri : url;
  if (destination.origin) record.service = destination.origin.service;
  if (parts & Part.route && destination.route !== '') record.route = destination.route;
}
