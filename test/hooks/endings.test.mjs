import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { initialize, pending, shutdown, subscribe } from '../../entries/index.ts';
import { expectShape, until, useAgent, useServers } from '../support/agent.mjs';
import { makeCertificate } from '../support/certificate.mjs';
import { observed } from '../support/child.mjs';
import { clients, readBody, sixClients, toLoopback } from '../support/clients.mjs';
import { axios, got, gotMajor, undici, undiciMajor } from '../support/libraries.mjs';
import { arrival, listen } from '../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const ignore = () => {};

async function serve(server) {
  const { port, close } = await listen(server);
  onTestFinished(close);
  return `127.0.0.1:${port}`;
}

describe('a handshake is one event', () => {
  async function echoServer() {
    const server = http.createServer();
    new WebSocketServer({ server }).on('connection', (socket) =>
      socket.on('message', (data) => socket.send(`${data}!`)),
    );
    return serve(server);
  }

  test.each([
    ['ws', 'node:http', WebSocket],
    ["undici's WebSocket", 'undici', undici.WebSocket],
  ])('%s', async (_, client, Socket) => {
    const host = await echoServer();
    const socket = new Socket(`ws://${host}/live?token=s3cr3t`);
    await new Promise((resolve) => socket.addEventListener('open', resolve));
    expectShape(await agent.one(), {
      client,
      status: 101,
      outcome: 'completed',
      uri: `http://${host}/live?token=REDACTED`,
    });

    socket.send('hi');
    const { data } = await new Promise((resolve) => socket.addEventListener('message', resolve));
    expect(data).toBe('hi!');
    socket.close();
  });

  test('an upgrade that nobody listens for', async () => {
    const reply = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: x\r\n\r\n';
    const host = await serve(net.createServer((socket) => socket.once('data', () => socket.write(reply))));
    http.get(`http://${host}`, { headers: { connection: 'upgrade', upgrade: 'x' } }).on('error', ignore);
    expectShape(await agent.one(), { status: 101, outcome: 'completed' });
  });
});

describe('the final status counts', () => {
  test('after 100 Continue', async () => {
    const request = http.request(`${servers.http}/status/201`, { method: 'POST', headers: { expect: '100-continue' } });
    request.on('continue', () => request.end('body'));
    await readBody((await once(request, 'response'))[0]);
    expectShape(await agent.one(), { status: 201, outcome: 'completed' });
  });

  test.each(sixClients)('after 103 Early Hints: $hook', async (client) => {
    const handle = (_, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.end('ok');
    };
    const host = await serve(client.http2 ? http2.createServer(handle) : http.createServer(handle));
    const instance = client.connect();
    await instance.request(`http://${host}/`);
    expectShape(await agent.one(), { status: 200, outcome: 'completed' });
    await instance.close();
  });

  test('of an HTTP/1.0 body that ends with its connection', async () => {
    const host = await serve(
      net.createServer((socket) => socket.once('data', () => socket.end('HTTP/1.0 200 OK\r\n\r\nold'))),
    );
    await readBody((await once(http.get(`http://${host}`), 'response'))[0]);
    expectShape(await agent.one(), { outcome: 'completed', attempts: [{ httpVersion: '1.0', responseBodySize: 3 }] });
  });
});

