// How much of a text is read at all, and how it is cut so that no part of a secret is left at the cut.
import { Buffer, URL } from '../shared/builtins';
import { REDACTED } from './secrets/shapes';

export const MAX_URL_LENGTH = 16 * 1024;
export const MAX_TEXT_LENGTH = 2048;
export const MAX_LABEL_LENGTH = 120;
/** Four times what DNS allows. */
export const MAX_HOST_LENGTH = 1024;
/** How far past its limit a text is read, to find a secret that starts before the limit and ends after it. */
const LOOKAHEAD = 4096;
/** More than the sanitizer reads, so that it still sees that the URL is too long. */
const LONGEST_PARSED = 4 * MAX_URL_LENGTH;

export const CUT_MARK = '[TRUNCATED]';
const SEPARATORS = ' \t\r\n"\'<>/?&=';
const ENDLESS_HOST = new RegExp(`^[^/]*//(?:[^/?#]*@)?[^/?#@]{${MAX_HOST_LENGTH + 1},}(?![^/?#])`);
/** What a cut must not end in: half of `=REDACTED`, which would read as a new secret, or half an encoded character. */
const BROKEN_END = /=[A-Z]{0,8}$|(?:%[c-f][\da-f](?:%[89ab][\da-f]){0,3})?(?:%[\da-f]?)?$/i;
const LONGEST_BROKEN_END = 14;

export function isTooLong(text: string, limit: number): boolean {
  return text.length > limit + LOOKAHEAD;
}

/** The most of a text that is ever read. */
export function readablePart(text: string, limit: number): string {
  return text.slice(0, limit + LOOKAHEAD);
}

/**
 * Scrubs a text of any size in bounded time, and gives at most `limit` characters.
 *
 * Half a secret looks like none, so a long text cannot just be cut and then scrubbed. It is scrubbed twice:
 * up to the limit, and somewhat further. The two results part where a secret crosses the limit, and the cut goes there.
 */
export function scrubWithin(text: string, limit: number, scrub: (text: string) => string): string {
  if (!isTooLong(text, limit)) return truncate(scrub(text), limit);
  const longer = readablePart(text, limit);
  // A word whose end is out of sight is dropped whole: it may be the password of `https://me:password@host`.
  const shorter = longer.slice(0, Math.min(limit, lastWordStart(longer)));
  return markAsCut(commonStart(scrub(shorter), scrub(longer)), limit);
}

/** For a text that is already scrubbed. */
export function truncate(text: string, limit: number): string {
  return text.length <= limit ? text : markAsCut(text, limit);
}

/** `URL.parse` in bounded time. The URL of a very long text lacks its end, and one with an endless host is `null`. */
export function parseUrl(text: string, base?: string): InstanceType<typeof URL> | null {
  if (text.length <= MAX_HOST_LENGTH) return URL.parse(text, base);
  const head = text.slice(0, LONGEST_PARSED);
  return ENDLESS_HOST.test(head) ? null : URL.parse(head, base);
}

function lastWordStart(text: string): number {
  let start = text.length;
  while (start > 0 && !SEPARATORS.includes(text.charAt(start - 1))) start--;
  return start;
}

function commonStart(shorter: string, longer: string): string {
  let end = 0;
  while (end < shorter.length && shorter[end] === longer[end]) end++;
  // A secret that happens to start with `RE` agrees that far with its replacement.
  const replacedAt = longer.lastIndexOf(REDACTED, end);
  return shorter.slice(0, replacedAt !== -1 && replacedAt + REDACTED.length > end ? replacedAt : end);
}

function markAsCut(text: string, limit: number): string {
  const head = text.slice(0, limit - CUT_MARK.length);
  const end = head.slice(-LONGEST_BROKEN_END);
  // The copy lets go of the long original, which a slice would keep alive.
  return Buffer.from(head.slice(0, head.length - end.length) + end.replace(BROKEN_END, '') + CUT_MARK).toString();
}
