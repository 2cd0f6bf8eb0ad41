// What is told by its form alone: chance from words, personal data from other numbers, and a script from its source.
import { expect, test } from 'vitest';
import { withoutPersonalData } from '../../src/sanitize/personal/index.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';
import { looksRandom, UUID } from '../../src/sanitize/secrets/random.ts';

const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const AN_UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';

test.each([
  ['words with a number between them', 'international2shipping'],
  ['words in capitals with numbers', 'INVOICE2026SUMMARY'],
  ['a number before a word', '20260115quarterly'],
  ['a short hex text with long runs', 'deadbeefcafe12345678'],
  ['words before hex', 'zoneddeadbeefcafe1234567890'],
  ['hex before words', '1234567890deadbeefcafezone'],
  ['an acronym between words', 'getHTTPResponseBody'],
  ['camel case with a version', 'listOpenOrdersV2'],
  ['camel case with a number', 'listOpenOrders12'],
  ['letters between marks', 'a-b-c-d-e-f-g-h-i-j-k-l'],
  ['capitals between marks', 'US-EU-UK-DE-FR-IT-ES'],
  ['numbers between marks', '10-20-30-40-50-60-70'],
  ['short words with numbers', 'abc1-def2-ghi3-jkl4'],
  ['two UUIDs', `${AN_UUID}-${AN_UUID}`],
  ['a UUID in capitals', AN_UUID.toUpperCase()],
  ['words with five random characters', 'order-item-x7Qp2'],
  ['256 characters of words before a key', 'the-'.repeat(64) + RANDOM.repeat(8)],
])('%s: not random', (_, text) => expect(looksRandom(text, 12)).toBe(false));

test.each([
  ['half of the least length, beside words', 'order-it-x7Qp2k'],
  ['a third of the text', 'orders-latest-x7Qp2k'],
  ['24 hex digits in long runs, beside another run', 'deadbeefcafe123456789012-summary2026report'],
  ['capitals and digits', 'X7QP2KM9ZT4WB8'],
  ['letters of both cases with no vowel', 'ZkqQwrLmnXptRts'],
  ['letters that nobody could speak', 'xKpQzRtBnMwLfJ'],
  ['short runs between marks', 'a1B-c2D-e3F-g4H'],
])('%s: random', (_, text) => expect(looksRandom(text, 12)).toBe(true));

test('a UUID needs all of its digits', () => {
  expect([AN_UUID, AN_UUID.slice(1), AN_UUID.slice(0, -1)].map((text) => UUID.test(text))).toEqual([
    true,
    false,
    false,
  ]);
});

test.each([
  ['cards 4242424242424242 and 5555555555554444', 'cards REDACTED and REDACTED'],
  ['ada@mail2.example.com', 'REDACTED'],
  ['ada@eu.mail2.example.com', 'REDACTED'],
  ['to ada@example.com or bob@example.org', 'to REDACTED or REDACTED'],
  ['call 555-123-4567 now', 'call REDACTED now'],
  ['from 192.0.2.1 to here', 'from REDACTED to here'],
  ['from 2001:db8::17:1 to here', 'from REDACTED to here'],
])('%s holds personal data', (text, clean) => expect(withoutPersonalData(text)).toBe(clean));

test.each(['part 555-123-45678', 'version 1.2.3.4567', 'std::abcdefgh', 'order 64242424242424242'])(
  '%s holds no personal data',
  (text) => expect(withoutPersonalData(text)).toBe(text),
);

test.each([
  ['data:text/javascript,run()', 'data:text/javascript'],
  ['  data:text/javascript,run()', 'data:text/javascript'],
  ['data:,run()', 'data:'],
  ['/app/metadata:v2/a.js', '/app/metadata:v2/a.js'],
])('the script %s is named %s', (name, clean) => expect(new Sanitizer().file(name)).toBe(clean));
