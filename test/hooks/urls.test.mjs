import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import tls from 'node:tls';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { expectShape, useAgent, useServers } from '../support/agent.mjs';
import { folder } from '../support/child.mjs';
import { readBody, toLoopback } from '../support/clients.mjs';
import { axios, got, undici } from '../support/libraries.mjs';
import { startProxy } from '../support/proxy.mjs';
import { listen } from '../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const portOf = (origin) => Number(new URL(origin).port);
const finish = async (request) => readBody((await once(request.end(), 'response'))[0]);

describe('the URL is what was dialled', () => {
  test('OPTIONS *', async () => {
    await finish(http.request(servers.http, { method: 'options', path: '*' }));
    expectShape(await agent.one(), { method: 'OPTIONS', url: `${servers.http}/*` });
  });

  test('an IPv6 host', async (context) => {
    const server = await listen(http.createServer(servers.handle), { host: '::1', port: 0 }).catch(() =>
      context.skip(),
    );
    onTestFinished(server.close);
    await finish(http.request({ host: '::1', port: server.port }));
    await (await fetch(`http://[::1]:${server.port}/`)).text();
    for (const event of await agent.take(2))
      expectShape(event, { url: `http://[::1]:${server.port}/`, service: '::1' });
  });

  test('an international or upper-case host', async () => {
    const port = portOf(servers.http);
    await finish(http.request({ host: 'Bücher.TEST', port, lookup: toLoopback, headers: { host: 'x' } }));
    expectShape(await agent.one(), { url: `http://xn--bcher-kva.test:${port}/` });
  });

  test('options over a URL', async () => {
    await finish(https.request({ host: '127.0.0.1', port: portOf(servers.https), path: '/a' }));
    await finish(http.request(`${servers.http.replace('//', '//me:pw@')}/ignored#part`, { path: '/used?q=1#x' }));
    expect((await agent.take(2)).map(({ uri }) => uri)).toEqual([`${servers.https}/a`, `${servers.http}/used?q=1`]);
  });

  test('a Host override', async () => {
    const headers = { host: 'other.test' };
    await finish(http.request(servers.http, { headers }));
    await (await undici.request(servers.http, { headers })).body.text();
    await axios.get(servers.http, { headers });
    await got(servers.http, { headers });
    const session = http2.connect(servers.h2, { servername: 'api.test' });
    await readBody(session.request({ ':authority': 'other.test' }));
    session.close();
    expect((await agent.take(5)).map(({ url }) => url)).toEqual([
      ...Array(4).fill(`${servers.http}/`),
      `${servers.h2}/`,
    ]);
  });

  test('createConnection with no agent', async () => {
    const port = portOf(servers.http);
    await finish(http.request(`${servers.http}/a`, { createConnection: () => net.connect(port, '127.0.0.1') }));
    await finish(http.request(`${servers.http}/b`, { agent: false }));
    expect((await agent.take(2)).map(({ url }) => url)).toEqual([`${servers.http}/a`, `${servers.http}/b`]);
  });

  test('a unix socket', async () => {
    const socketPath = join(folder(), 'api.sock');
    onTestFinished((await listen(http.createServer(servers.handle), { path: socketPath })).close);
    await finish(http.request({ socketPath, path: '/ping' }));
    await axios.get('http://localhost/ping', { socketPath });
    const client = new undici.Client('http://localhost', { socketPath });
    await (await client.request({ method: 'GET', path: '/ping' })).body.text();
    await client.close();
    await finish(http.request({ socketPath, host: 'docker', path: '/ping' }));

    const events = await agent.take(4);
    expect(events.map(({ url }) => url)).toEqual([...Array(3).fill('http://localhost/ping'), 'http://docker/ping']);
    for (const event of events) expectShape(event, { attempts: [{ socketPath }] });
  });

  test('a unix socket through got and node:http2', async () => {
    const [socketPath, h2Path] = ['1.sock', '2.sock'].map((name) => join(folder(), name));
    onTestFinished((await listen(http.createServer(servers.handle), { path: socketPath })).close);
    onTestFinished((await listen(http2.createServer(servers.handle), { path: h2Path })).close);
    await got(`http://unix:${socketPath}:/ping`, {
      enableUnixSockets: true,
      retry: { limit: 0 },
      dnsLookup: toLoopback,
    });
    const session = http2.connect('http://localhost', { createConnection: () => net.connect(h2Path) });
    await readBody(session.request({ ':path': '/ping' }));
    session.close();
    expectShape(await agent.take(2), [
      { client: 'got', url: 'http://localhost/ping', attempts: [{ socketPath }] },
      { url: 'http://localhost/ping', attempts: [{ socketPath: h2Path }] },
    ]);
  });

  test("undici's origin as a URL, and its headers as a list", async () => {
    const pool = new undici.Pool(new URL(servers.http));
    const options = { origin: new URL(servers.http), method: 'POST', path: '/a', headers: ['Idempotency-Key', 'k1'] };
    await (await pool.request(options)).body.text();
    await pool.close();
    expectShape(await agent.one(), { url: `${servers.http}/a`, attempts: [{ idempotencyKeyHash: /^[\da-f]{12}$/ }] });
  });
});

