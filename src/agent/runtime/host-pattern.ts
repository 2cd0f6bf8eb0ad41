import { URL } from '../../shared/builtins';
import { refuse, toPattern } from '../../shared/validate';

/** `host` is in lower case and punycode, without brackets. */
export type HostTest = (host: string, port: number) => boolean;

const EXPECTED = 'a host, "host:port", "*.example.com" or a RegExp';

export function compileHostPattern(match: string | RegExp, position: string): HostTest {
  const pattern = toPattern(position, match);
  if (pattern) return (host, port) => pattern.test(host) || pattern.test(`${host}:${port}`);
  if (typeof match !== 'string') refuse(position, EXPECTED, match);

  const bracketed = /^[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*$/i.test(match) ? `[${match}]` : match;
  const [, wildcard, name, portText] = /^(\*\.)?(\[[^\]]+\]|[^\s*/:?#@\\]+)(?::(\d{1,5}))?$/.exec(bracketed) ?? [];
  if (name === undefined || !URL.canParse(`http://${name}:${portText ?? 80}`)) refuse(position, EXPECTED, match);

  const wanted = bareHost(new URL(`http://${name}`).hostname);
  const suffix = `.${wanted}`;
  return (host, port) =>
    (portText === undefined || port === Number(portText)) && (wildcard ? host.endsWith(suffix) : host === wanted);
}

/** Drops the brackets of an IPv6 address and the root dot of a name. */
export function bareHost(hostname: string): string {
  return hostname.replace(/^\[|[\].]$/g, '');
}
