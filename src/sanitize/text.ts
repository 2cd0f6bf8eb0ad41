import type { Secrets } from './secrets/index';
import { isPrefixedId } from './secrets/known-ids';
import { isModelName } from './secrets/models';
import { looksRandom } from './secrets/random';
import { REDACTED } from './secrets/shapes';
import { decode } from './url/decode';
import { scrubLooseUrl } from './url/index';

/** A message has no name to go by, and often quotes an id. */
const SHORTEST_BARE = 32;
/** No name asks for a longer value than this. */
const VALUE_SAMPLE = 40;
const WORD = /[^\s"'`<>]+/g;
const URL_START = /(?<![a-z])[a-z]+:\/\//i;
const AUTH_SCHEME = /\b(Bearer|Basic|Digest) +(?!auth|token|realm)[\w.~+/=-]{6,}/gi;
const NAME = /(?<![\w.[\]%-])([\w.[\]%-]+)\\?["']?(?:=|: ?)/g;
const VALUE = /(\\?["']|(?:Bearer|Basic|Digest|Token) )?((?<=")[^"]*|(?<=')[^']*|[^\s&;,"']*)/iy;
/** In "exit code: ECONNRESET" the word before the colon is prose. */
const PROSE = /^code: $/;

/** Scrubs free text, such as an error message: URLs, `name=value` pairs and bare tokens. */
export function scrubText(text: string, secrets: Secrets): string {
  const withoutSchemes = text.replace(AUTH_SCHEME, `$1 ${REDACTED}`);
  return scrubPairs(
    withoutSchemes.replace(WORD, (word) => scrubWord(word, secrets)),
    secrets,
  );
}

function scrubWord(word: string, secrets: Secrets): string {
  const urlAt = word.search(URL_START);
  if (urlAt > 0 && !word.slice(0, urlAt).includes('/')) {
    return scrubWord(word.slice(0, urlAt), secrets) + scrubLooseUrl(word.slice(urlAt), secrets);
  }
  if (/[/?]|:.*@/.test(word.slice(0, 2048))) return scrubLooseUrl(word, secrets);
  return secrets.isShaped(word) ||
    (looksRandom(word, SHORTEST_BARE) && !isPrefixedId(word) && !isModelName(word, '')) ||
    (/[%.]/.test(word) && (decode(word) !== word || /\.[a-z]{2,5}\./.test(word)) && secrets.isInside(word))
    ? REDACTED
    : word;
}

function scrubPairs(text: string, secrets: Secrets): string {
  let result = '';
  let copied = 0;
  for (const match of text.matchAll(NAME)) {
    const [label, name = ''] = match;
    if (match.index < copied || PROSE.test(label)) continue;
    const valueAt = match.index + label.length;
    if (!secrets.isNamed(name, text.slice(valueAt, valueAt + VALUE_SAMPLE))) continue;
    VALUE.lastIndex = valueAt;
    const [, opening = '', value = ''] = VALUE.exec(text) ?? [];
    if (!secrets.isNamed(name, value)) continue;
    result += text.slice(copied, valueAt) + opening + REDACTED;
    copied = valueAt + opening.length + value.length;
  }
  return result + text.slice(copied);
}
