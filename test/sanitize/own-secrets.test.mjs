// The process's own secrets, personal data, and `routesOnly`.
import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { agent as sharedAgent } from '../../entries/agent.ts';
import { initialize, instrument, subscribe } from '../../entries/index.ts';
import { currentSettings } from '../../src/agent/describe/settings.ts';
import { expectShape, until, useAgent, useServers } from '../support/agent.mjs';
import { observed } from '../support/child.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const agent = useAgent();
afterEach(() => vi.unstubAllEnvs());

function see(url) {
  instrument(
    'test',
    (payload) => void Object.assign(payload, { method: 'GET', url: new URL(url, 'https://api.test') }),
  );
  return agent.events.pop();
}
const pathOf = (url) => see(url).uri.replace('https://api.test', '');
const WORDS = 'correct horse/battery+staplé';

describe("a variable's secret", () => {
  test.each(['VENDOR_API_KEY', 'DB_PASSWORD', 'SECRET_KEY_BASE', 'npm_token', 'GH_PAT'])(
    'in %s is hidden, encoded or not',
    (name) => {
      vi.stubEnv(name, WORDS);
      initialize();
      const once = encodeURIComponent(WORDS);
      for (const form of [
        once,
        once.toLowerCase(),
        encodeURIComponent(once),
        new URLSearchParams({ '': WORDS }).toString().slice(1),
      ]) {
        expect(pathOf(`/a/x${form}/b?q=${form}`)).toBe('/a/xREDACTED/b?q=REDACTED');
      }
      expect(currentSettings().sanitizer.text(`refused ${WORDS}.`)).toBe('refused REDACTED.');
    },
  );

  test.each([
    ['TOKEN_FILE', 'some-long-value'],
    ['TOKEN_MODEL', 'text-embedding-3-large'],
    ['CREDENTIALS_SOURCE', 'instance-profile'],
    ['TOKEN_REALM', 'customer-portal'],
    ['SERVICE_NAME', 'some-long-value'],
    ['PWD', 'some-long-value'],
    ['API_KEY', 'short'],
  ])('in %s=%s is none', (name, value) => {
    vi.stubEnv(name, value);
    initialize();
    expect(pathOf(`/${value}`)).toBe(`/${value}`);
  });

  test('that is a webhook loses its random parts alone', () => {
    vi.stubEnv('DEPLOY_HOOK_URL', 'https://api.test/integrations/deploy/project/fg1a6U5a92');
    initialize();
    expect([pathOf('/integrations/deploy/project/fg1a6U5a92'), pathOf('/integrations/deploy')]).toEqual([
      '/integrations/deploy/project/REDACTED',
      '/integrations/deploy',
    ]);
  });

  test('that is set later is hidden from its first request, also in a host', () => {
    see('/earlier');
    vi.stubEnv('LATE_TOKEN', 'loaded-by-dotenv');
    expect(pathOf('/a/loaded-by-dotenv')).toBe('/a/REDACTED');
    vi.stubEnv('RPC_KEY', 'KeyInTheHostName');
    expectShape(see('https://keyinthehostname.rpc.test/'), {
      url: 'https://REDACTED.rpc.test/',
      service: 'REDACTED.rpc.test',
    });
  });

  test('is never let through, among many', () => {
    const secrets = fc.sample(fc.stringMatching(/^[!-~]{12,40}$/), { seed: 1, numRuns: 300 });
    initialize({ redact: secrets.map((value) => ({ value })) });
    for (const secret of secrets) expect(pathOf(`/?q=${encodeURIComponent(secret)}`)).toBe('/?q=REDACTED');
  });
});

test('a value from a vault is in no header, warning, error or inspected object', async () => {
  const value = 'from-the-vault';
  initialize({ redact: [{ value }], headers: ['x-note'] });
  subscribe(() => {
    throw new Error(`bad ${value}`);
  });
  await (await fetch(`${servers.http}/status/200?x-request-id=${value}`, { headers: { 'x-note': value } })).text();
  await until(() => expect(agent.warnings).toHaveLength(1));
  const all = [await agent.one(), agent.warnings.splice(0), currentSettings(), sharedAgent()];
  expect(inspect(all, { depth: 20, showHidden: true })).not.toContain(value);
  expect(() => initialize({ redact: { value: 'abc' } })).toThrow(
    /^redact.value must be a string of 4 characters or more$/,
  );
});

