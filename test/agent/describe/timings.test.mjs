import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { initialize, logSubscriber, pending, subscribe } from '../../../entries/index.ts';
import { expectShape, until, useAgent, useServers } from '../../support/agent.mjs';
import { clients, readBody, sixClients, toLoopback } from '../../support/clients.mjs';
import { axios, got, undici, undiciMajor } from '../../support/libraries.mjs';
import { listen } from '../../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const DELAY = 80;
/** Only lower bounds are asserted, and that the phases add up, so a busy machine cannot fail a test. */
const AT_LEAST = DELAY / 2;
const sum = (timings) => Object.values(timings).reduce((total, ms) => total + ms, 0);

/** undici 5 and 6 do not say which connection an HTTP/2 request takes. */
const showingConnections = clients.filter(({ hook, http2 }) => !(hook === 'undici' && http2 && undiciMajor < 7));

describe.each(showingConnections)('$name', (client) => {
  test('splits an attempt into phases, and knows its connection and sizes', async () => {
    const { request, close } = client.connect({ connections: 1 });
    const origin = servers[client.protocol];
    // node:http2 declares no length by itself.
    const headers = client.hook === 'node:http2' ? { 'content-length': '6' } : {};
    await request(`${origin}/slow/${DELAY}?body=${2 * DELAY}`);
    await request(`${origin}/bytes/5000`, { method: 'POST', body: 'héllo', headers });
    const [first, second] = (await agent.take(2)).map(({ attempts }) => attempts[0]);

    expect(first.timings.wait).toBeGreaterThan(AT_LEAST);
    expect(first.timings.download).toBeGreaterThan(AT_LEAST);
    expect(sum(first.timings)).toBeLessThanOrEqual(first.duration + 0.01);
    expect(first.timings).not.toHaveProperty('dns');
    expectShape(second, {
      remoteAddress: '127.0.0.1',
      remotePort: Number(new URL(origin).port),
      requestBodySize: 6,
      responseBodySize: 5000,
    });
    // These two have pools that the test cannot limit, and may take a new connection.
    if (second.reused) expect(Object.keys(second.timings)).toEqual(['queue', 'wait', 'download']);
    else expect(client.name).toMatch(/fetch|got over h2/);
    await close();
  });
});

test.each(sixClients.filter(({ hook }) => hook !== 'fetch' && hook !== 'node:http2'))(
  '$hook counts the wait for a connection as queue',
  async (client) => {
    const { request, close } = client.connect({ connections: 1 });
    await Promise.all([request(`${servers.http}/slow/${DELAY}`), request(`${servers.http}/ok`)]);
    const [first, { attempts }] = await agent.take(2);
    expect([first.attempts[0].reused, attempts[0].reused]).toEqual([false, true]);
    expect(attempts[0].timings.queue).toBeGreaterThan(AT_LEAST);
    await close();
  },
);

test.each([
  ['fetch', () => async (url) => (await fetch(url)).text()],
  ['undici', (dispatcher) => async (url) => (await undici.request(url, { dispatcher })).body.text()],
])('%s counts no queue when a connection is free and the process is busy', async (_, sender) => {
  const dispatcher = new undici.Agent();
  const send = sender(dispatcher);
  await Promise.all([send(servers.http), send(servers.http)]);
  await new Promise(setImmediate);
  const sending = send(servers.http);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, DELAY);
  await sending;
  expectShape((await agent.take(3))[2].attempts, [{ reused: true, timings: { queue: 0 } }]);
  await dispatcher.close();
});

describe('setting up a connection', () => {
  const senders = {
    'node:http': async (url, lookup) => readBody((await once(https.get(url, { lookup }), 'response'))[0]),
    'node:http2': async (url, lookup) => {
      const session = http2.connect(url, { lookup });
      await readBody(session.request());
      session.close();
    },
    undici: async (url, lookup) =>
      (await undici.request(url, { dispatcher: new undici.Agent({ connect: { lookup } }) })).body.text(),
    fetch: async (url, lookup) =>
      (await undici.fetch(url, { dispatcher: new undici.Agent({ connect: { lookup } }) })).text(),
    axios: (url, lookup) => axios.get(url, { httpsAgent: new https.Agent({ lookup }) }),
    got: (url, lookup) => got(url, { agent: { https: new https.Agent({ lookup }) } }),
  };

  test.each(Object.entries(senders))('%s shows dns and tls, while pending and afterwards', async (_, send) => {
    const holdWhile = async (phase) => {
      await until(() => expectShape(pending(), [{ phase }]));
      await new Promise((resolve) => setTimeout(resolve, DELAY));
    };
    const relay = await listen(
      net.createServer(async (socket) => {
        await holdWhile('tls');
        socket.pipe(net.connect(new URL(servers.h2).port, '127.0.0.1').on('error', () => {})).pipe(socket);
      }),
    );
    onTestFinished(relay.close);
    await send(`https://api.test:${relay.port}/`, (...args) => holdWhile('dns').then(() => toLoopback(...args)));

    const [{ timings, duration }] = (await agent.one()).attempts;
    expect(Object.keys(timings)).toEqual(['queue', 'dns', 'connect', 'tls', 'wait', 'download']);
    expect(Math.min(timings.dns, timings.tls)).toBeGreaterThan(AT_LEAST);
    expect(sum(timings)).toBeCloseTo(duration, 1);
  });
});

test.each(sixClients)('a hanging $hook call shows in pending() and, once, in the log', async (client) => {
  initialize({ slowAfter: 30 });
  const lines = [];
  subscribe(logSubscriber({ stream: { write: (line) => lines.push(line) } }));
  const { open, close } = client.connect();
  const controller = new AbortController();
  const origin = servers[client.protocol];
  open(`${origin}/hang?token=s3cr3t`, { signal: controller.signal }).catch(() => {});
  await open(`${origin}/drip`, { signal: controller.signal });

  await until(() => expect(lines).toHaveLength(2));
  await until(() =>
    expectShape(pending(), [
      { client: client.hook, uri: `${origin}/hang?token=REDACTED`, phase: 'wait', status: undefined },
      { phase: 'download', status: 200 },
    ]),
  );
  await until(() => expect(pending()[1].age).toBeGreaterThan(100));
  expect(lines).toHaveLength(2);
  expect(lines[0]).toMatch(/hang\?token=REDACTED +still pending: /);
  controller.abort();
  await close();
});
