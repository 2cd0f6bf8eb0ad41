// Mock libraries patch the same places as the agent. Each runs in a process of its own, loaded before and after it.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { ROOT, script } from '../support/child.mjs';
import { nodeMajor } from '../support/libraries.mjs';
import { expectedFor, MOCKED_CALLS, summarize } from '../support/mocked.mjs';

const servers = useServers();

const ON_HTTP = ['node:http', 'axios', 'got'];
const ON_FETCH = ['fetch', 'axios on fetch'];
const MOCKS = [
  { name: 'nock13', clients: ON_HTTP },
  { name: 'nock', clients: [...ON_HTTP, ...ON_FETCH] },
  { name: 'msw', clients: [...ON_HTTP, ...ON_FETCH] },
  { name: 'undici5', clients: ['undici'] },
  { name: 'undici6', clients: nodeMajor < 26 ? ['undici', ...ON_FETCH] : ['undici'] },
  { name: 'undici729', clients: ['undici', ...ON_FETCH] },
  ...(nodeMajor < 22
    ? []
    : [
        { name: 'nock15', clients: [...ON_HTTP, ...ON_FETCH, 'undici'] },
        { name: 'msw3', clients: [...ON_HTTP, ...ON_FETCH] },
        { name: 'undici8', clients: ['undici', ...ON_FETCH] },
      ]),
];

const START = `
  const { default: agent } = await import('${join(ROOT, 'dist/index.js')}');
  agent.initialize({ caller: true, parents: true }); agent.subscribe((event) => events.push(event));`;

