// Under real test runners, the calls of different tests are not one piece of work, and a loop in one test still is.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appFolder, underRun } from '../support/apps.mjs';
import { ROOT } from '../support/child.mjs';
import { reportOn } from '../support/events.mjs';
import { serve } from '../support/serve.mjs';

const MATRIX = 'test/matrix/node_modules';
const CLIENT = `const call = async (path, init) => (await fetch(process.env.API + path, init)).text();
exports.settings = () => call('/settings');
exports.user = (id) => call('/users/' + id);
exports.pay = () => call('/payments', { method: 'POST', body: '{}' });
exports.products = async (ids) => {
  for (const id of ids) await call('/products/' + id);
};
exports.reviews = async (ids) => {
  for (const id of ids) await call('/reviews/' + id);
};`;
const SUITE = `const client = require('./client.cjs');
const ids = Array.from({ length: 12 }, (_, index) => 100 + index);
describe('client', () => {
  beforeEach(async () => {
    await client.settings();
  });
  for (const id of ids) {
    it('loads user ' + id, async () => {
      await client.user(id);
    });
    it('loads two reviews of ' + id, async () => {
      await client.reviews([id, id + 100]);
    });
  }
  it('sees a payment fail', async () => {
    await client.pay();
  });
  it('sees a payment pass', async () => {
    await client.pay();
  });
  it('loads an order', async () => {
    await client.products(ids);
  });
});`;

test.each([
  ['Jest 30', [join(ROOT, MATRIX, 'jest/bin/jest.js'), '--runInBand', '--no-watchman', '--transform={}'], ''],
  ['Jest 29', [join(ROOT, MATRIX, 'jest29/bin/jest.js'), '--runInBand', '--no-watchman', '--transform={}'], ''],
  ['Vitest', [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals'], ''],
  ['Mocha', [join(ROOT, MATRIX, 'mocha/bin/mocha.js'), '--timeout=50000', 'client.test.js'], ''],
  ['node:test', ['--test', 'client.test.js'], "const { beforeEach, describe, it } = require('node:test'); "],
])('%s: only the loop within one test is found', async (runner, args, imports) => {
  let payments = 0;
  const API = await serve(({ method }, response) =>
    response.writeHead(method === 'POST' && ++payments === 1 ? 500 : 200).end(),
  );
  const cwd = appFolder({ 'package.json': '{}', 'client.cjs': CLIENT, 'client.test.js': imports + SUITE }, MATRIX);
  const { events, calls, failures, findings } = await underRun(cwd, args, { env: { API } });
  const loop = { kind: 'n-plus-one', subject: 'GET 127.0.0.1/products/:id', count: 12 };
  expect({ calls, failures, findings }).toMatchObject({ calls: 77, failures: 1, findings: [loop] });
  // Mocha and node:test give each run of the hook a number of its own.
  expect(new Set(events.map((event) => event.test)).size).toBe(/Mocha|node:test/.test(runner) ? 54 : 27);
  // A log of 0.2.0 has no `test`, and the stacks and the source then tell the tests apart.
  expect((await reportOn(events.map(({ test, ...event }) => event))).findings).toMatchObject([loop]);
});

test("an app that a test starts is no test runner's process", async () => {
  const app = `await (await fetch('${await serve()}')).text();`;
  const env = { VITEST: 'true', JEST_WORKER_ID: '1' };
  const { events } = await underRun(appFolder({ 'app.mjs': app }), ['app.mjs'], { env });
  expect(events.map((event) => event.test)).toEqual([undefined]);
});
