// Tells the ids in a path from its words.
import { CUT_MARK } from '../limits';
import { holdsPersonalData } from '../personal/index';
import { isModelName } from '../secrets/models';
import { looksRandom, UUID } from '../secrets/random';
import { REDACTED } from '../secrets/shapes';
import { isSpelledAtRandom } from './spelling';

const ID = ':id';

/** Versions and the names of standards, which have digits and are the same for every call. */
const VERSION = /^v\d{1,8}(?:[._-]\d{1,4}){0,3}(?:[_-]?(?:alpha|beta|preview|p)\d*){0,2}$/i;
const RELEASE = /^\d{1,2}\.\d{1,2}\.\d{1,3}$/;
const NAMESPACE = /^[A-Z][a-z]{3,}(?:\.[A-Z][A-Za-z]+)+$/;
const STANDARD = /^(?:sha|iso|rfc|x|h|aes|rsa|ed|utf|base|oauth|int|uint|win|cp|form)[_-]?\d{1,5}$/i;
/** `2`, `2.5`, or a date, as Twilio, Shopify and Oracle number theirs. */
const NUMBERED_VERSION = /^(?:\d|\d{1,2}(?:\.\d{1,2}){1,2}|20[0-3]\d-[01]\d(?:-[0-3]\d)?|20[0-3]\d[01]\d[0-3]\d)$/;
const BEFORE_VERSION = /[/a-z_-](?:api|rest)\/$/i;

const SHAPES = new RegExp(
  `^(?:${[
    '(?:sha\\d{1,3}(?::|%3[Aa]))?[0-9a-fA-F]{16,}',
    '(?=[a-f]*\\d)(?=\\d*[a-f])[0-9a-f]{7,15}', // a short hash; the digit keeps `defaced` a word
    // cus_9s6XKzkNRiz8i3 and ord_123, but not user_settings, api_v2 or oauth2_clients
    '[A-Za-z]{1,12}(?:_[a-z]{1,8})?_(?:\\d{3,}|(?=[A-Za-z]*\\d+[A-Za-z]+\\d|[a-z0-9]*[A-Z]{2}|[a-z]*\\d{3})[A-Za-z0-9]{8,})',
    '[A-Z]{2,10}-\\d+', // an issue's key
    '(?=(?:[A-Za-z]*\\d){3})[A-Za-z0-9]{12,}',
    '[\\d.,:;_-]*\\d[\\d.,:;_-]*',
  ].join('|')})$`,
);
/** An id may have a file's ending, or one of Google's custom methods, after it. */
const SUFFIX = /(?:\.[a-z][a-z\d]{1,4}){1,2}$|:[a-z][A-Za-z]{2,40}$/;

/** `before` is the path up to the segment, with its last slash. */
export function foldSegment(segment: string, before: string, isLast: boolean): string {
  const isWhereVersionsStand =
    before.length <= 1 ? !isLast : BEFORE_VERSION.test(before) || (!isLast && /^\d\.\d+$/.test(segment));
  if (isWhereVersionsStand && NUMBERED_VERSION.test(segment)) return segment;
  return isModelName(segment, before) ? segment : foldName(segment);
}

/** Folds a segment whatever stands before it, and so also a model's name. */
export function foldName(segment: string): string {
  if (/^\d+$/.test(segment) || segment.endsWith(CUT_MARK)) return ID;

  // OData: Orders(42), Users('ada').
  const entity = /^([A-Za-z][\w.]*)(?:\(|%28)(?!\)|%29)/.exec(segment)?.[1];
  if (entity !== undefined) return `${foldName(entity)}(${ID})`;
  const suffix = SUFFIX.exec(segment)?.[0] ?? '';
  const stem = segment.slice(0, segment.length - suffix.length);
  if (holdsPersonalData(stem)) return /@|%40/.test(stem) && suffix.startsWith('.') ? ID : ID + suffix;
  if (holdsPersonalData(segment)) return ID;
  // One id in many is taken for a secret, as when it passes the card check. Its route must be that of the others.
  return stem.includes(REDACTED) || isId(stem) ? ID + suffix : segment;
}

function isId(encoded: string): boolean {
  const stem = encoded.replace(/%[\da-f]{2}/gi, '-');
  if (VERSION.test(stem) || STANDARD.test(stem) || RELEASE.test(stem) || NAMESPACE.test(stem)) return false;
  if (SHAPES.test(encoded) || UUID.test(stem) || looksRandom(stem, 10) || isSpelledAtRandom(encoded)) return true;
  // A word has a digit or two at most, as in `route53`, `i18n` and `gpt-4o`.
  const digits = stem.replace(/(?:^|(?<=[_-]))(?:sha|x|v)\d{1,3}(?![^_-])/gi, '').replace(/\D/g, '').length;
  return digits >= 3 || (digits >= 2 && /^[A-Z\d]{6,}$/.test(stem)) || /^[a-z]+[_-]\d+$/i.test(stem);
}
