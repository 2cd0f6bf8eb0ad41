// Secrets that something else wraps: a filter, an inner URL, a custom method, a message or a variable's JSON.
import { expect, test } from 'vitest';
import { secretsOf } from '../../src/sanitize/environment/variables.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const ORIGIN = 'https://api.test';
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const KEY = RANDOM.slice(0, 20);
const TOKEN = `ghp_${'a1B2'.repeat(9)}`;
const clean = (target, rules) => new Sanitizer(rules).request(ORIGIN, target).uri.slice(ORIGIN.length);

test.each(['gt', 'lte', 'like', 'ilike', 'match', 'cs'])("a filter's operator %s does not hide its secret", (name) => {
  expect(clean(`/a?or=password.${name}.x`)).toBe('/a?or=REDACTED');
});

test.each([
  ['/a?or=code.eq.abcdefgh', '/a?or=REDACTED'],
  ['/a?next=code:abcdefgh', '/a?next=REDACTED'],
  ['/a?next=b%26password:x', '/a?next=REDACTED'],
  ['/a?or=(id.eq.1,password.eq.x)', '/a?or=REDACTED'],
  [`/a?model=meta/${RANDOM}`, '/a?model=REDACTED'],
  [`/a?model=${RANDOM}x`, '/a?model=REDACTED'],
  [`/a/${TOKEN}:access`, '/a/REDACTED'],
  ['/a/password=x:access', '/a/REDACTED'],
  ['/a/12345:AAabcdefghijklmnop', '/a/REDACTED'],
  ['/secrets/db-password:x1', '/secrets/REDACTED'],
  ['/secrets/db-password:xyz9', '/secrets/REDACTED'],
  ['/secrets/db-password:bcdf', '/secrets/REDACTED'],
  ...['key', 'keys', 'token', 'tokens', 'api-key', 'apikey'].map((cue) => [`/${cue}/${KEY}`, `/${cue}/REDACTED`]),
  ...['b', '2', '2.1'].map((before) => [`/${before}/${RANDOM}`, `/${before}/REDACTED`]),
  [`/user/${RANDOM}${RANDOM}`, '/user/REDACTED'],
  ...['http', 'ws', 'ftp'].map((scheme) => [`/to/${scheme}:/ada@db.test/a`, `/to/${scheme}:/REDACTED/a`]),
  ['/to/https://ada:1a/b@db.test/a', '/to/https://REDACTED/REDACTED/a'],
  ['/to/https://ada:x/y/z@db.test/a', '/to/https://REDACTED/REDACTED/REDACTED/a'],
])('%s becomes %s', (target, expected) => expect(clean(target)).toBe(expected));

test.each([
  '/a?or=code.eq.DE',
  '/a?next=token:REDACTED',
  '/a?key_name=orders-of-january',
  '/a?model=meta-llama/Llama-3.1-8B-Instruct-Q4-K-M',
  '/secrets/db-password:access',
  '/secrets/db-password:setIamPolicy',
  '/secrets/db-password:destroy',
  '/to/digit:/ada@2/a',
  '/to/https://db.test:x/a/b',
  `/user/shop_${RANDOM}${RANDOM}`,
])('%s stays', (target) => expect(clean(target)).toBe(target));

test.each([
  [/acme/, '/acme/a?b=acme', '/REDACTED/a?b=REDACTED'],
  [/me/, '/acme/a', '/REDACTED/a'],
  [/a\/b/, '/a/b/c/a/b', '/REDACTED/c/REDACTED'],
  [/\/a\/b/, '/c/a/b/d', '/c/REDACTED/d'],
])("the user's pattern %s turns %s into %s", (pattern, target, expected) => {
  expect(clean(target, { patterns: [pattern] })).toBe(expected);
});

test.each([
  ['url=https://ada:hunter@db.test/a', 'url=https://db.test/a'],
  ['(https://ada:hunter@db.test/a', '(https://db.test/a'],
  ['sent Bearer   abcdefgh', 'sent Bearer REDACTED'],
  ['passcode: abc', 'passcode: REDACTED'],
  ['token=a:password=b and more', 'token=REDACTED and more'],
  ['code=DE and a longer text', 'code=DE and a longer text'],
  ['see /users/a:b@c', 'see /users/a:b@c'],
])('the message "%s" becomes "%s"', (text, expected) => expect(new Sanitizer().text(text)).toBe(expected));

const foundIn = (name, value) => secretsOf(name, value).map(({ text }) => text);

test('a secret in JSON is found eight levels deep, and no deeper', () => {
  const nested = (depth) => (depth === 1 ? { password: RANDOM } : { a: nested(depth - 1) });
  expect([8, 9].map((depth) => foundIn('SETTINGS', JSON.stringify(nested(depth))))).toEqual([[RANDOM], []]);
});

test('a variable is read up to its thousandth field, counting itself', () => {
  const after = (count) => {
    const others = Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, 1]));
    return foundIn('SETTINGS', JSON.stringify({ ...others, password: RANDOM }));
  };
  expect([after(998), after(999)]).toEqual([[RANDOM], []]);
});

test.each([
  ['API_KEY', `10.0.0.1-${RANDOM}`, true],
  ['API_KEY', `${RANDOM}-10.0.0.1`, true],
  ['DB_PASSWORD', 'tcp://10.0.0.1:5432', false],
  ['npm_package_description', `password=${RANDOM}`, false],
  ['my_npm_package_description', `password=${RANDOM}`, true],
])('whether %s=%s holds a secret: %s', (name, value, expected) => {
  expect(foundIn(name, value).length > 0).toBe(expected);
});
