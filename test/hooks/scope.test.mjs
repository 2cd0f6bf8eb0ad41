import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { initialize, pending, silence, subscribe, withClient } from '../../entries/index.ts';
import { expectShape, until, useAgent, useServers } from '../support/agent.mjs';
import { clients, sixClients } from '../support/clients.mjs';
import { undici, undiciMajor } from '../support/libraries.mjs';

const servers = useServers();
const agent = useAgent();

describe.each(clients)('$name', (client) => {
  test.skipIf(client.http2 && client.losesScopeInQueue)(
    'of three callers on one connection, only the one not silenced is reported, in its own context',
    async () => {
      const storage = new AsyncLocalStorage();
      const contexts = [];
      subscribe({ onCallStart: () => storage.getStore(), onAttemptStart: (_, state) => void contexts.push(state) });
      const { request, close } = client.connect({ connections: 1 });
      const send = (name) => storage.run(name, () => request(`${servers[client.protocol]}/slow/5?${name}`));

      await Promise.all([silence(() => send('a')), silence(() => send('b')), withClient('third', () => send('c'))]);
      expectShape(await agent.one(), { client: 'third', uri: /\?c$/ });
      expect(contexts).toEqual(['c']);
      await close();
    },
  );

  test('a socket opened inside silence is reported when reused outside', async () => {
    const { request, close } = client.connect({ connections: 1 });
    await silence(() => request(`${servers[client.protocol]}/quiet`));
    await request(`${servers[client.protocol]}/loud`);
    await silence(() => request(`${servers[client.protocol]}/redirect/2`));
    expectShape(await agent.one(), { route: '/loud' });
    await close();
  });
});

describe.each(sixClients)('choosing hooks: $hook', (client) => {
  async function sendAll() {
    for (const each of sixClients) {
      const { request, close } = each.connect();
      await request(`${servers[each.protocol]}/${each.hook}`);
      await close();
    }
  }

  test('only', async () => {
    initialize({ only: client.hook });
    await sendAll();
    const beneath = { 'node:http': ['axios', 'got'], undici: ['fetch'] }[client.hook] ?? [];
    const events = await agent.take(1 + beneath.length);
    expect(events.map(({ route }) => route.slice(1))).toEqual([client.hook, ...beneath]);
    expect(events.every((event) => event.client === client.hook)).toBe(true);
  });

  test('except', async () => {
    initialize({ except: [client.hook] });
    await sendAll();
    const shownAs = { axios: 'node:http', got: 'node:http', fetch: 'undici' }[client.hook];
    const expected = sixClients.map(({ hook }) => (hook === client.hook ? shownAs : hook)).filter(Boolean);
    expect((await agent.take(expected.length)).map((event) => event.client)).toEqual(expected);
  });
});

describe("undici's pool", () => {
  const get = (pool, path, options) =>
    pool.request({ method: 'GET', path, ...options }).then(({ body }) => body.text());

  test('shows a queued request as pending, and fails it when the pool is destroyed', async () => {
    const pool = new undici.Pool(servers.http, { connections: 1 });
    const results = Promise.allSettled([get(pool, '/hang'), get(pool, '/queued')]);
    await until(() => expect(pending().map(({ phase }) => phase)).toEqual(['wait', 'queue']));
    expect(pending()[1].url).toBe(`${servers.http}/queued`);
    await pool.destroy();
    await results;
    expect((await agent.take(2)).map(({ outcome }) => outcome)).toEqual(['failed', 'failed']);
  });

  test('reports a request that is aborted in the queue', async () => {
    const pool = new undici.Pool(servers.http, { connections: 1 });
    const controller = new AbortController();
    const results = Promise.allSettled([get(pool, '/slow/30'), get(pool, '/queued', { signal: controller.signal })]);
    controller.abort();
    await results;
    expect((await agent.take(2)).map(({ outcome }) => outcome).sort()).toEqual(['aborted', 'completed']);
    await pool.close();
  });

  test('keeps the scope through a BalancedPool and through fetch', async () => {
    const balanced = new undici.BalancedPool([servers.http], { connections: 1 });
    const dispatcher = new undici.Agent({ connections: 1 });
    const names = ['a', 'b', 'c'];
    await Promise.all([
      ...names.map((name) => withClient(name, () => get(balanced, `/${name}`))),
      ...names.map((name) =>
        withClient(name, async () => (await undici.fetch(`${servers.http}/${name}`, { dispatcher })).text()),
      ),
    ]);
    for (const { client, route } of await agent.take(6)) expect(route).toBe(`/${client}`);
    await Promise.all([balanced.close(), dispatcher.close()]);
  });

  test.skipIf(undiciMajor < 6)("keeps the scope through undici's own retries", async () => {
    const dispatcher = new undici.RetryAgent(new undici.Agent({ connections: 1 }), { minTimeout: 1 });
    const send = async (path) => (await undici.request(servers.http + path, { dispatcher })).body.text();
    await withClient('first', () => send('/ok'));
    await withClient('second', () => send('/flaky/503'));
    await silence(() => send('/flaky/502'));
    expect((await agent.take(3)).map(({ client }) => client)).toEqual(['first', 'second', 'second']);
    await dispatcher.close();
  });
});