describe('failures have a code and a message', () => {
  const lookups = {
    'a DNS failure': [
      (host, _, done) =>
        setImmediate(done, Object.assign(new Error(`getaddrinfo ENOTFOUND ${host}`), { code: 'ENOTFOUND' })),
      'ENOTFOUND',
    ],
    'two addresses that refuse': [
      (_, __, done) =>
        setImmediate(done, null, [
          { address: '127.0.0.1', family: 4 },
          { address: '::1', family: 6 },
        ]),
      'ECONNREFUSED',
    ],
  };
  const senders = {
    'node:http': (url, lookup) => once(http.get(url, { lookup }), 'response'),
    'node:http2': (url, lookup) => once(http2.connect(url, { lookup }).on('error', ignore).request(), 'response'),
    undici: (url, lookup) =>
      undici.request(url, { dispatcher: new undici.Agent({ connect: { lookup, autoSelectFamily: true } }) }),
    fetch: (url, lookup) =>
      undici.fetch(url, { dispatcher: new undici.Agent({ connect: { lookup, autoSelectFamily: true } }) }),
    axios: (url, lookup) => axios.get(url, { httpAgent: new http.Agent({ lookup }) }),
    got: (url, lookup) => got(url, { agent: { http: new http.Agent({ lookup }) }, retry: { limit: 0 } }),
  };

  describe.each(Object.entries(lookups))('%s', (_, [lookup, code]) => {
    test.each(Object.entries(senders))('%s', async (client, send) => {
      const url = servers.origins.refused.replace('127.0.0.1', 'api.test');
      await expect(send(url, lookup)).rejects.toThrow();
      expectShape(await agent.one(), {
        client,
        url: `${url}/`,
        outcome: 'failed',
        error: { code, message: new RegExp(code) },
      });
    });
  });

  test.each(sixClients)('an untrusted certificate: $hook', async (client) => {
    const host = await serve(http2.createSecureServer({ ...(await makeCertificate()), allowHTTP1: true }));
    const instance = clients.find(({ hook, protocol }) => hook === client.hook && protocol !== 'http').connect();
    await expect(instance.request(`https://${host}/`)).rejects.toThrow();
    expectShape(await agent.one(), {
      outcome: 'failed',
      error: { code: /SELF_SIGNED|SIGNATURE/, message: /certificate/ },
    });
    await instance.close();
  });

  test.each(sixClients.filter(({ http2 }) => !http2))('a reply that is not HTTP: $hook', async (client) => {
    const host = await serve(net.createServer((socket) => socket.once('data', () => socket.end('nonsense\r\n\r\n'))));
    await expect(client.connect().request(`http://${host}/`)).rejects.toThrow();
    expectShape(await agent.one(), { outcome: 'failed', error: { message: /\w/ } });
  });

  test("undici's headersTimeout", async () => {
    await expect(undici.request(`${servers.http}/hang`, { headersTimeout: 50 })).rejects.toThrow();
    expectShape(await agent.one(), { outcome: 'failed', error: { code: 'UND_ERR_HEADERS_TIMEOUT' } });
  });

  test('AbortSignal.timeout on node:http and node:http2', async () => {
    http.get(`${servers.http}/hang`, { signal: AbortSignal.timeout(50) }).on('error', ignore);
    const session = http2.connect(servers.h2c);
    session.request({ ':path': '/hang' }, { signal: AbortSignal.timeout(50) }).on('error', ignore);
    for (const event of await agent.take(2)) expectShape(event, { outcome: 'failed', error: { name: 'TimeoutError' } });
    session.close();
  });

  test('an HTTP/2 connection that drops, and a reset with no error code', async () => {
    const server = http2.createServer();
    let connection;
    server.on('connection', (socket) => {
      connection = socket;
    });
    server.on('stream', (stream, headers) => {
      stream.on('error', ignore).respond({ ':status': 200 });
      stream.write('part', () =>
        setTimeout(() => (headers[':path'] === '/drop' ? connection.destroy() : stream.destroy()), 20),
      );
    });
    const session = http2.connect(`http://${await serve(server)}`).on('error', ignore);
    for (const path of ['/reset', '/drop']) {
      session.request({ ':path': path }).on('error', ignore).resume();
      expectShape(await agent.one(), { outcome: 'failed', status: 200, error: { code: /\w/ } });
    }
  });

  test("once, for got over a connection of the app's own", async () => {
    const createConnection = () => net.connect(new URL(servers.http).port, '127.0.0.1');
    await got(`${servers.http}/reset`, { createConnection, retry: { limit: 0 } }).catch(ignore);
    expectShape(await agent.one(), { outcome: 'failed', count: 1, url: `${servers.http}/reset` });
    expect(pending()).toEqual([]);
  });

  test('a port that fetch blocks', async () => {
    await expect(fetch('http://127.0.0.1:9/?key=s3cr3t')).rejects.toThrow();
    expectShape(await agent.one(), { outcome: 'failed', count: 0, uri: 'http://127.0.0.1:9/?key=REDACTED' });
  });
});

