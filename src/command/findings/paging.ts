// What a URL asks for. Pages, batches and time windows also call one route many times, and are no single items.

import { isPaging } from '../../sanitize/secrets/names';
import { REDACTED } from '../../sanitize/secrets/shapes';
import { decode } from '../../sanitize/url/decode';

const PARAMETER = /[?&]([^=&]*)=([^&]*)/g;
const POSITION = /^[_$]?(?:start|from|first|pg?|part_?number|chunk|index|start_?(?:at|index|row))$/i;

/** The bounds of a range, and the numbers that only defeat a cache. */
const BOUND =
  /^(?:_|t|ts|cb|rand(?:om)?|nocache|cache_?bust\w*|time(?:stamp)?|to|_?end|until|begin|oldest|latest|(?:date|time)_?(?:from|to|start|end|min|max)|(?:max|min|last|from|to)_?id|(?:start|end|from|to)_?(?:time|date|block|ts)|.*(?:\[|%5B|[._])[gl]te?(?:]|%5D)?)$/i;
/** `1,2`, `a;b`, `1 2` or `id eq 1 or id eq 2`. */
const LIST = /\w['"]?[,;|] ?['"]?\w|\d[ +]\d|[ +]or[ +]/i;
const JSON_LIST = /\[[^\]]{0,200},/;
const INDEX = /(?:\[|%5B)\d*(?:]|%5D)|\.\d+$/gi;

function isPagingParameter(name: string, value: string): boolean {
  return isPaging(name) || (POSITION.test(name) && /^\d/.test(value));
}

export function withoutPaging(uri: string): string {
  const bare = uri.includes('?')
    ? uri.replace(PARAMETER, (all, name, value) => (isPagingParameter(name, value) ? '' : all))
    : uri;
  return bare.replace(/\/pages?\/\d+/, '/page');
}

export function hidesPageToken(uri: string): boolean {
  return [...uri.matchAll(PARAMETER)].some(([, name = '', value]) => value === REDACTED && isPaging(name));
}

/** The part of a URL that can name a single item. Two pages of one list give the same text, and so do two batches. */
export function itemOf(uri: string): string {
  const [path = '', ...query] = withoutPaging(uri).split(/[?&]/);
  const parameters = query.map((text) => ({ text, name: text.split('=', 1).join().replace(INDEX, '') }));
  const counts = new Map<string, number>();
  for (const { name } of parameters) counts.set(name, (counts.get(name) ?? 0) + 1);
  const isSingle = ({ text, name }: (typeof parameters)[number]): boolean =>
    counts.get(name) === 1 && !isList(text) && !(BOUND.test(name) && /=(?:\d|0x)/.test(text));
  const segments = path.split('/').filter((segment) => !isList(segment));
  return [...segments, ...parameters.filter(isSingle).map(({ text }) => text)].join('/');
}

function isList(encoded: string): boolean {
  const text = decode(encoded);
  return (text.includes('{') ? JSON_LIST : LIST).test(text);
}
