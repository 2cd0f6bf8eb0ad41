// What is left of a text that is too long, and of a URL that has lost a secret.
import fc from 'fast-check';
import { afterEach, describe, expect, test } from 'vitest';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { describeError } from '../../src/agent/describe/failure.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { parseUrl } from '../../src/sanitize/limits.ts';

const settings = compileSettings({ redact: /\/invite\/Q\w+\/done/ });
const { sanitizer } = settings;
const ORIGIN = 'https://api.test';
const filler = (unit, length) => unit.repeat(length / unit.length + 1).slice(0, length);
afterEach(() => resetOwnSecrets([]));

describe('no part of a secret is left at the cut', () => {
  // Each has a Q or a 4 in its first characters, and nothing around it has.
  const LONG = `Q${filler('long/secret ', 9000)}`;
  const SECRETS = [
    'Quiet/river otter&co',
    'REQuiet-river-otter',
    LONG,
    '4242 4242 4242 4242',
    `ghp_Q${filler('a', 35)}`,
    'https://me:Quiet@db.test',
    '/invite/Qabc/done',
  ];

  test.each(SECRETS.map((secret) => [secret.slice(0, 30), secret]))('%s', (_, secret) => {
    resetOwnSecrets(SECRETS.slice(0, 3));
    // Redacting what stands before it moves the secret away from the end of the result.
    const start = `token=${filler('s', 300)}`;
    for (const inside of [6, 18]) {
      const text = `${start} ${filler('a ', 2048 - inside - start.length - 2)} ${secret} ${filler('b ', 9000)}`;
      expect(sanitizer.text(text)).toMatch(/^token=REDACTED a a[^Q4]*\[TRUNCATED]$/);
      const target = `/?${start}&${filler(`${'a'.repeat(99)}&`, 16_384 - inside - start.length - 6)}&x=${secret}&${filler(`${'b'.repeat(99)}&`, 9000)}`;
      expect(sanitizer.request(ORIGIN, target).uri).toMatch(/^https:[^Q4]*\[TRUNCATED]$/);
    }
  });

  test('a password whose @ is out of sight', () => {
    const url = `https://me:${filler('Q', 100_000)}@db.test/a`;
    expect(sanitizer.text(`cannot reach ${url}`)).toBe('cannot reach https://[TRUNCATED]');
    expect(resolveUrl('GET', url, settings).uri).toBe('https://[TRUNCATED]');
  });
});

test('a URL with a huge query keeps its path and route', () => {
  expect(resolveUrl('GET', `${ORIGIN}/items/42?page=1&q=${filler('x', 1e6)}`, settings)).toMatchObject({
    url: `${ORIGIN}/items/42`,
    uri: `${ORIGIN}/items/42?page=1&q[TRUNCATED]`,
    route: '/items/:id',
  });
});

test('a segment too long to read is an id', () => {
  expect(resolveUrl('GET', `${ORIGIN}/items/${filler('x', 1e6)}`, settings).route).toBe('/items/:id');
});

test('a credential before the cut is still certain', () => {
  expect(sanitizer.request('http://api.test', `/?password=abc&${filler('a&', 30_000)}`).hadSecret).toBe(true);
});

test('a cut leaves no half of an encoded character', () => {
  for (let shift = 0; shift < 9; shift++) {
    const { uri } = sanitizer.request(ORIGIN, `/${filler('a', shift)}${'%E2%82%AC'.repeat(2000)}`);
    expect(decodeURIComponent(uri)).toMatch(/€\[TRUNCATED]$/);
  }
});

test('a text at its limit is whole, and one character more is cut', () => {
  expect(sanitizer.text(filler('x', 2048))).toBe(filler('x', 2048));
  expect(sanitizer.text(filler('x', 2049))).toBe(`${filler('x', 2037)}[TRUNCATED]`);
});

test("no more than the bounded part of an error's message is looked at", () => {
  const lengths = [];
  describeError(new Error(filler('a ', 1e6)), sanitizer, (message) => {
    lengths.push(message.length);
    return message;
  });
  expect(lengths).toEqual([2048, 6144]);
});

test('a host of more than 1 KiB is not parsed, but a long password before a host is no obstacle', () => {
  expect(parseUrl(`http://${filler('a', 1024)}/`).host).toHaveLength(1024);
  expect(parseUrl(`http://${filler('a', 1025)}/`)).toBe(null);
  expect(parseUrl(`http://me:${filler('a', 3000)}@api.test/`).host).toBe('api.test');
});

describe('a redacted URL is well formed', () => {
  test.each([
    ['http://10.96.114.203:81/a', '96.114', 'http://REDACTED:81/a'],
    ['http://[fd00::a1b2]:81/a', 'a1b2', 'http://REDACTED:81/a'],
    ['http://api.test:8443/a', '8443', 'http://api.test:8443/a'],
    ['http://api.test/reset/me?a=1', '/reset/me', 'http://api.test/REDACTED?a=1'],
    ['http://api.test/a%20abcd', '0abcd', 'http://api.test/aREDACTED'],
  ])('%s without %s', (url, secret, clean) => {
    resetOwnSecrets([secret]);
    expect(resolveUrl('GET', url, settings).uri).toBe(clean);
  });

  test('whichever part of it is a secret', () => {
    const plain = compileSettings({}).sanitizer;
    const hosts = { withIPv4: true, withIPv6: true, withPort: true };
    const urls = fc.webUrl({ authoritySettings: hosts, withQueryParameters: true }).filter((url) => URL.canParse(url));
    const property = fc.property(urls, fc.nat(), fc.integer({ min: 4, max: 30 }), (text, start, length) => {
      const sent = new URL(text);
      const at = start % (sent.href.length - 4);
      resetOwnSecrets([sent.href.slice(at, at + length)]);
      const { url, uri, origin } = resolveUrl('GET', sent.href, settings);
      expect(new URL(uri)).toMatchObject({ protocol: sent.protocol, port: sent.port, host: new URL(origin.text).host });
      expect(uri.startsWith(url) && url.startsWith(`${origin.text}/`)).toBe(true);
      expect(uri).not.toMatch(/%(?![\da-f]{2})/i);
      const target = sent.pathname + sent.search;
      expect(plain.path(origin.text, target)).toBe(plain.request(origin.text, target).path);
    });
    fc.assert(property, { seed: 25, numRuns: 300 });
  });
});