describe('a cancel is aborted', () => {
  test('with a signal that had already fired', async () => {
    const signal = AbortSignal.abort();
    http.get(servers.http, { signal }).on('error', ignore);
    const session = http2.connect(servers.h2c);
    session.request({}, { signal }).on('error', ignore);
    await fetch(servers.http, { signal }).catch(ignore);
    expect((await agent.take(3)).map(({ outcome }) => outcome)).toEqual(Array(3).fill('aborted'));
    session.close();
  });

  test.each(['user left', new Error('user left')])('with a reason of its own: %s', async (reason) => {
    const controller = new AbortController();
    arrival(servers.control, '/hang').then(() => controller.abort(reason));
    await fetch(`${servers.http}/hang`, { signal: controller.signal }).catch(ignore);
    expectShape(await agent.one(), { outcome: 'aborted', error: { message: 'user left' } });
  });

  test("after the agent's idle timeout, which nobody listened for", async () => {
    const request = http.get(`${servers.http}/hang`, { agent: new http.Agent({ timeout: 10 }) }).on('error', ignore);
    const [socket] = await once(request, 'socket');
    await once(socket, 'timeout');
    request.destroy();
    expectShape(await agent.one(), { outcome: 'aborted' });
  });

  test.skipIf(gotMajor === 11)("during got's back-off", async () => {
    const controller = new AbortController();
    const calculateDelay = () => {
      setImmediate(() => controller.abort());
      return 60_000;
    };
    await got(`${servers.http}/status/503`, { signal: controller.signal, retry: { calculateDelay } }).catch(ignore);
    expectShape(await agent.one(), { outcome: 'aborted', status: 503, count: 1 });
  });

  test('when a fetch body that nobody read is collected, without the wait in its duration', async () => {
    const { events, stdout } = await observed(
      `import { pending } from 'http-instrumentation';
       import { setTimeout } from 'node:timers/promises';
       await fetch('${servers.http}/bytes/20000000').then((response) => { globalThis.kept = response; });
       await setTimeout(1000);
       const [{ age }] = pending();
       globalThis.kept = undefined;
       for (let round = 0; round < 200 && pending().length > 0; round++) { gc(); await setTimeout(10); }
       console.log(age);`,
      { flags: ['--expose-gc'] },
    );
    expectShape(events, [{ status: 200, outcome: 'aborted' }]);
    expect(events[0].duration).toBeLessThan(Number(stdout) - 500);
  });
});

describe("got's ways to let a status pass", () => {
  test.each(['/status/404', '/gzip/404'])('throwHttpErrors off: %s', async (path) => {
    await got(servers.http + path, { throwHttpErrors: false });
    await readBody(got.stream(servers.http + path, { throwHttpErrors: false }));
    for (const event of await agent.take(2)) expectShape(event, { status: 404, outcome: 'completed' });
  });

  // got 11's cache hangs on these Node lines, with or without the agent.
  test.skipIf(gotMajor === 11)('a response from its cache is no request', async () => {
    const options = { cache: new Map() };
    const url = `${servers.http}/status/200?cache-control=max-age=60`;
    await got(url, options);
    await until(() => expect(options.cache.size).toBe(1));
    expect((await got(url, options)).isFromCache).toBe(true);
    expectShape(await agent.one(), { client: 'got', status: 200, count: 1 });
    expect(pending()).toEqual([]);
  });
});

