// Each rule of the sanitizer, with a case on either side of its line.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Literals } from '../../src/sanitize/environment/literals.ts';
import { withoutCards, withoutPersonalData } from '../../src/sanitize/personal/index.ts';
import { routeOf } from '../../src/sanitize/routes/index.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';
import { isPaging, isSecretName, randomLengthFor, toWords } from '../../src/sanitize/secrets/names.ts';
import { hasLongPart, looksRandom } from '../../src/sanitize/secrets/random.ts';
import { holdsToken, withoutWebhookSecret } from '../../src/sanitize/secrets/shapes.ts';
import { decode } from '../../src/sanitize/url/decode.ts';

const sanitizer = new Sanitizer();
const words = (text) => text.trim().split(/\s+/);
const random = (length) => 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6'.repeat(6).slice(0, length);
const hex = (length) => '9f86d081884c7d65'.repeat(6).slice(0, length);
const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
/** The items for which `holds` is false, so that a failure names them. */
const exceptions = (items, holds) => items.filter((item) => !holds(item));

test('a token is known by its start and a least length', () => {
  const shapes = [
    ...words('eyJhbGci eyJ0eXAi eyJraWQi eyJlbmMi').map((start) => [start, 4]),
    ...words('xoxb- xoxp- xapp-1- sk_live_ rk_test_ sk_prod_ pi_12345678_secret_').map((start) => [start, 8]),
    ...words('ghp_ gho_ github_pat_ glpat- glrt- whsec_ sk-proj- sk-ant- ya29. GOCSPX-').map((start) => [start, 16]),
    ...['AKIA', 'ASIA', 'pypi-AgE', '12345:AA', 'bot123:', `SG.${'a'.repeat(16)}.`].map((start) => [start, 16]),
    ...words('sk- hvs. hvb.').map((start) => [start, 20]),
    ...words('AIza npm_ hf_').map((start) => [start, 30]),
    ['shpat_', 24],
    ['dop_v1_', 32],
    ['12345678:', 35],
  ];
  const isExact = ([start, length]) =>
    holdsToken(`a ${start}${'1'.repeat(length)}`) &&
    !holdsToken(`a ${start}${'1'.repeat(length - 1)}`) &&
    !holdsToken(`a${start}${'1'.repeat(length)}`);
  expect(exceptions(shapes, isExact)).toEqual([]);
  expect(['Bearer abc1defg', 'eyJabcde.fgh.ij', 'Bearer of good news'].map(holdsToken)).toEqual([true, true, false]);
});

test.each(['/workflows/T1/A1/2/', '/triggers/E1/2/', '/api/webhooks/123456789012345/'])('a webhook at %s', (start) =>
  expect(withoutWebhookSecret(`${start}abc/d`)).toBe(`${start}REDACTED/d`),
);

test('names of secrets', () => {
  const secret =
    words(`my_token my_secret secrets passwd passphrase passcode signature credential credentials authorization
    client_assertion jwt bearer cookie PHPSESSID sessionId SAMLRequest connectionString auth_code device_code reset_code
    verification_code access_code code_verifier oauth_verifier id_token_hint AccessKeyId GoogleAccessId Key-Pair-Id cc_num
    card_no credit_card debit_card social_security_number security_code password_again a_pw a_otp totp hmac sas cvc key
    appid session sid ticket pin card pan token[0] token_2`);
  const keys =
    words(`api access secret private auth app application client subscription license licence signing encryption
    master consumer account service session shared developer admin user functions write`).map((word) => `${word}_key`);
  expect(exceptions([...secret, ...keys], isSecretName)).toEqual([]);
  const ordinary = words('bypass oauth design tokens token_type secretary sort_key keys spin company code pass_rate');
  expect(ordinary.filter(isSecretName)).toEqual([]);
});

test.each([
  [12, 'dkey my_secret_x token_x x_auth sign sig hash proof mac hm tk sk ak private license api_id k p s t'],
  [20, 'v q name design sort_key partitionKey cache_key public_key issue_key keyword'],
  [
    100,
    'id user_ids token_id uuid guid sha commit head ref revision version etag digest checksum address traceparent ray',
  ],
  [100, 'page paging cursor offset after before next marker continuation skip since scroll'],
])('a random value is hidden from %i characters under %s', (length, names) =>
  expect(exceptions(words(names), (name) => randomLengthFor(name) === length)).toEqual([]),
);

