import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';

const settings = compileSettings({});
const { sanitizer } = settings;
const ORIGIN = 'https://api.test';
const target = (path) => sanitizer.request(ORIGIN, path).uri.slice(ORIGIN.length);
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 20_261_219, numRuns: 1500 });

// Put together at run time, so that no scanner takes this file for a leak.
const filler = (length) => 'a1B2c3D4e5'.repeat(8).slice(0, length);
const JWT = ['{"alg":"HS256"}', '{"sub":"42"}', 'signature']
  .map((part) => Buffer.from(part).toString('base64url'))
  .join('.');
const TOKENS = [
  JWT,
  `ghp_${filler(36)}`,
  `github_pat_${filler(40)}`,
  `glpat-${filler(20)}`,
  `xoxb-${filler(24)}`,
  `sk_live_${filler(24)}`,
  `sk-proj-${filler(40)}`,
  `AKIA${filler(16).toUpperCase()}`,
  `AIza${filler(35)}`,
  `npm_${filler(36)}`,
  `bot123456789:${filler(35)}`,
];
const NAMES = `access_token token id_token refresh_token api_key apikey api-key x-api-key key password passwd pwd secret
  client_secret signature sig auth authorization jwt private_key user[password] token[] session_id code SAMLResponse
  X-Amz-Signature X-Amz-Credential X-Amz-Security-Token AWSAccessKeyId X-Goog-Signature X-Goog-Credential
  GoogleAccessId subscription-key oauth_signature`.split(/\s+/);

describe('examples', () => {
  test.each([
    ['/a?access_token=x&page=2', '/a?access_token=REDACTED&page=2'],
    ['/a?%61ccess%5Ftoken=x', '/a?%61ccess%5Ftoken=REDACTED'],
    ['/a?token=a=b&token=c', '/a?token=REDACTED&token=REDACTED'],
    ['/a?sv=2024&se=2026-01-01&sp=r&sig=abc%2B', '/a?sv=2024&se=2026-01-01&sp=r&sig=REDACTED'],
    ['/a?page=1;token=x', '/a?page=REDACTED'],
    ['/a;jsessionid=x/b', '/REDACTED/b'],
    ['/a?next=https%3A%2F%2Fb.test%2F%3Ftoken%3Dx', '/a?next=REDACTED'],
    ['/a?db=postgres://me:pw@db/x', '/a?db=REDACTED'],
    ['/a?state={"password":"x"}', '/a?state=REDACTED'],
    ['/fetch/https://me:pw@b.test/x', '/fetch/https://REDACTED/x'],
    ['/services/T0A1/B0B2/XXXXsecret', '/services/T0A1/B0B2/REDACTED'],
    ['/api/v10/webhooks/123/abc-def/messages/1', '/api/v10/webhooks/123/REDACTED/messages/1'],
    ['/a?hook=https://hooks.slack.com/services/T0A1/B0B2/x', '/a?hook=REDACTED'],
    ['/a?q=1#access_token=x', '/a?q=1'],
  ])('%s', (raw, clean) => expect(target(raw)).toBe(clean));

  test.each([
    '/a?page=2&sort_key=name&max_tokens=5&token_type=bearer&code=EUR&keyword=x&author=y&bypass=1&monkey=2',
    '/users/550e8400-e29b-41d4-a716-446655440000/tokens/password/reset',
    '/blog/sk-some-long-slug-of-ordinary-words?next=https://b.test/?page=2',
    '/@scope/name/-/name-1.0.0.tgz?token=&&=&%zz',
    '/v1/models/gemini:generate?time=10:30&cursor=eyJwYWdlIjoyfQ',
  ])('leaves %s', (path) => expect(target(path)).toBe(path));

  test.each([
    ['http://me:p/w@bad host/a?token=x', 'http://bad host/a?token=REDACTED'],
    ['http://me:p#w@[bad/a', 'http://[bad/a'],
    ['me:pw@api.test/a', 'api.test/a'],
    ['/relative/a@b?key=x', '/relative/a@b?key=REDACTED'],
    ['HTTPS://Me:Pw@API.test:443/a?key=x#y', 'https://api.test/a?key=REDACTED'],
  ])('scrubs the whole URL %s', (raw, clean) => expect(resolveUrl('GET', raw, settings).uri).toBe(clean));

  test.each([
    ['request to https://me:pw@a.test/b?key=x failed', 'request to https://a.test/b?key=REDACTED failed'],
    ['bad header "Bearer abc.def-123"', 'bad header "Bearer REDACTED"'],
    ['body {"password":"two words","id":1}', 'body {"password":"REDACTED","id":1}'],
    ['api_key=x, user=me', 'api_key=REDACTED, user=me'],
    ['authorization: Basic bWU6cHc=', 'authorization: Basic REDACTED'],
    [`Invalid key ${TOKENS[5]} given`, 'Invalid key REDACTED given'],
    ['connect ECONNREFUSED ::1:80', 'connect ECONNREFUSED ::1:80'],
  ])('scrubs the message %s', (raw, clean) => expect(sanitizer.text(raw)).toBe(clean));
});

