import { FILE_ENDING } from '../personal/addresses';
import type { Parameter, Secrets } from '../secrets/index';
import { isPrefixedId } from '../secrets/known-ids';
import { isModelName } from '../secrets/models';
import {
  GRANTS,
  isPasswordBesideUser,
  LINK_ACTIONS,
  namesUser,
  SHORTEST_HINTED,
  SHORTEST_UNHINTED,
} from '../secrets/names';
import { hasLongPart, looksRandom, UUID } from '../secrets/random';
import { holdsToken, REDACTED, withoutWebhookSecret } from '../secrets/shapes';
import { decode } from './decode';

const SHORTEST_UNCUED = 24;
const SHORTEST_MIXED_CASE = 32;
/** Longer than a SHA-256 in hex. */
const SHORTEST_AFTER_A_NOUN = 72;

// Two cheap tests spare most paths the rest. Every token has a capital or a punctuation mark, or is long.
const NOT_PLAIN = /[^a-z\d/]|hook|otp/;
const PATH_NEEDS_A_LOOK = /[%=:@]|\/(?:services|workflows|triggers)\/|hook|(?:token|code|key|otp)s?\//i;

/** Google's custom methods, as in `/secrets/db-password:access`, whose verb is no value. */
const CUSTOM_METHOD = /^([^:]+):(?=.*[aeiouy])[a-z]{2,16}(?:[A-Z][a-z]{1,16}){0,4}$/;
/** After one of these, in the host or the path, a random segment is likely to be the credential. */
const CUE =
  /hook|(?<![a-z_])(?:rpc|ping|push|(?:api[_-]?)?keys?|tokens?|invite|reset|verify|magic|inputs|ingest|alert)(?![a-z])/i;
/**
 * What follows one of these is the credential itself, though the word is a plural: `/refresh-tokens/<token>`. What follows
 * `/tokens` or `/api-keys` is more often the id of one. They are matched with the separators removed.
 */
const NAMES_A_CREDENTIAL = new RegExp(
  `^(?:(?:access|api|id)tokens?|otps?)$|(?:refresh|auth|bearer|session|device|push|password|email)tokens?$|(?:${GRANTS}|auth|authorization)(?:token|code|key)s?$`,
);
/** The page that a link in an e-mail opens: `/activate`, `/confirm-email`, `/password_reset`, `/magicLink`. */
const NAMES_A_LINK = new RegExp(
  `^(?:(?:password|email|account|accept)?(?:${LINK_ACTIONS})(?:password|email|account|link)?|(?:password|email|account)(?:${LINK_ACTIONS})s|magiclinks|(?:set|forgot)password)$`,
);
const SHORT_CODE = /^(?=.*\d)(?:[A-Za-z\d]+|[A-Z\d-]+)$/;
const SHORTEST_CODE = 6;
const LONGEST_CUE = 48;
/** An id follows the name of its collection. A key follows nothing but the likes of these. */
const NAMES_NOTHING = /^(?:|[a-z]|api|rest|json|v?\d[\d.]*)$/i;