/** Runs as an app does: without the variable that tells the agent of a test runner. */
async function play(source) {
  const { stdout, stderr } = await script(
    `const events = [], results = [], load = (name) => import(name), real = '${servers.http}';
     const { loadMock, makeCalls } = (await import('${MOCKED_CALLS}')).default;
     ${source}
     await new Promise(setImmediate);
     console.log(JSON.stringify({ events, results })); process.exit();`,
    { cwd: import.meta.dirname, env: { VITEST: undefined }, flags: ['--disable-warning=ExperimentalWarning'] },
  );
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe.each(MOCKS)('$name', ({ name, clients }) => {
  const MOCK = `const activate = await loadMock('${name}', load, real); let restore = activate();`;
  const undici = name.startsWith('undici') ? name : 'undici';
  const calls = `makeCalls(${JSON.stringify(clients)}, load, real, '${undici}')`;
  let bare;

  test.each(['before', 'after'])('loaded %s the agent, each call is reported once', async (order) => {
    bare ??= (await play(`${MOCK} results.push(await ${calls});`)).results[0];
    const { events, results } = await play(`
      ${order === 'before' ? MOCK + START : START + MOCK}
      results.push(await agent.withParent('job', () => ${calls}));
      await restore(); restore = activate();
      results.push(await agent.withParent('job', () => ${calls}));
      await new Promise(setImmediate); await agent.shutdown();
      results.push(await ${calls});`);
    expect(results).toEqual([bare, bare, bare]);
    const expected = expectedFor(clients, servers.http);
    expect(events.map(summarize).sort()).toEqual([...expected, ...expected].sort());
    const origins = events.map(({ client, url, caller, parent }) => [client, url, caller?.file, parent?.name]);
    expect(origins.filter(([, , file, parent]) => file !== MOCKED_CALLS || parent !== 'job')).toEqual([]);
  });
});

const brief = ({ client, method, route, outcome, status = '-', count, mocked }) =>
  `${client} ${method} ${route} ${outcome} ${status} x${count} ${mocked ? 'mocked' : 'real'}`;
const NOCKS = ['nock13', 'nock', ...(nodeMajor < 22 ? [] : ['nock15'])];

test.each(NOCKS)("%s: concurrent users' calls, cancels, timeouts and SDKs", async (name) => {
  const onFetch = name !== 'nock13';
  const { events } = await play(`${START}
    const [nock, axios, Stripe] = await Promise.all(['${name}', 'axios', 'stripe'].map(async (name) => (await load(name)).default));
    const vendor = nock('https://vendor.test').persist();
    vendor.get('/slow').delay(60_000).reply(200);
    vendor.get(/users/).delay(5).reply(200);
    nock('https://api.stripe.com').post('/v1/customers').reply(503, {}, { 'stripe-should-retry': 'true' }).post('/v1/customers').reply(200, {});
    const send = (path, options) => ${onFetch ? 'fetch' : 'axios'}('https://vendor.test' + path, options).catch(() => {});
    await Promise.all([10, 11, 12].map((id) => agent.withParent('user ' + id, () => send('/users/' + id))));
    await agent.silence(() => send('/users/13'));
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 200);
    await send('/slow', { signal: controller.signal });
    await send('/slow', { signal: AbortSignal.timeout(200) });
    await new Stripe('sk_test_x').customers.create();`);
  const client = onFetch ? 'fetch' : 'axios';
  expect(events.map(brief)).toEqual([
    ...Array(3).fill(`${client} GET /users/:id completed 200 x1 mocked`),
    `${client} GET /slow aborted - x1 mocked`,
    `${client} GET /slow failed - x1 mocked`,
    'node:http POST /v1/customers completed 503 x1 mocked',
    'node:http POST /v1/customers completed 200 x1 mocked',
  ]);
  for (const { uri, parent } of events.slice(0, 3)) expect(parent.name).toBe(`user ${uri.slice(-2)}`);
});

test.each(NOCKS.slice(0, 2))('%s: a call in the turn in which it is loaded is reported', async (name) => {
  const { events } = await play(`${START}
    const require = process.getBuiltinModule('node:module').createRequire(process.cwd() + '/');
    require('${name}').disableNetConnect();
    await new Promise((done) => require('node:https').get('https://refused.test/items').on('error', done));`);
  expect(events.map(summarize)).toEqual(['node:http GET https://refused.test/items failed - [-] mocked']);
});

test("a `fetch` that was taken before the agent, and msw's own request for a handler", async () => {
  const { events } = await play(`
    const [{ http, bypass }, { setupServer }] = [await load('msw'), await load('msw/node')];
    setupServer(http.get(real + '/patched', async ({ request }) => new Response(await (await fetch(bypass(request))).text(), { status: 203 }))).listen();
    const taken = fetch;
    ${START}
    await taken(real + '/patched');`);
  expect(events.map(brief)).toEqual([
    'fetch GET /patched completed 200 x1 real',
    'fetch GET /patched completed 203 x1 mocked',
  ]);
});

test.each(['undici6', 'undici729', ...(nodeMajor < 22 ? [] : ['undici8'])])(
  '%s: a mock pool that is used directly, and a MockAgent that is retried',
  async (name) => {
    const { events } = await play(`${START}
    const { MockAgent, RetryAgent, fetch, request } = await load('${name}');
    const mock = new MockAgent(), pool = mock.get('https://vendor.test');
    pool.intercept({ path: '/direct?page=2' }).reply(200, 'mock');
    for (const status of [503, 200]) pool.intercept({ path: '/flaky' }).reply(status, 'mock');
    await (await request('https://vendor.test/direct', { dispatcher: pool, query: { page: 2 } })).body.text();
    await (await fetch('https://vendor.test/flaky', { dispatcher: new RetryAgent(mock, { minTimeout: 1 }) })).text();`);
    expect(events.map(summarize)).toEqual([
      'undici GET https://vendor.test/direct?page=2 completed 200 [200] mocked',
      'fetch GET https://vendor.test/flaky completed 200 [503,200] mocked',
    ]);
  },
);

test.each([...NOCKS, 'msw'])('%s: a request that is let through says nothing false of keep-alive', async (name) => {
  const { events } = await play(`${START}
    (await loadMock('${name}', load, real))();
    const http = (await load('node:http')).default, pool = new http.Agent({ keepAlive: true });
    for (let n = 0; n < 3; n++)
      await new Promise((done) => http.get(real + '/real', { agent: pool }, (response) => response.resume().on('close', () => setImmediate(done))));`);
  expect(events.slice(1).map(({ attempts }) => attempts[0].reused === false)).toEqual([false, false]);
});
