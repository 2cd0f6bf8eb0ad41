import { describe, expect, test } from 'vitest';
import { subscribe, withParent } from '../../../entries/index.ts';
import { parseDate } from '../../../src/agent/describe/headers/http-date.ts';
import { expectShape, until, useAgent, useServers } from '../../support/agent.mjs';
import { script } from '../../support/child.mjs';
import { sixClients } from '../../support/clients.mjs';
import { serve } from '../../support/serve.mjs';

const servers = useServers();
const agent = useAgent();
const send = async (url, headers) => (await fetch(url, { headers })).text();

test.each([
  [{ 'x-amz-target': 'DynamoDB_20120810.GetItem' }, '', 'GetItem'],
  [{ soapaction: '"http://example.com/stock/GetQuote"' }, '', 'GetQuote'],
  [{ 'x-apollo-operation-name': 'Cart' }, '', 'Cart'],
  [{}, '?Version=1&Action=SendMessage', 'SendMessage'],
  [{}, '?x-id=PutObject', 'PutObject'],
  [{}, '?operationName=ada%40example.com', 'REDACTED'],
  [{ 'x-apollo-operation-name': 'A'.repeat(500) }, '', /^.{120}$/],
  [{ 'mcp-method': 'tools/list' }, '', 'tools/list'],
  [{ 'mcp-method': 'tools/call', 'mcp-name': 'get_access_token' }, '', 'tools/call get_access_token'],
  [{ 'mcp-method': 'tools/call', 'mcp-name': '=?base64?Y2Fmw6kK?=' }, '', 'tools/call café'],
  [
    { 'mcp-method': 'tools/call', 'mcp-name': `=?base64?${btoa(`ghp_${'a1B2'.repeat(9)}`)}?=` },
    '',
    'tools/call REDACTED',
  ],
  [
    { 'mcp-method': 'resources/read', 'mcp-name': 'db://me:pw@shop/orders/42?token=a' },
    '',
    'resources/read db://shop/orders/:id',
  ],
  [
    { 'mcp-method': 'resources/read', 'mcp-name': 'file:///home/ada@example.com/a.md' },
    '',
    'resources/read file:///home/:id/a.md',
  ],
  [{ 'mcp-method': 'tasks/get', 'mcp-name': '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d' }, '', 'tasks/get :id'],
  [{ soapaction: '""' }, '?NoAction=1', undefined],
])('the operation of %j%s', async (headers, query, operation) => {
  await send(`${servers.http}/${query}`, headers);
  expectShape(await agent.one(), { operation });
});

describe.each(sixClients)('$hook', (client) => {
  test.each([
    [
      "AWS's",
      (number) => ({ 'amz-sdk-invocation-id': `i-${client.hook}`, 'amz-sdk-request': `attempt=${number + 1}; max=3` }),
    ],
    ["OpenAI's", (number) => ({ 'x-stainless-retry-count': `${number}` })],
    ['an Idempotency-Key', () => ({ 'idempotency-key': `k-${client.hook}` })],
  ])('links retries by %s mark', async (_, headersOf) => {
    const counts = [];
    subscribe({ onAttemptStart: ({ resendCount }) => void counts.push(resendCount) });
    const { request, close } = client.connect();
    for (const number of [0, 1, 2])
      await request(`${servers[client.protocol]}/status/503`, { headers: headersOf(number) });
    const [first, ...retries] = await agent.take(3);
    for (const retry of retries) expectShape(retry, { retryOf: first.id, attempts: [{ reason: 'retry' }] });
    expect([first.retryOf, counts]).toEqual([undefined, [0, 1, 2]]);
    await close();
  });
});

test('a parent counts a failed call and the retry that made it good as one call, and no failure', async () => {
  const ended = [];
  subscribe({ onParentEnd: (parent) => void ended.push(parent) });
  const statuses = [503, 200];
  const origin = await serve((_, response) => response.writeHead(statuses.shift()).end());
  await withParent('job', async () => {
    for (const count of ['0', '1']) await send(origin, { 'x-stainless-retry-count': count });
  });
  await until(() => expectShape(ended, [{ name: 'job', calls: 1, failures: 0 }]));
});