test('small helpers', () => {
  expect(['X-Api-Key', 'apiKey', 'APIKey', '_a1B_'].map(toWords)).toEqual(['x api key', 'api key', 'api key', 'a1 b']);
  expect(['PageToken', 'token'].map(isPaging)).toEqual([true, false]);
  expect(['%25252541', '%2525252541', '%zz%80%4a'].map(decode)).toEqual(['A', '%41', '%zz%80J']);
  for (const mark of '/&? =') expect(hasLongPart(`abc${mark}abc`, 4)).toBe(false);
  expect(['a/abcd', 'abcdefg=', 'abcdefgh='].map((text) => hasLongPart(text, 4))).toEqual([true, false, true]);
});

test('a long part is found wherever it stands', () => {
  const isLong = (part, length) => part.replace('=', '').length >= (part.endsWith('=') ? 2 * length : length);
  const texts = fc.string({ unit: fc.constantFrom(...'aaaaaaaaaa/&? ='), maxLength: 30, size: 'max' });
  const property = fc.property(texts, fc.integer({ min: 1, max: 8 }), (text, length) => {
    expect(hasLongPart(text, length)).toBe((text.match(/a+=?/g) ?? []).some((part) => isLong(part, length)));
  });
  fc.assert(property, { seed: 26, numRuns: 2000 });
});

test('random text and words', () => {
  const chance = [
    random(20),
    `${random(10)}-${random(10)}`,
    'abcdefabcdef123456789012',
    'abcd123efgh456ijkl789mnop012',
  ];
  expect(exceptions(chance, (text) => looksRandom(text, 20))).toEqual([]);
  const meant = [
    random(19),
    `${random(9)}--${random(10)}`,
    `${random(20)} a`,
    UUID,
    '2026-01-01T10:00:00.000Z',
    'getCustomerPaymentMethodsV2',
    'summer2026-winter2027-SALE',
    `a-long-slug-of-quite-ordinary-words-${random(10)}`,
  ];
  expect(meant.filter((text) => looksRandom(text, 20))).toEqual([]);
});

test('a card number has a network, a length and a check digit', () => {
  const cards = ['4222222222222', '5555555555554444', '2223003122003222', '378282246310005', '6011111111111117'];
  const spaced = ['3566002020360505', '30569309025904', '3782 822463 10005', '4242%204242%204242%204242'];
  expect(exceptions([...cards, ...spaced], (number) => withoutCards(`/${number}/`) === '/REDACTED/')).toEqual([]);
  const others = words(`4242424242424243 5655555555554443 42424242424242 a4242424242424242 4242424242424242a
    0.4242424242424242 abcd-4242424242424242 4242424242424242-abcd`);
  expect(exceptions(others, (text) => withoutCards(text) === text)).toEqual([]);
});

test('personal data', () => {
  const personal = [
    ...words('a.b%40c.example.org +12025550123 202.555.0123 10.0.0.1 ::1 1:2:3:4:5:6:7:8'),
    '(020) 7946 0958',
  ];
  expect(exceptions(personal, (text) => withoutPersonalData(text) === 'REDACTED')).toEqual([]);
  const others = words('name@1.2.3 +123456 2026-01-31 1.2.3 1.2.3.4.5 10:30:00 1202-555-01234');
  expect(exceptions(others, (text) => withoutPersonalData(text) === text)).toEqual([]);
});

test('known strings that overlap, or start alike, go whole', () => {
  const literals = new Literals(['abcd', 'abcdef', 'efgh', 'a"b\\c'].map((text) => ({ text })));
  expect(literals.redact('abcdefgh abcdef abcde abc a\\"b\\\\c')).toBe('REDACTED REDACTED REDACTEDe abc REDACTED');
  expect(literals.redact('%20+%61bc%64%21')).toBe('%20+REDACTED%21');
});

describe('a random segment', () => {
  test.each([
    ['/hooks/', 20],
    ['/rpc/eth/', 20],
    ['/api_keys/', 20],
    ['/', 24],
    ['/api/', 24],
    ['/v2.1/', 24],
    ['/share/', 32],
    ['/orders/', 72],
    ['/hook/a/orders/', 72],
  ])('after %s is hidden from %i characters', (start, length) => {
    expect(sanitizer.path('', start + random(length))).toBe(`${start}REDACTED`);
    expect(sanitizer.path('', start + random(length - 1))).toBe(start + random(length - 1));
  });

  test.each([
    ['https://a.test', `/share/${hex(64)}`, false],
    ['https://rpc.test', `/eth/${hex(20)}`, true],
    ['https://a.test', `/hook/a/${UUID}`, true],
    ['https://hooks.test', `/a/${UUID}`, true],
    ['https://ping.test', `/${UUID}`, true],
    ['https://a.test', `/invite/${UUID}`, true],
    ['https://a.test', `/invite/a/${UUID}`, false],
    ['https://a.test', `/webhooks/${UUID}`, false],
    ['https://a.test', `/${UUID}`, false],
  ])('in %s%s is hidden: %s', (origin, path, isHidden) => expect(sanitizer.path(origin, path) !== path).toBe(isHidden));
});

