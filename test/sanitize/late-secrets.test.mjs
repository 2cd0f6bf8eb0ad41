// A variable that is set after the start, as dotenv does.
import { afterEach, expect, test, vi } from 'vitest';
import { lookForNewSecrets, resetOwnSecrets, withoutOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const SECRET = 'plain-words-from-dotenv';

afterEach(() => {
  vi.unstubAllEnvs();
  resetOwnSecrets([]);
});

test.each([
  ['a text with a long part', `/${SECRET}`, false],
  ['a text too long to search for one', '/a'.repeat(9000), false],
  ['a host not met before', '/a', true],
])('is read for %s', (_, text, isNewPlace) => {
  resetOwnSecrets([]);
  vi.stubEnv('LATE_TOKEN', SECRET);
  expect(withoutOwnSecrets(SECRET)).toBe(SECRET);
  lookForNewSecrets(text, isNewPlace);
  expect(withoutOwnSecrets(SECRET)).toBe('REDACTED');
});

test.each([
  ['its name speaks of a secret', 'LATE_TOKEN', 'unset', SECRET],
  ['it held a secret', 'SETTINGS', 'password=the-earlier-password', `password=${SECRET}`],
])('is read again after a change if %s', (_, name, before, after) => {
  vi.stubEnv(name, before);
  resetOwnSecrets([]);
  vi.stubEnv(name, after);
  lookForNewSecrets(SECRET);
  expect(withoutOwnSecrets(SECRET)).toBe('REDACTED');
});

test('is not read again if it held no secret, and its name speaks of none', () => {
  vi.stubEnv('SETTINGS', 'color=blue-and-green');
  resetOwnSecrets([]);
  vi.stubEnv('SETTINGS', `password=${SECRET}`);
  lookForNewSecrets(SECRET);
  expect(withoutOwnSecrets(SECRET)).toBe(SECRET);
});

test.each([
  ['a path', (sanitizer) => sanitizer.path('https://api.test', `/a/${SECRET}`), '/a/REDACTED'],
  ["a file's name", (sanitizer) => sanitizer.file(`/a/${SECRET}`), '/a/REDACTED'],
  ['a text', (sanitizer) => sanitizer.text(`no ${SECRET}`), 'no REDACTED'],
])('is removed from %s', (_, clean, expected) => {
  resetOwnSecrets([]);
  vi.stubEnv('LATE_TOKEN', SECRET);
  expect(clean(new Sanitizer())).toBe(expected);
});

test('a name that was met before is judged again when the secrets change', () => {
  const sanitizer = new Sanitizer();
  expect(sanitizer.name(SECRET)).toBe(SECRET);
  resetOwnSecrets([SECRET]);
  expect(sanitizer.name(SECRET)).toBe('REDACTED');
});
