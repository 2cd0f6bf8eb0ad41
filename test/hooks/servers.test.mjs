// Each request that a server receives is the parent of the calls made for it.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { initialize, shutdown, silence, subscribe, withParent } from '../../entries/index.ts';
import { captureRequests } from '../../entries/testing.ts';
import { expectShape, until, useAgent, useServers } from '../support/agent.mjs';
import { observed } from '../support/child.mjs';
import { clients, sixClients } from '../support/clients.mjs';
import { undici } from '../support/libraries.mjs';
import { serve } from '../support/serve.mjs';
import { tlsOptions } from '../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const ended = [];
beforeEach(() => {
  initialize({ parents: true });
  ended.length = 0;
  subscribe({ onParentEnd: (parent) => ended.push(parent) });
});

const call = async (path = '/') => (await fetch(servers.http + path)).text();
const ask = (url, init) => silence(async () => (await fetch(url, init)).text());

/** Each call's URL ends in the request id of the request that it was made for. */
function expectOwnParents(events) {
  expect(events.map(({ parent }) => parent?.requestId)).toEqual(events.map(({ uri }) => uri.split('=').at(-1)));
}

test.each([
  ['http', 'node:http', (handle) => http.createServer(handle)],
  ['https', 'node:http', (handle) => https.createServer(tlsOptions(), handle)],
  ['h2c', 'node:http2', (handle) => http2.createServer(handle)],
  ['h2', 'node:http2', (handle) => http2.createSecureServer(tlsOptions(), handle)],
])('on %s, under keep-alive and from body events', async (protocol, hook, make) => {
  const handle = (request, response) =>
    request
      .resume()
      .on('end', () => call(`/?for=${request.headers['x-request-id']}`).then(() => response.writeHead(201).end()));
  const origin = (await serve(make(handle))).replace('http', /^(https|h2)$/.test(protocol) ? 'https' : 'http');
  const user = clients
    .find((client) => client.hook === hook && client.protocol === protocol)
    .connect({ connections: 2 });
  await silence(() =>
    Promise.all(
      Array.from({ length: 30 }, (_, id) =>
        user.request(`${origin}/orders/${100 + id}?a=b`, {
          method: 'POST',
          body: 'x',
          headers: { 'x-request-id': `r${id}` },
        }),
      ),
    ),
  );
  expectOwnParents(await agent.take(30));
  await until(() => expect(ended).toHaveLength(30));
  for (const parent of ended) expectShape(parent, { name: 'POST /orders/:id', status: 201, calls: 1, failures: 0 });
  expect(ended.every(({ waited, duration }) => waited > 0 && waited <= duration)).toBe(true);
  await user.close();
});

test.each(clients)('through a pool of one: $name', async (client) => {
  const shared = client.connect({ connections: 1 });
  const origin = await serve(async ({ headers }, response) => {
    for (const path of ['/slow/1', '/ok'])
      await shared.request(`${servers[client.protocol]}${path}?for=${headers['x-request-id']}`);
    response.end();
  });
  await Promise.all([1, 2, 3, 4, 5].map((id) => ask(origin, { headers: { 'x-request-id': `r${id}` } })));
  const events = await agent.take(10);
  if (!(client.http2 && client.losesScopeInQueue)) expectOwnParents(events);
  await shared.close();
});

test("from the events of a response on another's socket", async () => {
  const [pool, keepAlive] = [
    new undici.Pool(servers.http, { connections: 1 }),
    new http.Agent({ keepAlive: true, maxSockets: 1 }),
  ];
  const session = http2.connect(servers.h2c);
  const origin = await serve(async ({ headers }, response) => {
    const path = `/slow/1?body=5&for=${headers['x-request-id']}`;
    const after = (body) => new Promise((done) => body.resume().on('end', () => done(call(path))));
    await after((await pool.request({ method: 'GET', path })).body);
    await after((await once(http.get(servers.http + path, { agent: keepAlive }), 'response'))[0]);
    await after(session.request({ ':path': path }));
    response.end();
  });
  await Promise.all([1, 2, 3].map((id) => ask(origin, { headers: { 'x-request-id': `r${id}` } })));
  expectOwnParents(await agent.take(18));
  session.close();
});

test('under pipelining', async () => {
  const origin = await serve((request, response) =>
    request.resume().on('end', () => call(`/?for=${request.headers['x-request-id']}`).then(() => response.end())),
  );
  const socket = net.connect(new URL(origin).port, '127.0.0.1').resume();
  socket.write(
    [1, 2, 3].map((id) => `POST / HTTP/1.1\r\nHost: a\r\nX-Request-Id: r${id}\r\nContent-Length: 1\r\n\r\nx`).join(''),
  );
  expectOwnParents(await agent.take(3));
  socket.destroy();
});

