// Known secrets in each spelling and of any length, cuts through a secret, and the line between a guess and a certainty.
import { describe, expect, test } from 'vitest';
import { Literals } from '../../src/sanitize/environment/literals.ts';
import { CUT_MARK, isTooLong, parseUrl, readablePart, scrubWithin, truncate } from '../../src/sanitize/limits.ts';
import { isPlace, isPlainlyAPlace } from '../../src/sanitize/personal/addresses.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';
import { isModelName } from '../../src/sanitize/secrets/models.ts';

const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';

describe('a known secret', () => {
  const redact = (secrets, text) => new Literals(secrets.map((each) => ({ text: each }))).redact(text);

  test.each([
    ['in lower case, as in a host', [RANDOM], `${RANDOM.toLowerCase()}.test`, 'REDACTED.test'],
    ['in capitals, as in a method', [RANDOM], RANDOM.toUpperCase(), 'REDACTED'],
    ['that is the whole text, and short', ['tiny-secret!'], 'tiny-secret!', 'REDACTED'],
    ['whose plus is encoded', ['open+sesame+now'], 'a=open%2Bsesame%2Bnow&b=1', 'a=REDACTED&b=1'],
    ['whose spaces are pluses', ['open sesame now'], 'a=open+sesame+now&b=1', 'a=REDACTED&b=1'],
    ['before a plain one', ['open sesame now', RANDOM], `open+sesame+now/${RANDOM}/a`, 'REDACTED/REDACTED/a'],
    ['after a percent sign', ['abcdefghijkl'], 'x=%abcdefghijkl', 'x=REDACTED'],
    ['after a whole escape', [RANDOM], `a%20b${RANDOM}`, 'a%20bREDACTED'],
    ['right after a whole escape', [RANDOM], `a%20${RANDOM}`, 'a%20REDACTED'],
    ['that starts inside an escape', ['0abcdefghijkl'], 'name%20abcdefghijkl', 'nameREDACTED'],
  ])('is found %s', (_, secrets, text, redacted) => expect(redact(secrets, text)).toBe(redacted));

  test('keeps the characters that are only there to tell it by', () => {
    expect(new Literals([{ text: '/hooks/a1b2c3', context: 7 }]).redact('/v1/api/hooks/a1b2c3?a')).toBe(
      '/v1/api/hooks/REDACTED?a',
    );
  });

  test('of 1,000 characters is found whole, and also by its start or its end alone', () => {
    const long = Array.from({ length: 250 }, (_, index) => `k${100 + index}`).join('');
    expect(redact([long], `a=${long}&b`)).toBe('a=REDACTED&b');
    expect(redact([long], `a=${long.slice(0, 256)}`)).toBe('a=REDACTED');
    expect(redact([long], `a=${long.slice(244, 500)}`)).toBe('a=REDACTED');
    expect(redact([long], `a=${long.slice(-256)}`)).toBe('a=REDACTED');
  });
});

describe('a long text', () => {
  const tail = ' word'.repeat(1000);
  const cut = (head, secret) => scrubWithin(head + tail, 40, (text) => text.replace(secret, 'REDACTED'));

  test('is read 4,096 characters past its limit', () => {
    expect([4106, 4107].map((length) => isTooLong('a'.repeat(length), 10))).toEqual([false, true]);
    expect(readablePart('a'.repeat(5000), 10)).toHaveLength(4106);
  });

  test('stays whole at its limit, and is marked as cut past it', () => {
    expect([20, 21].map((length) => truncate('z'.repeat(length), 20))).toEqual([
      'z'.repeat(20),
      'z'.repeat(9) + CUT_MARK,
    ]);
  });

  test('is not cut inside an escape', () => {
    expect(truncate(`zzzzzzz%20${'z'.repeat(20)}`, 20)).toBe(`zzzzzzz${CUT_MARK}`);
  });

  test.each([
    ['crosses the limit', `key ${'x'.repeat(50)}`, /x{50}/, 'key '],
    ['crosses the limit, and starts as its replacement does', `key RE${'x'.repeat(50)}`, /REx{50}/, 'key '],
    ['crosses the limit after another', `REDACTED and ${'x'.repeat(50)}`, /x{50}/, 'REDACTED and '],
  ])('ends before a secret that %s', (_, head, secret, kept) => expect(cut(head, secret)).toBe(kept + CUT_MARK));

  test('is parsed as a URL only up to 65,536 characters', () => {
    expect(parseUrl(`http://a.test/${'a'.repeat(70_000)}`).href).toHaveLength(65_536);
  });
});

test.each([
  [`sidToken=${RANDOM}`, true],
  [`cardToken=${RANDOM}`, true],
  [`keyIdToken=${RANDOM}`, true],
  [`user_session_key=${RANDOM}`, true],
  [`otpToken=${RANDOM}`, true],
  [`japanToken=${RANDOM}`, true],
  [`panelToken=${RANDOM}`, true],
  ['creditCard=4242424242424242', true],
  ['v2_password=hunter', true],
  [`key=7${RANDOM}:a`, true],
  [`key=tenant:${RANDOM}`, false],
  [`sid=${RANDOM}`, false],
])('whether ?%s is a credential for certain: %s', (query, hadSecret) => {
  const seen = new Sanitizer().request('http://api.test', `/a?${query}`);
  expect([seen.uri.endsWith('=REDACTED'), seen.hadSecret]).toEqual([true, hadSecret]);
});

test.each([
  ['app.js', true],
  ['db1:5432', true],
  ['queue.example.io', true],
  ['orders/1', true],
  ['orders/', true],
  [`files/reports/${UUID}`, true],
  [`files/reports/${UUID.toUpperCase()}`, true],
  [`${RANDOM.toLowerCase()}.example.com`, true],
  [`${RANDOM.toLowerCase()}.io`, false],
  ['abcD/1', false],
])('whether %s only says where something is: %s', (value, expected) => expect(isPlace(value)).toBe(expected));

test('an IPv6 address in capitals, and a path of up to 2,048 characters, are plainly places', () => {
  const path = (length) => '/run/'.padEnd(length, 'a');
  expect(['FE80::1', path(2048), path(2049)].map(isPlainlyAPlace)).toEqual([true, true, false]);
});

test.each([
  ['llama-3-16x22b', '/models/', true],
  ['llama-3-16bit', '/models/', true],
  ['llama-70b-chat', '/a/', true],
  ['llama-7bz', '/a/', false],
  ['llama3', '/models/', false],
  [`${'llama-3-'.padEnd(99, 'abc-')}d`, '/models/', true],
  [`${'llama-3-'.padEnd(99, 'abc-')}de`, '/models/', false],
  ['xY-12-abcDE', '/models/', false],
])("whether %s after %s is a model's name: %s", (name, before, expected) => {
  expect(isModelName(name, before)).toBe(expected);
});
