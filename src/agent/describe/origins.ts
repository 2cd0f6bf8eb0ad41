import type { HostRule } from '../../contract/options';
import { lookForNewSecrets, secretsVersion, withoutOwnSecrets } from '../../sanitize/environment/own-secrets';
import { MAX_HOST_LENGTH, parseUrl } from '../../sanitize/limits';
import { compileRoute, type RouteTemplate, routeOf } from '../../sanitize/routes/index';
import { type BucketPlace, bucketPlaceOf } from '../../sanitize/routes/protocols';
import { REDACTED } from '../../sanitize/secrets/shapes';
import { URL } from '../../shared/builtins';
import { expectKeys, expectType, mapList } from '../../shared/validate';
import { bareHost, compileHostPattern, type HostTest } from '../runtime/host-pattern';

const CACHE_SIZE = 4096;
const LONGEST_SCHEME = 64;
const SECURE_SCHEMES = new Set(['https:', 'wss:']);

/** A scheme, host and port, with what the host rules say of it. */
export interface Origin {
  /** `https://example.com:8443`: lower case, punycode, no default port, no userinfo. */
  readonly text: string;
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
  readonly service: string;
  readonly ignored: boolean;
  /** It is where AWS Lambda's runtime client fetches events and posts their results. */
  readonly isLambdaRuntime: boolean;
  readonly routes: readonly RouteTemplate[];
  /** Present for the host of a well-known store of objects. */
  readonly bucketIn: BucketPlace | undefined;
}

interface Rule {
  readonly matches: HostTest;
  readonly service: string | undefined;
  readonly ignore: boolean;
  readonly routes: readonly RouteTemplate[];
}

/** Parses origins and applies the host rules once for each, so the number of rules costs nothing. */
export class Origins {
  readonly #rules: readonly Rule[];
  readonly #cache = new Map<string, Origin>();
  #last: { readonly raw: string; readonly origin: Origin | undefined } | undefined;
  #secretsVersion = secretsVersion;

  constructor(rules: readonly HostRule[] | undefined) {
    this.#rules = mapList('hosts', rules, compileRule);
  }

  /** `undefined` if the text is no origin. */
  get(raw: string): Origin | undefined {
    if (this.#secretsVersion !== secretsVersion) {
      this.#secretsVersion = secretsVersion;
      this.#cache.clear();
      this.#last = undefined;
    }
    // A client makes the text anew for each request, and comparing it costs less than hashing it.
    if (raw !== this.#last?.raw) this.#last = { raw, origin: this.#find(raw) };
    return this.#last.origin;
  }

  #find(raw: string): Origin | undefined {
    if (raw.length > MAX_HOST_LENGTH) return this.#parse(raw);
    let origin = this.#cache.get(raw);
    if (origin === undefined) {
      origin = this.#parse(raw);
      if (this.#cache.size >= CACHE_SIZE) this.#cache.clear();
      if (origin) this.#cache.set(raw, origin);
    }
    return origin;
  }

  #parse(raw: string): Origin | undefined {
    const url = parseUrl(raw);
    if (!url?.host || url.protocol.length > LONGEST_SCHEME) return undefined;
    const secure = SECURE_SCHEMES.has(url.protocol);
    const host = bareHost(url.hostname);
    const port = url.port === '' ? (secure ? 443 : 80) : Number(url.port);
    const rule = this.#rules.find(({ matches }) => matches(host, port));
    // A new host is where a new key is likeliest to be used, and some hosts have the key in their name.
    lookForNewSecrets(raw, true);
    const shown = scrubHost(host);
    return {
      text: `${url.protocol}//${shown === host ? url.host : shown + url.host.slice(url.hostname.length)}`,
      host: shown,
      port,
      secure,
      service: rule?.service ?? shown,
      ignored: rule?.ignore ?? false,
      isLambdaRuntime: url.host === process.env.AWS_LAMBDA_RUNTIME_API,
      routes: rule?.routes ?? [],
      bucketIn: bucketPlaceOf(host),
    };
  }
}

/** What is left must still be a host, which `10.REDACTED.3` and `[REDACTED::1]` are not. */
function scrubHost(host: string): string {
  const clean = withoutOwnSecrets(host);
  return clean === host || (!host.includes(':') && URL.canParse(`http://${clean}`)) ? clean : REDACTED;
}

function compileRule(rule: HostRule, position: string): Rule {
  expectKeys(position, rule, ['match', 'service', 'ignore', 'routes']);
  expectType(`${position}.service`, rule.service, 'string');
  expectType(`${position}.ignore`, rule.ignore, 'boolean');
  return {
    matches: compileHostPattern(rule.match, `${position}.match`),
    service: rule.service,
    ignore: rule.ignore ?? false,
    routes: mapList(`${position}.routes`, rule.routes, compileRoute),
  };
}

/** For `routesOnly`. `url` is sanitized, and may be relative. */
export function toOriginAndRoute(url: string, origins: Origins): string {
  const [, origin = '', path = ''] = /^((?:[a-z][a-z\d+.-]*:)?\/\/[^/?#]*)?([^?#]*)/i.exec(url) ?? [];
  const known = origin ? origins.get(origin) : undefined;
  return origin + routeOf(path, known?.routes ?? [], known);
}