const SCHEME = /^(?:https?|wss?|s?ftp|git|ssh):$/i;
const USER_AND_PASSWORD = /^[^:@]*:[^@]*@/;
/** What follows the colon is no port, so it is the start of a password that has a slash in it. */
const CUT_AT_SLASH = /^[^:[]*:(?!\d+$)/;
const MOST_SLASHES_IN_PASSWORD = 4;

export function scrubPath(path: string, secrets: Secrets, origin = ''): string {
  const isSuspect =
    secrets.hasPatterns ||
    hasLongPart(path, SHORTEST_UNHINTED) ||
    (NOT_PLAIN.test(path) && (PATH_NEEDS_A_LOOK.test(path) || holdsToken(path)));
  if (!isSuspect) return path;
  const segments = withoutInnerUserinfo(withoutWebhookSecret(path).split('/'));
  let isCued = CUE.test(origin);
  let isHook = /hook/.test(origin);
  return segments
    .map((segment, index) => {
      const name = CUSTOM_METHOD.exec(segment)?.[1];
      const isSecret =
        name === undefined ? secrets.isInside(segment) : secrets.isShaped(segment) || secrets.isInside(name);
      // An ending stays, so that `/orders/<id>.json` has one route, whether or not its id was taken for a secret.
      if (segment !== '' && isSecret) return /[=:%]/.test(segment) ? REDACTED : REDACTED + fileEndingOf(segment);
      const previous = segments[index - 1] ?? '';
      const isKey = isAnnounced(segment, previous) || isLikelyKey(segment, previous, isCued, isHook);
      if (isKey && !isName(segment, segments, index)) {
        return REDACTED + (name === undefined ? fileEndingOf(segment) : segment.slice(name.length));
      }
      isCued ||= CUE.test(segment);
      isHook ||= /hook/i.test(segment);
      return segment;
    })
    .join('/');
}

/** For a URL inside a path, as in `/proxy/https://user:password@host/` or `//user:password@host/`. */
function withoutInnerUserinfo(segments: string[]): string[] {
  for (let index = 1; index < segments.length; index++) {
    const previous = segments[index - 1] ?? '';
    const followsTwoSlashes = previous === '' && index > 1;
    // A proxy or a path's `join` may have merged the two slashes after the scheme.
    const followsScheme = followsTwoSlashes ? segments[index - 2]?.endsWith(':') : SCHEME.test(previous);
    if (!followsTwoSlashes && !followsScheme) continue;
    const authority = decode(segments[index] ?? '');
    // With no scheme, `//lodash@4.17.21` is more likely than a user who has no password.
    if (followsScheme ? authority.includes('@') : USER_AND_PASSWORD.test(authority)) segments[index] = REDACTED;
    else if (followsScheme && CUT_AT_SLASH.test(authority)) {
      const rest = segments.slice(index + 1, index + 1 + MOST_SLASHES_IN_PASSWORD);
      const end = rest.findIndex((segment) => segment.includes('@'));
      if (end !== -1) segments.fill(REDACTED, index, index + end + 2);
    }
  }
  return segments;
}

function fileEndingOf(segment: string): string {
  return /\.tar\.gz$/.exec(segment)?.[0] ?? FILE_ENDING.exec(segment)?.[0] ?? '';
}

/** Whether a segment that looks random only names something: an object, as `cus_…` does, or a model. */
function isName(segment: string, segments: readonly string[], index: number): boolean {
  const before = segments.slice(Math.max(0, index - 2), index);
  return isPrefixedId(segment) || isModelName(segment, `/${before.join('/')}/`);
}

/** Whether the segment before this one says that it is a credential, and it could be one. */
function isAnnounced(encoded: string, previous: string): boolean {
  if (encoded.length < SHORTEST_CODE || previous.length > LONGEST_CUE || !/[\dA-Z]/.test(encoded)) return false;
  const cue = previous.toLowerCase().replace(/[_-]/g, '');
  const isCredential = NAMES_A_CREDENTIAL.test(cue);
  if (!isCredential && !NAMES_A_LINK.test(cue)) return false;
  const segment = decode(encoded);
  if (UUID.test(segment) || looksRandom(segment, isCredential ? SHORTEST_HINTED : SHORTEST_UNHINTED)) return true;
  // A code that a user types is short, and often a number. Any other short value is a row's id.
  return /(?:code|otp)s?$/.test(cue) && SHORT_CODE.test(segment);
}

function isLikelyKey(encoded: string, previous: string, isCued: boolean, isHook: boolean): boolean {
  if (encoded.length < SHORTEST_UNHINTED) return false;
  const segment = decode(encoded);
  const followsCollection = /[a-z]s$/i.test(previous);
  // A UUID is nearly always an id, also that of a webhook in a list of them.
  if (UUID.test(segment) && !looksRandom(segment, SHORTEST_UNHINTED))
    return isCued && !followsCollection && (isHook || CUE.test(previous) || previous === '');
  if (isCued && (CUE.test(previous) || !followsCollection)) return looksRandom(segment, SHORTEST_UNHINTED);
  if (NAMES_NOTHING.test(previous)) return looksRandom(segment, SHORTEST_UNCUED);
  const isUnlikeAnId =
    !followsCollection && /[a-z]/.test(segment) && /[A-Z]/.test(segment) && !/^[a-z]+_/.test(segment);
  return looksRandom(segment, isUnlikeAnId ? SHORTEST_MIXED_CASE : SHORTEST_AFTER_A_NOUN);
}

export interface CleanQuery {
  readonly text: string;
  /** The first parameter that was redacted for its name. It is raw. */
  readonly firstNamed: Parameter | undefined;
}

/** Replaces the secret values of a query (given without its `?`) and leaves every other byte. */
export function scrubQuery(query: string, secrets: Secrets): CleanQuery {
  let firstNamed: Parameter | undefined;
  let hasUser: boolean | undefined;
  let text = '';
  let copied = 0;
  // The next `=` is kept from one parameter to the next, or `a&b&c&…` would be searched to its end for each.
  let equals = -1;
  for (let start = 0, end = 0; start < query.length; start = end + 1) {
    end = indexOrEnd(query, '&', start);
    if (end === start) continue;
    if (equals < start) equals = indexOrEnd(query, '=', start);
    const hasName = equals < end;
    const valueAt = hasName ? equals + 1 : start;
    const name = hasName ? query.slice(start, equals) : '';
    const value = query.slice(valueAt, end);
    const facts = secrets.judgeName(name);
    const isNamed = hasName && value.length >= facts.shortestSecret;
    if (isNamed) firstNamed ??= { name, value };
    const mayBePassword = isPasswordBesideUser(name, value);
    if (mayBePassword) hasUser ??= namesUser(query);
    const isSecret = isNamed || facts.isSecret || (mayBePassword && hasUser);
    if (isSecret || secrets.isInside(value) || secrets.isLikely(value, name, facts)) {
      text += query.slice(copied, facts.isSecret ? start : valueAt) + REDACTED;
      copied = end;
    }
  }
  return { text: copied === 0 ? query : text + query.slice(copied), firstNamed };
}

function indexOrEnd(text: string, mark: string, from: number): number {
  const index = text.indexOf(mark, from);
  return index === -1 ? text.length : index;
}

/** Scrubs a URL by its punctuation alone, for text that no parser accepts and for relative URLs. */
export function scrubLooseUrl(text: string, secrets: Secrets): string {
  const [address = ''] = withoutUserinfo(text).split('#', 1);
  const mark = address.indexOf('?');
  if (mark === -1) return scrubPath(address, secrets);
  return `${scrubPath(address.slice(0, mark), secrets)}?${scrubQuery(address.slice(mark + 1), secrets).text}`;
}

function withoutUserinfo(text: string): string {
  const start = /^(?:[^/?#@]*:)?\/\//.exec(text)?.[0].length ?? 0;
  if (start === 0 && text.startsWith('/')) return text;
  const rest = text.slice(start);
  const [authority = ''] = rest.split(/[/?#]/, 1);
  // An unescaped `/`, `?` or `#` in a password ends the authority early, with no port after its colon.
  const isCutShort = /:(?!\d*$)/.test(authority.slice(authority.lastIndexOf('@') + 1).replace(/^\[.*\]/, ''));
  const at = (isCutShort ? rest : authority).lastIndexOf('@');
  return at === -1 ? text : text.slice(0, start) + rest.slice(at + 1);
}