test.each([
  [
    '/?apiPass=x&userPwd=x&basicAuth=x&urlSig=x',
    '/?apiPass=REDACTED&userPwd=REDACTED&basicAuth=REDACTED&urlSig=REDACTED',
  ],
  ['/secrets/db-password:access', undefined],
  ['/password:hunter2', '/REDACTED'],
  ['/?or=(api_key.eq.abc,id.eq.1)&and=(id.eq.1)', '/?or=REDACTED&and=(id.eq.1)'],
  ['/?$filter=token%20eq%20%27x%27', '/?$filter=REDACTED'],
  ['/?v=Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6&id=Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6', '/?v=REDACTED&id=Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6'],
  ['/hooks/k3qw8lm2xp9rt5yb7nc4vd6', '/hooks/REDACTED'],
  [
    '/pay/4242424242424242?n=4242+4242+4242+4242&cvv=1&SSN=1&m=4242424242424241',
    '/pay/REDACTED?n=REDACTED&cvv=REDACTED&SSN=REDACTED&m=4242424242424241',
  ],
])('%s', (raw, clean = raw) => expect(pathOf(raw)).toBe(clean));

test.each([
  ['/a/ada@example.com/%2B12025550123/202-555-0123/192.0.2.1/2001:db8::1', '/a/:id/:id/:id/:id/:id'],
  ['/rest/api/3/issue/SHOP-12', '/rest/api/3/issue/:id'],
  ['/2010-04-01/Calls/2026-01-31/x', '/2010-04-01/Calls/:id/x'],
  ['/a/12345:cancel/Orders(42)/dQw4w9WgXcQ_x-Z/order-12345/12345-draft', '/a/:id:cancel/Orders(:id)/:id/:id/:id'],
  ['/findByAuthor/route53/sha256/i18n/@scope/name', undefined],
])('the route of %s', (path, route = path) => expect(see(path).route).toBe(route));

test.each([
  ['private-app', 'pat-na1-11111111-2222-3333-4444-555555555555', 'REDACTED'],
  ['x-aio-key', 'abc', 'REDACTED'],
  ['x-vendor', 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6', 'REDACTED'],
  ['x-request-id', 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6Zk3Qw8Lm2Xp9', undefined],
  ['content-type', 'application/json; charset=utf-8', undefined],
])('the listed header %s', (name, value, clean = value) =>
  expect(currentSettings().sanitizer.header(name, value)).toBe(clean),
);

test('a page token is no secret sent in clear', async () => {
  await (await fetch(`${servers.http}/?pageToken=abc`)).text();
  expectShape(await agent.one(), { uri: /REDACTED$/, attempts: [{ secretInClear: undefined }] });
});

test("routesOnly leaves origin and route, in errors and headers too, and outlasts the app's own options", async () => {
  const origin = await serve((_, response) =>
    response
      .writeHead(200, { location: '/people/4711?name=Ada', link: '<http://a.test/p/4711?name=Ada>; rel="next"' })
      .end(),
  );
  const { events, stderr } = await observed(
    `import { initialize, instrument } from 'http-instrumentation';
    initialize({ headers: ['location', 'link'] });
    await (await fetch('${origin}/people/4711?name=Ada')).text();
    try { instrument('sdk', () => { throw new Error('GET https://a.test/people/4711?name=Ada failed for ada@example.com'); }); } catch {}`,
    { env: { HTTP_INSTRUMENTATION_ROUTES_ONLY: 'on' } },
  );
  expectShape(events, [
    { uri: `${origin}/people/:id`, attempts: [{ responseHeaders: { location: '/people/:id' } }] },
    { error: { message: 'GET https://a.test/people/:id failed for REDACTED' } },
  ]);
  expect(stderr).not.toMatch(/\/4711|Ada/);
});
