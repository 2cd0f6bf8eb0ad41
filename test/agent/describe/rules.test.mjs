import { describe, expect, test } from 'vitest';
import { initialize, subscribe } from '../../../entries/index.ts';
import { resolveUrl } from '../../../src/agent/describe/destination.ts';
import { parseRateLimit, parseRetryAfter } from '../../../src/agent/describe/headers/rate-limit.ts';
import { compileSettings } from '../../../src/agent/describe/settings.ts';
import { expectShape, useAgent, useServers } from '../../support/agent.mjs';
import { clients, sixClients } from '../../support/clients.mjs';

const servers = useServers();
const agent = useAgent();

describe('host rules', () => {
  const settings = compileSettings({
    hosts: [
      { match: 'API.example.com:8443', service: 'port' },
      { match: 'api.example.com', service: 'exact', routes: ['/repos/:owner/:repo', '/files/*', '/a.b'] },
      { match: '*.example.com', service: 'wildcard' },
      { match: /^db-\d+\.internal$/g, service: 'pattern' },
      { match: '/:9200$/', service: 'json pattern' },
      { match: 'secure.test:443', service: 'default port' },
      { match: 'bücher.test', service: 'international' },
      { match: '::1', service: 'six' },
    ],
  });

  test.each([
    ['https://api.example.com:8443', 'port'],
    ['https://api.example.com:9999', 'exact'],
    ['https://api.example.com.', 'exact'],
    ['https://a.b.example.com', 'wildcard'],
    ['https://example.com', 'example.com'],
    ['https://badexample.com', 'badexample.com'],
    ['https://api.example.com.evil.test', 'api.example.com.evil.test'],
    ['http://db-1.internal', 'pattern'],
    ['http://db-2.internal', 'pattern'],
    ['http://search:9200', 'json pattern'],
    ['https://secure.test', 'default port'],
    ['http://secure.test', 'secure.test'],
    ['http://xn--bcher-kva.test', 'international'],
    ['http://[::1]:80', 'six'],
  ])('%s is %s', (url, service) => expect(resolveUrl('GET', url, settings).origin.service).toBe(service));

  test.each([
    ['/repos/ada/engine', '/repos/:owner/:repo'],
    ['/repos/ada/engine/pulls/7', '/repos/ada/engine/pulls/:id'],
    ['/files/a/b.txt', '/files/*'],
    ['/aXb', '/aXb'],
    ['/v1/users/42/orders/550e8400-e29b-41d4-a716-446655440000', '/v1/users/:id/orders/:id'],
    ['/v1/customers/cus_9s6XKzkNRiz8i3/sources/ord_12345', '/v1/customers/:id/sources/:id'],
    ['/v1/cus_NffrFeUfNV2Hib/cs_test_a1B2c3D4e5F6/acct_AbCdEfGhIjKlMn', '/v1/:id/:id/:id'],
    ['/c/9fceb02/d41d8cd98f00b204e9800998ecf8427e/01ARZ3NDEKTSV4RRFFQ69G5FAV', '/c/:id/:id/:id'],
    ['/users/42.json', '/users/:id.json'],
    ['/v2beta1/oauth2/s3/payment_intents/user_settings/api_v2/defaced/2fa/get_userProfile/1.2.3', undefined],
  ])('the route of %s', (path, route = path) => {
    expect(resolveUrl('GET', `https://api.example.com${path}?a=1`, settings).route).toBe(route);
  });
});