describe('through a proxy, the URL is the target and the tunnel is no call', () => {
  let proxy;
  beforeAll(async () => {
    proxy = await startProxy();
  });
  afterAll(() => proxy.close());

  /** The way of `tunnel` and `hpagent`: a CONNECT through node:http. */
  class TunnelAgent extends https.Agent {
    createConnection({ host, port }, done) {
      const options = { host: '127.0.0.1', port: proxy.port, method: 'CONNECT', path: `${host}:${port}`, agent: false };
      http
        .request(options)
        .on('connect', (_, socket) => done(null, tls.connect({ socket, host })))
        .end();
    }
  }
  const viaProxyAgent = async (url, send) => {
    const dispatcher = new undici.ProxyAgent(proxy.url);
    await send(url, dispatcher);
    await dispatcher.close();
  };
  const undiciRequest = async (url, dispatcher) => (await undici.request(url, { dispatcher })).body.text();
  const axiosProxy = () => ({
    protocol: 'http',
    host: '127.0.0.1',
    port: proxy.port,
    auth: { username: 'proxyuser', password: 'proxypass' },
  });

  test.each([
    ['a forward proxy', 'http', (url) => finish(http.request(proxy.url, { path: url }))],
    ["axios's proxy option", 'http', (url) => axios.get(url, { proxy: axiosProxy() })],
    ["axios's proxy option to https", 'https', (url) => axios.get(url, { proxy: axiosProxy() })],
    ['https-proxy-agent', 'https', (url) => finish(https.request(url, { agent: new HttpsProxyAgent(proxy.url) }))],
    ['https-proxy-agent under got', 'https', (url) => got(url, { agent: { https: new HttpsProxyAgent(proxy.url) } })],
    ['an agent that sends CONNECT itself', 'https', (url) => finish(https.request(url, { agent: new TunnelAgent() }))],
    ['ProxyAgent to https', 'https', (url) => viaProxyAgent(url, undiciRequest)],
    ['ProxyAgent to http', 'http', (url) => viaProxyAgent(url, undiciRequest)],
    [
      'ProxyAgent under fetch',
      'https',
      (url) => viaProxyAgent(url, async (_, dispatcher) => (await undici.fetch(url, { dispatcher })).text()),
    ],
  ])('%s', async (_, protocol, send) => {
    proxy.seen.length = 0;
    // TLS through a tunnel needs a name. The proxy goes to loopback whatever it is asked for.
    const origin = servers[protocol].replace('127.0.0.1', 'api.test');
    await send(`${origin}/orders?token=s3cr3t`);
    const event = await agent.one();
    expect(proxy.seen).toHaveLength(1);
    expectShape(event, { uri: `${origin}/orders?token=REDACTED`, status: 200, count: 1 });
    expect(JSON.stringify(event)).not.toMatch(/proxyuser|proxypass/);
  });

  test("the app's own CONNECT is one call, and its tunnel works", async () => {
    const path = new URL(servers.http).host;
    const request = http.request({ host: '127.0.0.1', port: proxy.port, method: 'CONNECT', path });
    const [, first] = await once(request.end(), 'connect');
    const client = new undici.Client(`http://127.0.0.1:${proxy.port}`);
    const { socket: second } = await client.connect({ path });

    for (const event of await agent.take(2)) {
      expectShape(event, { method: 'CONNECT', url: `${servers.http}/`, status: 200, outcome: 'completed' });
    }
    for (const socket of [first, second]) {
      socket.write('GET / HTTP/1.0\r\n\r\n');
      expect(await readBody(socket)).toMatch(/^HTTP\/1.1 200.*ok$/s);
    }
    await client.destroy();
  });
});
