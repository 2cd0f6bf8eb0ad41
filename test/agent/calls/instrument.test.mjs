import Stripe from 'stripe';
import { describe, expect, test } from 'vitest';
import { initialize, instrument, pending, silence, withClient } from '../../../entries/index.ts';
import { startCall } from '../../../src/agent/calls/call.ts';
import { expectShape, useAgent, useServers } from '../../support/agent.mjs';
import { script } from '../../support/child.mjs';

const servers = useServers();
const agent = useAgent();
const get = async (path) => (await fetch(servers.http + path)).text();

test('with no attempt, reports the sanitized payload', async () => {
  const result = instrument('native', (payload) => {
    Object.assign(payload, { method: 'put', url: 'HTTPS://me:pw@API.test:443/a/7?key=x#y', status: '201' });
    return 'sync';
  });
  expect(result).toBe('sync');
  expectShape(await agent.one(), {
    ...{ client: 'native', count: 1, method: 'PUT', status: 201, outcome: 'completed', attempts: [] },
    ...{ url: 'https://api.test/a/7', uri: 'https://api.test/a/7?key=REDACTED', route: '/a/:id' },
  });
});

test('drops payload fields that make no sense', async () => {
  instrument('native', (payload) => Object.assign(payload, { url: 5, status: 'soon', count: -1, method: {} }));
  expectShape(await agent.one(), { count: 1, url: undefined, status: undefined, method: undefined });
});

test('a retry loop takes its fields from the attempts', async () => {
  await instrument('sdk', async () => (await get('/flaky/503')) && get('/flaky/503'));
  expectShape(await agent.one(), {
    ...{ client: 'sdk', count: 2, method: 'GET', url: `${servers.http}/flaky/503`, status: 200 },
    attempts: [
      { status: 503, reason: undefined },
      { status: 200, reason: 'retry' },
    ],
  });
});

test('a batch to several targets has no method, URL or status', async () => {
  await instrument('batch', () => Promise.all([get('/a'), get('/redirect/1')]));
  expectShape(await agent.one(), { count: 3, method: undefined, url: undefined, uri: undefined, status: undefined });
});

test('reports an error and rethrows it as it is', async () => {
  const error = Object.assign(new RangeError('no luck with ?token=s3cr3t'), { code: 'E_LUCK' });
  await expect(instrument('sdk', () => Promise.reject(error))).rejects.toBe(error);
  expect(() =>
    instrument('sdk', () => {
      throw error;
    }),
  ).toThrow(error);
  for (const event of await agent.take(2)) {
    expectShape(event, {
      outcome: 'failed',
      error: { name: 'RangeError', code: 'E_LUCK', message: 'no luck with ?token=REDACTED' },
    });
  }
});

test('a rejection that the app ignores is unhandled once', async () => {
  const { stdout } = await script(`
    import { instrument, subscribe } from 'http-instrumentation';
    subscribe(() => {});
    process.on('unhandledRejection', (error) => console.log(error.message));
    instrument('sdk', async () => { throw new Error('once'); });`);
  expect(stdout).toBe('once\n');
});

test('the outermost wins, withClient wins over it, and silence hides', async () => {
  await instrument('outer', () => instrument('inner', () => get('/a')));
  await withClient('around', () => instrument('sdk', () => get('/a')));
  await instrument('sdk', () => withClient('within', () => get('/a')));
  await silence(() => instrument('hidden', () => get('/a')));
  await instrument('half', () => Promise.all([get('/a'), silence(() => get('/b'))]));
  const events = await agent.take(4);
  expect(events.map(({ client, count }) => `${client} ${count}`)).toEqual([
    'outer 1',
    'around 1',
    'within 1',
    'half 1',
  ]);
});

test('waits for a body that outlasts the function, but a later request is its own call', async () => {
  let later;
  let resume;
  const response = await instrument('sdk', () => {
    later = new Promise((resolve) => {
      resume = resolve;
    }).then(() => get('/later'));
    return fetch(`${servers.http}/slow/0?body=200`);
  });
  expectShape(pending(), [{ client: 'sdk', phase: 'download', status: 200 }]);
  await response.text();
  resume();
  await later;
  expectShape(await agent.take(2), [
    { client: 'sdk', outcome: 'completed', count: 1 },
    { client: 'fetch', route: '/later' },
  ]);
});

test('around ignored requests alone, gives no event', async () => {
  initialize({ ignore: ({ route }) => route === '/health' });
  await instrument('probe', () => get('/health'));
  await agent.take(0);
});

test('around 100,000 requests, keeps an exact count and a bounded list', async () => {
  // The core's own verbs stand in for a hook; the soak benchmark does the same over the network.
  instrument('bulk', () => {
    for (let index = 0; index < 100_000; index++) {
      const attempt = startCall('undici').startAttempt({ method: 'GET', origin: 'http://api.test', path: `/${index}` });
      attempt.respond(200, '1.1', []);
      attempt.complete();
    }
  });
  const { count, attempts } = await agent.one();
  expect([count, attempts.length, attempts[0].url, attempts[99].url]).toEqual([
    100_000,
    100,
    'http://api.test/0',
    'http://api.test/99999',
  ]);
});

describe("the Stripe SDK's own retry", () => {
  async function createCustomer() {
    const { hostname: host, port } = new URL(servers.http);
    const stripe = new Stripe('sk_test_local', {
      host,
      port,
      protocol: 'http',
      maxNetworkRetries: 1,
      telemetry: false,
    });
    return stripe.customers.create({ name: 'A' });
  }

  test('is two events with one key hash when bare', async () => {
    expect((await createCustomer()).id).toBe('cus_1');
    const [first, second] = (await agent.take(2)).map(({ attempts }) => attempts[0]);
    expect([first.status, second.status]).toEqual([503, 200]);
    expect(first.idempotencyKeyHash).toMatch(/^[\da-f]{12}$/);
    expect(second.idempotencyKeyHash).toBe(first.idempotencyKeyHash);
    expect(JSON.stringify(first)).not.toContain(servers.received[0].headers['idempotency-key']);
  });

  test('is one event when wrapped', async () => {
    await instrument('stripe', createCustomer);
    expectShape(await agent.one(), {
      ...{ client: 'stripe', method: 'POST', route: '/v1/customers', status: 200, count: 2 },
      attempts: [{ status: 503 }, { reason: 'retry' }],
    });
  });
});