test('an Idempotency-Key that is sent again after a success marks no retry', async () => {
  for (const _ of [1, 2]) await send(servers.http, { 'idempotency-key': 'done' });
  for (const event of await agent.take(2)) expect(event.retryOf).toBeUndefined();
});

test.each([
  [{ 'x-request-id': 'proxy', 'x-amzn-requestid': 'r-17' }, { requestId: 'r-17' }],
  [{ 'request-id': `ghp_${'a1B2'.repeat(9)}` }, { requestId: undefined }],
  [
    { deprecation: '@1688169599', sunset: 'Wed, 30 Jun 2027 23:59:59 GMT' },
    { deprecation: { date: 1688169599000, sunset: Date.UTC(2027, 5, 30, 23, 59, 59) } },
  ],
  [{ deprecation: 'true' }, { deprecation: { date: undefined } }],
  [{ deprecation: 'false' }, { deprecation: undefined }],
  [{ 'retry-after': '1', 'retry-after-ms': '200.4' }, { retryAfter: 200 }],
  [
    { 'ratelimit-policy': '"hour";q=1000;w=3600, "day";q=5000;w=86400', ratelimit: '"day";r=100;t=36' },
    { rateLimit: { limit: 5000, remaining: 100, reset: 36_000 } },
  ],
  [
    {
      'anthropic-ratelimit-requests-limit': '50',
      'anthropic-ratelimit-requests-remaining': '49',
      'anthropic-ratelimit-requests-reset': '2020-01-01T00:00:00Z',
    },
    { rateLimit: { limit: 50, remaining: 49, reset: 0 } },
  ],
  [
    {
      'x-ratelimit-remaining-requests': '4990',
      'x-ratelimit-limit-tokens': '30000',
      'x-ratelimit-remaining-tokens': '12',
      'x-ratelimit-reset-tokens': '1m2.5s',
    },
    { rateLimit: { remaining: 4990, tokens: { limit: 30_000, remaining: 12, reset: 62_500 } } },
  ],
  [
    Object.fromEntries(
      Object.entries({ tokens: [96_000, 16_100], 'input-tokens': [80_000, 1000], 'output-tokens': [800, 700] }).flatMap(
        ([name, [limit, remaining]]) => [
          [`anthropic-ratelimit-${name}-limit`, limit],
          [`anthropic-ratelimit-${name}-remaining`, remaining],
        ],
      ),
    ),
    { rateLimit: { remaining: undefined, tokens: { limit: 80_000, remaining: 1000 } } },
  ],
  [
    {
      'x-ratelimit-remaining-requests': '-1',
      'x-ratelimit-limit-tokens': '-1',
      'x-ratelimit-remaining-tokens': '-1',
      'x-ratelimit-reset-tokens': '0',
    },
    { rateLimit: undefined },
  ],
  [{ 'x-shopify-shop-api-call-limit': '32/40' }, { rateLimit: { limit: 40, remaining: 8 } }],
])('a response with %j', async (headers, shape) => {
  await send(await serve((_, response) => response.writeHead(200, headers).end()));
  expectShape((await agent.one()).attempts[0], shape);
});

test("HTTP's three date forms are UTC in any zone", async () => {
  const dates = ['Sun, 06 Nov 2050 08:49:37 GMT', 'Sunday, 06-Nov-50 08:49:37 GMT', 'Sun Nov  6 08:49:37 2050'];
  const time = Date.UTC(2050, 10, 6, 8, 49, 37);
  expect(dates.map(parseDate)).toEqual([time, time, time]);
  const origin = await serve((_, response) => response.writeHead(200, { sunset: dates[2] }).end());
  const source = `import { captureRequests } from 'http-instrumentation/testing'; console.log((await captureRequests(() => fetch('${origin}'))).events[0].attempts[0].deprecation.sunset)`;
  expect((await script(source, { env: { TZ: 'Asia/Tokyo' } })).stdout).toBe(`${time}\n`);
});