describe.each(sixClients)('$hook', (client) => {
  async function send(path, options) {
    const { request, close } = client.connect();
    await request(servers[client.protocol] + path, options);
    await close();
  }

  test('is named, or ignored with its redirects and without added headers', async () => {
    subscribe({ onAttemptStart: () => ({ headers: { 'x-added': '1' } }) });
    initialize({ hosts: [{ match: '127.0.0.1', service: 'shop' }] });
    await send('/a');
    expectShape(await agent.one(), { service: 'shop' });

    initialize({ hosts: [{ match: '127.0.0.1', ignore: true }] });
    await send('/b');
    initialize({ ignore: (call) => call.client === client.hook && call.uri.endsWith('/redirect/1?key=REDACTED') });
    await send('/redirect/1?key=x', { follow: Boolean(client.redirects) });
    await agent.take(0);
    expect(servers.received.filter(({ headers }) => headers['x-added']).map(({ url }) => url)).toEqual(['/a']);
  });

  test('is reported when ignore throws or rejects', async () => {
    for (const ignore of [() => JSON.parse('{'), () => Promise.reject(new Error('late'))]) {
      initialize({ ignore });
      await send('/a');
      await send('/a');
      await agent.take(2);
      expect(agent.warnings.splice(0)).toHaveLength(1);
    }
  });
});

test.each(clients)('$name reads listed headers, rate limits and the idempotency key', async (client) => {
  initialize({
    headers: ['X-Trace', 'authorization', 'cookie', 'referer', 'set-cookie', 'location', 'idempotency-key'],
  });
  const reply =
    'retry-after=2&x-ratelimit-limit=60&x-ratelimit-remaining=0&x-ratelimit-reset=30&set-cookie=a&x-trace=out';
  const headers = {
    ...{ 'X-Trace': 'in', authorization: 'Custom s3cr3t', cookie: 'a=s3cr3t', 'Idempotency-Key': 's3cr3t' },
    ...{ referer: 'https://a.test/?token=s3cr3t', 'x-unlisted': 's3cr3t' },
  };
  const { request, close } = client.connect();
  await request(`${servers[client.protocol]}/status/429?${reply}&location=/next%3Fkey%3Ds3cr3t`, { headers });
  const event = await agent.one();
  expectShape(event.attempts, [
    {
      retryAfter: 2000,
      rateLimit: { limit: 60, remaining: 0, reset: 30_000 },
      idempotencyKeyHash: '4e738ca5563c',
      secretInClear: servers[client.protocol].startsWith('http:') || undefined,
      requestHeaders: {
        'x-trace': 'in',
        authorization: 'REDACTED',
        cookie: 'REDACTED',
        referer: 'https://a.test/?token=REDACTED',
      },
      responseHeaders: { 'x-trace': 'out', 'set-cookie': 'REDACTED', location: '/next?key=REDACTED' },
    },
  ]);
  expect(JSON.stringify(event)).not.toContain('s3cr3t');
  await close();
});

describe('rate-limit headers', () => {
  const NOW = Date.UTC(2026, 0, 1);

  test.each([
    ['120', 120_000],
    ['0.5', 500],
    ['Thu, 01 Jan 2026 00:00:30 GMT', 30_000],
    ['Wed, 31 Dec 2025 00:00:00 GMT', 0],
    ['-1', undefined],
    ['soon', undefined],
  ])('Retry-After: %s', (value, ms) => expect(parseRetryAfter({ 'retry-after': value }, NOW)).toBe(ms));

  test.each([
    [{ 'x-ratelimit-reset': `${NOW / 1000 + 9}` }, { reset: 9000 }],
    [{ 'x-rate-limit-reset': `${NOW + 9}` }, { reset: 9 }],
    [
      { 'x-ratelimit-reset-requests': '6m1.5s', 'x-ratelimit-limit-requests': '5' },
      { limit: 5, reset: 361_500 },
    ],
    [
      { 'ratelimit-limit': '10, 10;w=1', 'ratelimit-reset': '2026-01-01T00:00:01Z' },
      { limit: 10, reset: 1000 },
    ],
    [{ ratelimit: 'limit=9, remaining=5, reset=3' }, { limit: 9, remaining: 5, reset: 3000 }],
    [
      { ratelimit: '"api";r=5;t=3', 'ratelimit-policy': '"api";q=9;w=60' },
      { limit: 9, remaining: 5, reset: 3000 },
    ],
    [{ 'x-ratelimit-limit': 'plenty' }, undefined],
  ])('%j', (headers, expected) => expect(parseRateLimit(headers, NOW)).toEqual(expected));
});
