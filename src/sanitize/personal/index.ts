// Personal data that can be told by its form.

import { REDACTED } from '../secrets/shapes';
import { decode } from '../url/decode';

const GAP = '(?:[ +-]|%20)';
const MAY_HOLD_CARD = new RegExp(`[2-6]\\d{3}${GAP}?\\d{4}`);
const CARD = new RegExp(
  `(?:(?<![A-Za-z\\d]|[\\da-f]{4}-|\\d\\.)|(?<=%[\\dA-F]{2}))(?:[2-6]\\d{12,18}|[2-6]\\d{3}(?:(?:${GAP}\\d{4}){3}|${GAP}\\d{6}${GAP}\\d{4,5}))(?![A-Za-z\\d]|-[\\da-f]{4})`,
  'gi',
);
/** The networks' prefixes with their lengths. One number in ten passes the check digit, so that alone would not do. */
const NETWORKS = /^(?:4\d{12}(?:\d{3}){0,2}|(?:5[1-5]|2[2-7]|35|6[0245])\d{14}|3[47]\d{13}|3[0689]\d{12})$/;

const EMAIL = /(?<![\w.+%-])[\w.+%-]{1,64}(?:@|%40)[\p{L}\d%-]{1,63}(?:\.[\p{L}\d%-]{1,63}){0,8}\.\p{L}{2,24}/gu;
const PHONE =
  /(?:\+|%2B) ?\d(?:[ ().-]{0,2}\d){6,14}|(?<![\d.-])(?:\(\d{2,4}\) ?|\d{3}[ .-])\d{3,4}[ .-]\d{4}(?![\d-])/gi;
const IP_ADDRESS =
  /(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d)|(?<![\w:])(?:(?:[\da-f]{1,4}:){7}[\da-f]{1,4}|(?:[\da-f]{1,4}:){0,6}[\da-f]{0,4}::(?:[\da-f]{1,4}:){0,6}[\da-f]{1,4})(?![\w:])/gi;

export function withoutCards(text: string): string {
  return MAY_HOLD_CARD.test(text)
    ? text.replace(CARD, (match) => (isCard(match.replace(/%20|\D/g, '')) ? REDACTED : match))
    : text;
}

function isCard(digits: string): boolean {
  const value = (digit: string, at: number): number =>
    at % 2 === 0 ? Number(digit) : ((2 * Number(digit)) % 10) + (Number(digit) > 4 ? 1 : 0);
  return (
    NETWORKS.test(digits) && [...digits].reverse().reduce((sum, digit, at) => sum + value(digit, at), 0) % 10 === 0
  );
}

export function withoutContacts(text: string): string {
  return text.replace(EMAIL, REDACTED).replace(PHONE, REDACTED);
}

export function withoutPersonalData(text: string): string {
  return withoutContacts(withoutCards(text)).replace(IP_ADDRESS, REDACTED);
}

export function holdsPersonalData(encoded: string): boolean {
  const text = decode(encoded);
  return withoutPersonalData(text) !== text;
}
