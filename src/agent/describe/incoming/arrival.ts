// What a server span may tell of an incoming request. Nearly all of it is a stranger's text.
import type { Arrival } from '../../../contract/parent-watcher';
import { routeOf } from '../../../sanitize/routes/index';
import type { Sanitizer } from '../../../sanitize/sanitizer';
import { REDACTED } from '../../../sanitize/secrets/shapes';
import { HeaderPicker, type PickedHeaders, type RawHeaders } from '../headers/index';
import type { Settings } from '../settings';
import { cachedByText } from '../text-cache';
import { pathAndQueryOf } from './index';
import { withoutCodes } from './words';

const LONGEST_URL_PART = 2048;
const LONGEST_USER_AGENT = 512;
const HOST_AND_PORT = /^(?:\[([\da-f:.]{2,45})\]|([\w.-]{1,253}))(?::(\d{1,5}))?$/i;
/** An address as proxies write it: `10.0.0.1`, `10.0.0.1:4711`, `2001:db8::1` or `[2001:db8::1]:4711`. */
const ADDRESS = /^(?:([\d.]{7,15})(?::\d{1,5})?|\[([\da-f:.]{2,45})\](?::\d{1,5})?|([\da-f:.]{2,45}))$/i;
/** The name in `:token` and `*token`, or in `{token}`, `[token]` and `[...token]`. */
const PARAMETER_NAME = /(?<=[:*])\w+|(?<=[{[]|\[\.{3})[\w-]+/g;

const picker = new HeaderPicker([
  'host',
  ':authority',
  'user-agent',
  'forwarded',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-port',
  'x-forwarded-proto',
]);

export interface RawArrival {
  readonly method: string;
  readonly target: string;
  readonly headers: RawHeaders;
  readonly httpVersion: string | undefined;
  readonly isSecure: boolean;
  readonly peer: { readonly remoteAddress: string | undefined; readonly remotePort: number | undefined } | undefined;
}

export function describeArrival(raw: RawArrival, { sanitizer, routesOnly }: Settings): Arrival {
  const headers = picker.pick(raw.headers) ?? {};
  const original = originalScheme(headers);
  const scheme = original ?? (raw.isSecure ? 'https' : 'http');
  const { path, uri } = sanitizer.request('', pathAndQueryOf(raw.target));
  const mark = routesOnly ? -1 : uri.indexOf('?');
  const { host, port } = authorityOf(headers, scheme, original !== undefined, sanitizer);
  // With `routesOnly`, nothing says who the user is.
  const peer = routesOnly ? undefined : raw.peer;
  const userAgent = routesOnly ? undefined : headers['user-agent'];
  return {
    method: /^[a-z-]{1,20}$/i.test(raw.method) ? raw.method : '',
    scheme,
    httpVersion: raw.httpVersion,
    path: routesOnly ? withoutCodes(routeOf(path, []), ':id') : withoutCodes(path.slice(0, LONGEST_URL_PART), REDACTED),
    hidesPath: (route) => routesOnly || hasSecretParameter(route, sanitizer),
    query: mark === -1 ? undefined : uri.slice(mark + 1, mark + 1 + LONGEST_URL_PART) || undefined,
    host,
    port,
    userAgent: userAgent && cleanUserAgent(userAgent, sanitizer),
    clientAddress: routesOnly ? undefined : (forwardedFor(headers) ?? peer?.remoteAddress),
    peerAddress: peer?.remoteAddress,
    peerPort: peer?.remotePort,
  };
}

const cleanUserAgent = cachedByText((text, sanitizer): string => sanitizer.text(text).slice(0, LONGEST_USER_AGENT));

const hasSecretParameter = cachedByText((route, sanitizer): boolean =>
  (route.match(PARAMETER_NAME) ?? []).some((name) => sanitizer.isSecretParameter(name)),
);

interface Authority {
  readonly host?: string | undefined;
  readonly port?: number | undefined;
}

const parseAuthority = cachedByText((text, sanitizer): Authority => {
  const [, ipv6, name, port] = HOST_AND_PORT.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (host === undefined || sanitizer.holdsSecret(host) || Number(port) > 65_535) return {};
  return { host: host.toLowerCase(), port: port === undefined ? undefined : Number(port) };
});

/** In the order that the semantic conventions give: `Forwarded`, `X-Forwarded-Host`, then the request's own host. */
function authorityOf(
  headers: PickedHeaders,
  scheme: string,
  isSchemeOriginal: boolean,
  sanitizer: Sanitizer,
): Authority {
  const original = forwarded(headers, 'host') ?? firstOf(headers['x-forwarded-host']);
  const text = original ?? headers[':authority'] ?? headers.host;
  if (text === undefined) return {};
  const authority = parseAuthority(text, sanitizer);
  if (authority.host === undefined || (original && authority.port !== undefined)) return authority;
  const usual = original && !isSchemeOriginal ? undefined : scheme === 'https' ? 443 : 80;
  const port = originalPort(headers) ?? authority.port ?? usual;
  return port === authority.port ? authority : { host: authority.host, port };
}

function originalScheme(headers: PickedHeaders): Arrival['scheme'] | undefined {
  const scheme = (forwarded(headers, 'proto') ?? firstOf(headers['x-forwarded-proto']))?.toLowerCase();
  return scheme === 'https' || scheme === 'wss' ? 'https' : scheme === 'http' || scheme === 'ws' ? 'http' : undefined;
}

function originalPort(headers: PickedHeaders): number | undefined {
  const port = Number(firstOf(headers['x-forwarded-port']));
  return Number.isInteger(port) && port > 0 && port <= 65_535 ? port : undefined;
}

function forwardedFor(headers: PickedHeaders): string | undefined {
  const text = forwarded(headers, 'for') ?? firstOf(headers['x-forwarded-for']);
  if (text === undefined) return undefined;
  const [, ipv4, bracketed, bare] = ADDRESS.exec(text) ?? [];
  const address = ipv4 ?? bracketed ?? bare ?? '';
  return process.getBuiltinModule('node:net').isIP(address) === 0 ? undefined : address;
}

/** A parameter of the first proxy in `Forwarded: for=10.0.0.1;host=shop.example;proto=https, for=…`. */
function forwarded(headers: PickedHeaders, name: string): string | undefined {
  const pairs = firstOf(headers.forwarded)?.split(';');
  const pair = pairs?.find((each) => each.trimStart().toLowerCase().startsWith(`${name}=`));
  return pair
    ?.slice(pair.indexOf('=') + 1)
    .trim()
    .replaceAll('"', '');
}

function firstOf(list: string | undefined): string | undefined {
  return list?.split(',', 1)[0]?.trim() || undefined;
}
