// A redacted value is evidence of a leak only if it is certainly a credential.
import { afterEach, expect, test } from 'vitest';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
const JWT = `${btoa('{"alg":"HS256"}')}.e30.c2ln`;
const see = (target, rules) => new Sanitizer(rules).request('http://api.test', target);
const expectRedacted = (target, hadSecret, rules) =>
  expect(see(target, rules)).toMatchObject({ uri: expect.stringContaining('REDACTED'), hadSecret });
afterEach(() => resetOwnSecrets([]));

test.each([
  ...`password=hunter2 user[password]=x pwd=x pass=abc client_secret=abc api_key=abc X-Api-Key=abc apiKey2=abc
    access_token=abc page_access_token=abc token=abc123 token=${UUID} hub_token=${UUID} key=${RANDOM} code=${RANDOM}
    sig=${RANDOM}%2B%3D X-Amz-Signature=${'9f86d081884c7d65'.repeat(4)} cvv=123 card_number=4242424242424242 q=${JWT}
    ${JWT} page=2&token=abc123 key=timeout&password=x next=http%3A%2F%2Fb.test%2F%3Fapi_key%3Dabc db=postgres://me:pw@db/x
    state={"password":"x"} token=abc123#x`
    .split(/\s+/)
    .map((query) => `/a?${query}`),
  `/a;jsessionid=${RANDOM}?page=2`,
  `/pages/${JWT}`,
  `/services/T0A1/B0B2/${RANDOM}`,
])('%s holds a credential', (target) => expectRedacted(target, true));

test.each([
  ...`code=NOT_FOUND code=SUMMER2026 code=ERR_CONNECTION_REFUSED key=timeout key=user:${RANDOM} key=${UUID}
    key=reports/2026/${RANDOM}.csv key=cus_${RANDOM} key=65a1f0c2e4b0a9d3c7f81b52 session=morning session_id=${UUID}
    sid=${RANDOM} ticket=SHOP-123 card=visa card=4242424242424241 pin=12 appid=440 auth=basic signature=required
    password=true password=null;x secret=0 has_password=maybe password_policy=strict api_key=undefined api_key=%3Cyour-key%3E
    token=USDC token=1234 sellToken=0xdAC17F958D2ee523a2206206994597C13D831ec7 pageToken=${RANDOM} cursor=${JWT}
    syncToken=${RANDOM} ClientToken=${UUID} AWSAccessKeyId=${RANDOM} otp=sms v=${RANDOM} hash=${RANDOM}
    password="true" password>=8 order=4512345678908 next=http://me@b.test/ filter=key+eq+4`
    .split(/\s+/)
    .map((query) => `/a?${query}`),
  '/orders/4512345678908',
  `/hooks/${RANDOM}`,
  '/cache/key=timeout',
  '/api/webhooks/7/rotate-secret',
])('%s is redacted on a guess', (target) => expectRedacted(target, false));

test('a fragment is not sent, and https is not in the clear', () => {
  expect(see('/a#access_token=abc').hadSecret).toBe(false);
  expect(new Sanitizer().request('https://api.test', '/a?password=abc').hadSecret).toBe(false);
});

test("the process's own secret is certain, unless it is made to be public", () => {
  resetOwnSecrets(['from-a-vault'], { API_KEY: 'plum-river-otter', STRIPE_PUBLISHABLE_KEY: 'shown-in-the-page' });
  expectRedacted('/a/from-a-vault', true);
  expectRedacted('/a?q=plum%2Driver-otter', true);
  expectRedacted('/a/shown-in-the-page', false);
});

test("the user's own rules are certain", () => {
  const rules = { names: ['ref'], patterns: [/^acme_\d+$/, /\/invite\/\w+/] };
  for (const target of ['/a?ref=1', '/a/acme_1', '/invite/abc']) expectRedacted(target, true, rules);
  expectRedacted('/a?key=timeout', false, rules);
});