test.each([
  ['code=1234567&code=12345678', 'code=1234567&code=REDACTED'],
  [`sign=${random(11)}&sign=${random(12)}&sign=${UUID}`, `sign=${random(11)}&sign=REDACTED&sign=REDACTED`],
  [`${random(20)}&a`, 'REDACTED&a'],
  ['token%3Dabc=1&a=1', 'REDACTED&a=1'],
  ['q=password+like+x&r=name+like+x', 'q=REDACTED&r=name+like+x'],
])('the query %s', (query, clean) => expect(sanitizer.request('', `/?${query}`).uri).toBe(`/?${clean}`));

test.each([
  [`got ${random(31)} and ${random(32)}`, `got ${random(31)} and REDACTED`],
  [`no such customer: cus_${random(32)}`],
  ['exit code: ECONNRESET, Basic realm and Bearer token'],
  ['Digest abcdef, Basic abcde', 'Digest REDACTED, Basic abcde'],
  ["secret='a b' auth=Token abc;x", "secret='REDACTED' auth=Token REDACTED;x"],
  ['url=https://me:pw@a.test/ me:pw@a.test', 'url=https://a.test/ a.test'],
  ['filter token%3Dabc and token.eq.abc', 'filter REDACTED and REDACTED'],
])('the message %s', (text, clean = text) => expect(sanitizer.text(text)).toBe(clean));

test('headers', () => {
  const hidden = words(
    'x-auth-user set-cookie idempotency-key x-my_key x-session-x x-csrf x-xsrf x-private x-secret-x x-token',
  );
  expect(exceptions(hidden, (name) => sanitizer.header(name, 'a') === 'REDACTED')).toEqual([]);
  const urls = words('location content-location referer origin x-original-url :path');
  expect(exceptions(urls, (name) => sanitizer.header(name, 'a#b') === 'a')).toEqual([]);
  const kept = [
    [':authority', 'api.test'],
    ['www-authenticate', 'Bearer realm="api"'],
    ['proxy-authenticate', 'Basic realm="api"'],
    ['etag', `W/"${random(40)}"`],
    ['x-note', `see ${UUID}`],
  ];
  expect(exceptions(kept, ([name, value]) => sanitizer.header(name, value) === value)).toEqual([]);
  expect(sanitizer.header('x-note', UUID)).toBe('REDACTED');
});

test("a request's id is dropped unless it is only an id", () => {
  const identify = (value) => sanitizer.identifier('x-request-id', value);
  expect(exceptions(['a1', UUID, random(128)], (value) => identify(value) === value)).toEqual([]);
  const others = [undefined, random(129), 'two long words', 'ada@example.com', `ghp_${random(36)}`, '4242424242424242'];
  expect(others.filter(identify)).toEqual([]);
});

test('ids and words in a route', () => {
  const isFolded = (segment) => routeOf(`/a/${segment}`, []) === '/a/:id';
  const ids =
    words(`7 12345678 sha256:${hex(16)} deadbeefdeadbeef 9fceb0a ord_123 SHOP-1 39.49 42%2C43 e123 AB12CD item-7
    x${UUID} ada@example.com`);
  expect(exceptions(ids, isFolded)).toEqual([]);
  const names =
    words(`v12 v1.2.3 v1beta2 v2-preview 10.20.300 Microsoft.DBforMySQL sha512 rfc3339 x509 h264 form-1099 defaced
    9fceb0 s3 route53 linux-x86-sha256 Orders()`);
  expect(names.filter((name) => routeOf(`/a/${name}`, []) !== `/a/${name}`)).toEqual([]);
});

test.each([
  ['/2/a'],
  ['/2', '/:id'],
  ['/22/a', '/:id/a'],
  ['/a/2/b', '/a/:id/b'],
  ['/admin/api/2026-01'],
  ['/webapi/20260131/a'],
  ['/rest/1.0'],
  ['/data/2.5/a'],
  ['/data/2.5', '/data/:id'],
  [`/${'a/'.repeat(300)}`, `${'/a'.repeat(254)}/:id`],
])('a version or an id in %s', (path, route = path) => expect(routeOf(path, [])).toBe(route));

test('each parameter of a query is judged by its own name, however short its value', () => {
  const scrub = (query) => new Sanitizer().request('https://api.test', `/?${query}`).uri.split('?')[1];
  expect(scrub('a&&pw&pw=1&b=//@&c=/@&d=e=f&token=')).toBe('a&&pw&pw=REDACTED&b=REDACTED&c=/@&d=e=f&token=');
  expect(scrub(`${random(24)}&a=1`)).toBe('REDACTED&a=1');
});