describe('a library groups only its own attempts', () => {
  test('fetch to a plain http host that is not loopback, in a language of its own', async () => {
    const dispatcher = new undici.Agent({ connect: { lookup: toLoopback } });
    const url = `${servers.http.replace('127.0.0.1', 'api.test')}/redirect/1`;
    const headers = { 'accept-language': 'sv' };
    await (await undici.fetch(url, { dispatcher })).text();
    await (await undici.request(url, { dispatcher, headers })).body.text();
    expectShape(await agent.take(2), [
      { client: 'fetch', count: 2 },
      { client: 'undici', count: 1 },
    ]);
    await dispatcher.close();
  });

  test("a request from axios's interceptor or got's hook is a call of its own", async () => {
    const instance = axios.create();
    instance.interceptors.request.use(async (config) => (await axios.get(`${servers.http}/inner`)) && config);
    await instance.get(`${servers.http}/outer`);
    await got(`${servers.http}/outer`, {
      hooks: { beforeRequest: [async () => void (await got(`${servers.http}/inner`))] },
    });
    const events = await agent.take(4);
    expect(events.map(({ route, count }) => `${route} ${count}`)).toEqual([
      '/inner 1',
      '/outer 1',
      '/inner 1',
      '/outer 1',
    ]);
  });

  test.each([
    ['the global fetch', (...args) => fetch(...args)],
    ["undici's fetch", undici.fetch],
  ])('%s groups a redirect that it follows, but not one that the app does', async (_, send) => {
    await (await send(`${servers.http}/redirect/2`)).text();
    expectShape(await agent.one(), { client: 'fetch', count: 3 });

    const response = await send(`${servers.http}/redirect/1`, { redirect: 'manual' });
    await (await send(servers.http + response.headers.get('location'))).text();
    expect((await agent.take(2)).map(({ status, count }) => [status, count])).toEqual([
      [302, 1],
      [200, 1],
    ]);
  });

  test("undici's redirect handler, but not the app's own follow-up", async () => {
    const options =
      undiciMajor < 7
        ? { maxRedirections: 3, dispatcher: new undici.Agent() }
        : { dispatcher: new undici.Agent().compose(undici.interceptors.redirect({ maxRedirections: 3 })) };
    await (await undici.request(`${servers.http}/redirect/2`, options)).body.text();
    expectShape(await agent.one(), { client: 'undici', count: 3, status: 200 });

    const { headers } = await undici.request(`${servers.http}/redirect/1`);
    await (await undici.request(servers.http + headers.location)).body.text();
    await agent.take(2);
  });
});

describe.each(sixClients)('with a $hook request in flight', (client) => {
  async function whileInFlight(action) {
    const instance = client.connect();
    const result = instance.request(`${servers[client.protocol]}/slow/100`);
    await arrival(servers.control, '/slow/100');
    await action();
    expect(await result).toEqual({ status: 200, body: 'headtail' });
    await instance.close();
  }

  test('shutdown reports it once, as unfinished', async () => {
    await whileInFlight(shutdown);
    expectShape(await agent.one(), { outcome: 'unfinished', method: 'GET', attempts: [{ outcome: 'unfinished' }] });
  });

  test('another initialize loses nothing', async () => {
    await whileInFlight(() => initialize({ only: client.hook }));
    expectShape(await agent.one(), { outcome: 'completed', status: 200 });
  });

  test('the first initialize reports no half of it', async () => {
    await shutdown();
    subscribe((event) => agent.events.push(event));
    await whileInFlight(initialize);
    await agent.take(0);
    expect(pending()).toEqual([]);
  });
});

test('1,000 requests on one socket or session add no listeners', async () => {
  const count = (emitter) => emitter.eventNames().reduce((sum, name) => sum + emitter.listenerCount(name), 0);
  const keepAlive = new http.Agent({ keepAlive: true, maxSockets: 1 });
  const session = http2.connect(servers.h2c);
  const counts = [];
  for (let round = 0; round < 1000; round++) {
    const [response] = await once(http.get(servers.http, { agent: keepAlive }), 'response');
    counts.push(count(response.socket) + count(session));
    await readBody(response);
    await readBody(session.request());
  }
  expect(counts.at(-1)).toBe(counts[5]);
  await agent.take(2000);
  keepAlive.destroy();
  session.close();
});