test('a call after the response keeps its parent, until the grace is over', async () => {
  let later;
  const origin = await serve((_, response) => {
    later = new (process.getBuiltinModule('node:async_hooks').AsyncResource)('timer');
    response.end();
  });
  await ask(`${origin}/a`);
  await later.runInAsyncScope(call);
  expectShape(await agent.one(), { parent: { name: 'GET /a' } });
  await until(() => expectShape(ended, [{ calls: 1, status: 200 }]));
  const { currentScope } = await import('../../src/agent/scope/scope.ts');
  const { parent } = later.runInAsyncScope(currentScope);
  expect([20, 40].map((seconds) => parent.takesCallAt(1000 * (process.uptime() + seconds)))).toEqual([true, false]);
});

test('a timer that outlives a request does not keep it alive', async () => {
  const { stdout } = await observed(
    `import http from 'node:http'; import { setTimeout as sleep } from 'node:timers/promises';
    let held; const server = http.createServer(async (request, response) => {
      held = new WeakRef(request); startTimer(); await (await fetch('${servers.http}')).text(); response.end(); }).listen(0, '127.0.0.1');
    const startTimer = () => setInterval(() => {}, 1000); await sleep(10);
    await new Promise((done) => http.get({ port: server.address().port, host: '127.0.0.1', agent: false }, (response) => response.resume().on('close', done)));
    for (let round = 0; round < 50 && held.deref(); round++) { await sleep(20); gc(); }
    console.log(held.deref() === undefined); process.exit();`,
    { flags: ['--expose-gc'], env: { HTTP_INSTRUMENTATION_PARENTS: 'on' } },
  );
  expect(stdout).toBe('true\n');
});

test("a stranger's text is sanitized and bounded", async () => {
  const origin = await serve((_, response) => call().then(() => response.end()));
  const traceId = 'a'.repeat(32);
  await ask(`${origin}/users/ada@example.com/10.0.0.1?token=s3cr3t`, {
    headers: { traceparent: `00-${traceId}-${'b'.repeat(16)}-01`, 'x-request-id': 'x'.repeat(500) },
  });
  await ask(origin + '/word'.repeat(1000), { headers: { traceparent: 'nonsense', 'x-request-id': '<b> a' } });
  const [first, second] = await agent.take(2);
  expectShape(first.parent, { name: 'GET /users/:id/:id', traceId, requestId: undefined });
  expectShape(second.parent, { name: /^.{200}$/, traceId: undefined, requestId: undefined });
});

test('with the option off, or after shutdown, servers are not touched', async () => {
  await ask(await serve());
  await shutdown();
  initialize();
  subscribe(() => {});
  await ask(await serve());
  for (const { prototype } of [http.Server, http.ServerResponse, http.IncomingMessage])
    expect(Object.hasOwn(prototype, 'emit')).toBe(false);
});

test.each([true, false])(
  'captureRequests sees the calls of a server started inside it (parents: %s)',
  async (parents) => {
    initialize({ parents });
    const { events } = await captureRequests(async () =>
      ask(await serve((_, response) => call('/inner').then(() => response.end()))),
    );
    expectShape(events, [{ route: '/inner', parent: parents ? { name: 'GET /' } : undefined }]);
  },
);

describe('withParent', () => {
  test.each(sixClients)('needs no option, and the innermost wins: $hook', async (client) => {
    initialize();
    const { request, close } = client.connect();
    const result = await withParent('outer', () =>
      withParent('mail ada@example.com', () => request(`${servers[client.protocol]}/status/500`)),
    );
    expect(result.status).toBe(500);
    const { parent } = await agent.one();
    await until(() =>
      expectShape(ended, [{ id: parent.id, name: 'mail REDACTED', calls: 1, failures: 1, status: undefined }]),
    );
    await close();
  });

  test('returns and throws what the function does, and starts no lazy thenable', async () => {
    // biome-ignore lint/suspicious/noThenProperty: a lazy query has one
    const lazy = { then: vi.fn() };
    expect([withParent('a', () => 1), withParent('a', () => lazy)]).toEqual([1, lazy]);
    expect(lazy.then).not.toHaveBeenCalled();
    await expect(withParent('a', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect(() => withParent('', () => {})).toThrow(/non-empty/);
  });

  test('the readable log has the parent on each line, and a closing line', async () => {
    const { stderr } = await observed(
      `import { withParent } from 'http-instrumentation'; await withParent('job', async () => (await fetch('${servers.http}')).text());`,
      { env: { HTTP_INSTRUMENTATION_LOG: 'pretty' } },
    );
    expect(stderr).toMatch(/^\S+ fetch .* for job\n\S+ job in [\d.]+ m?s: 1 call, [\d.]+ m?s waiting\n$/);
  });
});
