// The common agents, with and without the preload: the proxy and the server must get the same bytes.
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { JSON_LOG, PRELOAD, script } from '../support/child.mjs';
import { startProxy } from '../support/proxy.mjs';
import { listen, startServers } from '../support/server.mjs';

const AGENTS = {
  '@npmcli/agent': `new (require('@npmcli/agent').Agent)()`,
  '@npmcli/agent through a proxy': `new (require('@npmcli/agent').Agent)({ proxy: PROXY, noProxy: [] })`,
  'https-proxy-agent': `new (require('https-proxy-agent').HttpsProxyAgent)(PROXY)`,
  'a subclass of HttpsProxyAgent': `new (class extends require('https-proxy-agent').HttpsProxyAgent {
    addRequest(...args) { return super.addRequest(...args); } })(PROXY)`,
  'proxy-agent': `new (require('proxy-agent').ProxyAgent)({ getProxyForUrl: () => PROXY })`,
  'socks-proxy-agent': `new (require('socks-proxy-agent').SocksProxyAgent)(SOCKS)`,
  agentkeepalive: `new (require('agentkeepalive').HttpsAgent)()`,
  hpagent: `new (require('hpagent').HttpsProxyAgent)({ proxy: PROXY, maxSockets: 1 })`,
  tunnel: `require('tunnel').httpsOverHttp({ maxSockets: 1, proxy: { host: '127.0.0.1', port: new URL(PROXY).port } })`,
  'global-agent': `(require('global-agent').bootstrap(), void (GLOBAL_AGENT.HTTPS_PROXY = GLOBAL_AGENT.HTTP_PROXY = PROXY))`,
};

/** SOCKS 5 with no authentication, to one loopback port. */
function startSocks(port) {
  return listen(
    net.createServer((socket) =>
      socket.once('data', () => {
        socket.write(Buffer.from([5, 0]));
        socket.once('data', () => {
          socket.write(Buffer.from([5, 0, 0, 1, 127, 0, 0, 1, 0, 0]));
          socket.pipe(net.connect(port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
        });
      }),
    ),
  );
}

async function observe(source, flags) {
  const [servers, proxy] = [await startServers(), await startProxy()];
  const { port } = new URL(servers.https);
  const socks = await startSocks(port);
  const prelude = `import http from 'node:http'; import https from 'node:https'; import { createRequire } from 'node:module';
    const require = createRequire('${import.meta.url}');
    // Node 24.24 resets a request whose tunnel answers the TLS hello within one tick, which on loopback is a race.
    require('_http_agent').hasPendingRead &&= () => false;
    const [PROXY, SOCKS, port] = ['${proxy.url}', 'socks5h://127.0.0.1:${socks.port}', ${port}];
    const send = (module, options) => new Promise((done) => {
      try { module.get({ host: 'localhost', port, headers: { authorization: 'Bearer a' }, ...options },
        (response) => response.resume().on('end', () => done(response.statusCode))).on('error', (error) => done(error.code));
      } catch (error) { done('threw ' + error.code); } });`;
  const { code, stdout, events } = await script(`${prelude}\n${source}\nprocess.exit();`, { flags, env: JSON_LOG });
  await Promise.all([servers, proxy, socks].map(({ close }) => close()));
  const wire = [proxy.seen, servers.received.map(({ url, raw }) => [url, raw])];
  return { visible: JSON.stringify({ code, stdout, wire }).replaceAll(port, 'PORT'), stdout, events };
}

async function compare(source, flags = []) {
  const [bare, watched] = await Promise.all([observe(source, flags), observe(source, [...PRELOAD, ...flags])]);
  expect(watched.visible).toBe(bare.visible);
  return watched;
}

describe.concurrent.each(Object.entries(AGENTS))('%s', (_, agent) => {
  test('sends the same at every stack trace limit, and a tunnel is no call', async () => {
    const { stdout, events } = await compare(`
      const results = [];
      for (const limit of [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]) {
        Error.stackTraceLimit = limit;
        results.push(await send(https, { agent: ${agent}, path: '/' + limit }));
      }
      const agent = ${agent};
      results.push(...await Promise.all([1, 2, 3].map(() => send(https, { agent, protocol: 'https:' }))));
      console.log(JSON.stringify(results));`);
    const results = JSON.parse(stdout);
    expect(results.slice(-3)).toEqual([200, 200, 200]);
    expect(events.map(({ method }) => method)).toEqual(
      results.filter((result) => !/threw/.test(result)).map(() => 'GET'),
    );
  });

  test.for(['--frozen-intrinsics', '--jitless'])('sends the same under %s', async (flag) => {
    await compare(`console.log(await send(https, { agent: ${agent} }));`, [flag]);
  });
});

test('http-proxy-agent sends the same, and the call names its target', async () => {
  const { events } = await compare(
    `console.log(await send(http, { path: '/a', agent: new (require('http-proxy-agent').HttpProxyAgent)(PROXY) }));`,
  );
  expect(events).toMatchObject([{ url: expect.stringMatching(/^http:\/\/localhost:\d+\/a$/), status: 200 }]);
});