describe('properties', () => {
  const punctuation = fc.constantFrom(
    ...'/?&=#%@:;+[]"',
    '%25',
    '%3D',
    '//',
    'token',
    'code',
    'REDACTED',
    'a',
    'é',
    JWT,
  );
  const hostile = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: punctuation, maxLength: 20 }), fc.webUrl());
  const word = fc.constantFrom('page', 'sort_key', 'limit', 'q', 'users', 'orders', 'v1', 'filter[name]', 'per_page');
  const value = fc.oneof(
    word,
    fc.uuid(),
    fc.nat().map(String),
    fc.constantFrom('a%20b', 'x,y', '2026-01-01T10:00:00Z', ''),
  );
  const parameters = fc.array(
    fc.tuple(word, value).map((pair) => pair.join('=')),
    { maxLength: 4 },
  );
  const segments = fc.array(value, { maxLength: 4 }).map((parts) => `/${parts.join('/')}`);
  const secret = fc.stringMatching(/^Zq[A-Za-z0-9]{10,30}$/);
  const spelling = fc
    .tuple(fc.mixedCase(fc.constantFrom(...NAMES)), fc.nat(8))
    .map(([name, at]) =>
      name.replace(/./g, (letter, index) => (index === at ? `%${letter.charCodeAt(0).toString(16)}` : letter)),
    );

  test('never throws', () =>
    check(hostile, (text) => {
      for (const result of [target(`/${text}`), resolveUrl('GET', text, settings).uri, sanitizer.text(text)]) {
        expect(result).toBeTypeOf('string');
      }
    }));

  test('changes nothing on a second pass', () =>
    check(hostile, (text) => {
      const once = target(`/${text}`);
      expect(target(once)).toBe(once);
    }));

  test('leaves ordinary URLs alone', () =>
    check(segments, parameters, (path, query) => {
      const raw = `${path}?${query.join('&')}`;
      expect(target(raw)).toBe(raw);
    }));

  test('never lets a named secret through, however deep', () =>
    check(segments, parameters, spelling, secret, fc.nat(2), (path, query, name, planted, depth) => {
      let raw = `${path}?${[...query, `${name}=${planted}`, ...query].join('&')}`;
      for (let level = 0; level < depth; level++) raw = `/go?to=${encodeURIComponent(ORIGIN + raw)}`;
      expect(target(raw)).not.toContain(planted);
      expect(sanitizer.text(`GET ${ORIGIN}${raw} failed`)).not.toContain(planted);
      expect(resolveUrl('GET', `http://me:${planted}@bad host${raw}`, settings).uri).not.toContain(planted);
    }));

  test('never lets a token through, wherever it stands', () =>
    check(segments, word, fc.constantFrom(...TOKENS), (path, name, token) => {
      const encoded = encodeURIComponent(token);
      for (const raw of [
        `${path}/${token}${path}`,
        `${path}?${name}=${encoded}`,
        `/?${token}`,
        `/?${token}=1`,
        `/?q=Bearer+${token}`,
      ]) {
        expect(target(raw)).not.toContain(token.slice(-12));
      }
    }));
});

describe('limits', () => {
  test('the cut comes after scrubbing, and a second pass keeps it', () => {
    for (let length = 16_330; length < 16_370; length++) {
      const once = target(`/?a=${'x'.repeat(length)}&token=${'s'.repeat(40)}&b=${'y'.repeat(99)}`);
      expect(once).toMatch(/\[TRUNCATED]$/);
      expect(once).not.toContain('ss');
      expect(target(once)).toBe(once);
    }
  });
});
