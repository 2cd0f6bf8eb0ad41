// undici's MockAgent, in this process. test/matrix/mocks.test.mjs runs every mock library, each in a process of its own.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectShape, useAgent, useServers } from '../support/agent.mjs';
import { folder } from '../support/child.mjs';
import { undici } from '../support/libraries.mjs';

const servers = useServers();
const agent = useAgent();

const VENDOR = 'http://vendor.localhost';

/** The first request lets the agent meet this copy of undici. */
async function mockAgent() {
  await (await undici.request(servers.http)).body.text();
  await agent.one();
  const dispatcher = new undici.MockAgent();
  dispatcher.disableNetConnect();
  return dispatcher;
}

test('a call that the mock answers has its status and size, and is marked', async () => {
  const dispatcher = await mockAgent();
  dispatcher.get(VENDOR).intercept({ path: '/users/42' }).reply(201, 'hello');
  const { body } = await undici.request(`${VENDOR}/users/42`, { dispatcher });
  expect(await body.text()).toBe('hello');
  expectShape(await agent.one(), {
    mocked: true,
    route: '/users/:id',
    status: 201,
    outcome: 'completed',
    attempts: [{ responseBodySize: 5 }],
  });
});

test('an error that the mock was told to give is a failure', async () => {
  const dispatcher = await mockAgent();
  dispatcher.get(VENDOR).intercept({ path: '/' }).replyWithError(new Error('down'));
  await expect(undici.request(VENDOR, { dispatcher })).rejects.toThrow('down');
  expectShape(await agent.one(), { mocked: true, outcome: 'failed', error: { message: 'down' } });
});

test('a call that no interceptor matches is still reported', async () => {
  const dispatcher = await mockAgent();
  dispatcher.get(VENDOR).intercept({ path: '/known' }).reply(200);
  await expect(undici.request(`${VENDOR}/new`, { dispatcher })).rejects.toThrow(/not matched/);
  expectShape(await agent.one(), { mocked: true, route: '/new', outcome: 'failed' });
});

test('a call that the mock lets through is reported once, and is not marked', async () => {
  const dispatcher = await mockAgent();
  dispatcher.enableNetConnect(new URL(servers.http).host);
  await (await undici.request(servers.http, { dispatcher })).body.text();
  expectShape(await agent.one(), { mocked: undefined, status: 200, count: 1 });
  await dispatcher.close();
});

test("a SnapshotAgent's call is reported once, and is marked when it is replayed", async ({ skip }) => {
  skip(!undici.SnapshotAgent, 'it came with undici 7');
  await mockAgent();
  const snapshotPath = join(folder(), 'snapshots.json');
  const ask = (dispatcher, path) =>
    undici.request(servers.http + path, { dispatcher }).then(({ body }) => body.text(), String);
  const recorder = new undici.SnapshotAgent({ mode: 'update', snapshotPath });
  await ask(recorder, '/ok');
  await recorder.saveSnapshots();
  const { mocked, status } = await agent.one();
  expect([mocked, status]).toEqual([undefined, 200]);

  // The first call comes before the file has been loaded.
  const player = new undici.SnapshotAgent({ mode: 'playback', snapshotPath });
  await ask(player, '/ok');
  expectShape(await agent.one(), { mocked: true, route: '/ok', status: 200, outcome: 'completed' });
  await ask(player, '/new');
  expectShape(await agent.one(), { mocked: true, route: '/new', outcome: 'failed' });
});
