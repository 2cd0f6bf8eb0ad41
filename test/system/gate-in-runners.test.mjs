// Under real test runners, a test is the unit of a budget, and a change is named with its own file and line.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appFolder, CLI } from '../support/apps.mjs';
import { node, ROOT } from '../support/child.mjs';
import { serve } from '../support/serve.mjs';

const MATRIX = 'test/matrix/node_modules';
const SLOW = { timeout: 200_000 };
const tool = (path) => join(ROOT, MATRIX, path);

/** Babel moves these lines. The writes of `save` are on line 6. */
const SHOP = `// The app.


const post = async (path) => (await fetch(process.env.API + path, { method: 'POST' })).text();
exports.save = async () => {
  for (let n = 0; n < Number(process.env.WRITES); n++) await post('/orders/' + (100 + n));
};
exports.logIn = () => post('/sessions');
const jobs = [];
exports.startWorker = () => setInterval(() => jobs.splice(0).forEach((done) => post('/jobs').then(done)), 5);
exports.enqueue = () => new Promise((done) => jobs.push(done));`;

const SUITE = `
const shop = require('./shop.cjs');
let worker;
before(() => { worker = shop.startWorker(); });
after(() => clearInterval(worker));
beforeEach(async () => { await shop.logIn(); });
for (let n = 0; n < Number(process.env.TESTS); n++) {
  test('saves', async () => {
    await shop.save();
    await shop.enqueue();
  });
}`;
const JEST_NAMES = 'const [before, after] = [beforeAll, afterAll];';
const AVA_NAMES = `const ava = require('ava'), { before, beforeEach, after } = ava; let count = 0;
const test = (name, fn) => ava(name + count++, async (t) => { t.pass(); await fn(); });`;
const TAP_NAMES = `const tap = require('libtap'), before = (fn) => fn(), after = (fn) => tap.teardown(fn);
const beforeEach = (fn) => tap.beforeEach(fn), test = (name, fn) => tap.test(name, fn);`;
const NAMED = 'the test "saves" of shop.test.js';

async function project(files) {
  const cwd = appFolder({ 'package.json': '{}', 'shop.cjs': SHOP, ...files }, MATRIX);
  const API = await serve();
  const gate = async (flags, args, env) => {
    const command = [
      CLI,
      'run',
      '--baseline',
      'calls.json',
      '--fail-on',
      'none',
      ...flags,
      '--',
      process.execPath,
      ...args,
    ];
    const { code, stderr } = await node(command, { cwd, env: { API, WRITES: '1', TESTS: '1', ...env }, ...SLOW });
    return { code, stderr, failures: stderr.match(/(?:More calls|New destination|New calling package):.*/g) };
  };
  return { cwd, update: (...rest) => gate(['--update-baseline'], ...rest), check: (...rest) => gate([], ...rest) };
}

test.each([
  ['Jest', [tool('jest/bin/jest.js'), '--runInBand', '--no-watchman'], JEST_NAMES, NAMED],
  ['Vitest', [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals'], JEST_NAMES, NAMED],
  ['node:test', ['--test', 'shop.test.js'], "const { test, before, beforeEach, after } = require('node:test');", NAMED],
  ['Mocha', [tool('mocha/bin/mocha.js'), '--timeout=50000', 'shop.test.js'], 'const test = it;', NAMED],
  ['tap', ['shop.test.js'], TAP_NAMES, NAMED],
  ['ava', [tool('ava/entrypoints/cli.mjs'), '--timeout=100s'], AVA_NAMES, 'a test of shop.test.js'],
])('%s: more writes in a test fail the gate, and more tests do not', SLOW, async (_, args, names, maker) => {
  const { update, check } = await project({ 'shop.test.js': names + SUITE });
  expect(await update(args)).toMatchObject({ code: 0 });
  expect(await check(args, { TESTS: '4', WRITES: '12' })).toMatchObject({
    code: 3,
    failures: [
      `More calls: ${maker} made 12 calls to POST 127.0.0.1/orders/:id, where the baseline has 1, at shop.cjs:6`,
    ],
  });
});

test('tap 14, whose core is no package of its own, has a budget for each test too', SLOW, async () => {
  const { update, check } = await project({
    // What tap 14 does to run a test.
    'vendor/node_modules/tap/lib/tap.js': `process.on('beforeExit', () => {});
      class TapWrap extends require('node:async_hooks').AsyncResource {}
      module.exports = (name, fn) => Object.assign(new TapWrap('tap.Test'), { test: { name } }).runInAsyncScope(fn);`,
    'shop.test.js': `const test = require('./vendor/node_modules/tap/lib/tap.js');
      for (let n = 0; n < process.env.TESTS; n++) test('saves', require('./shop.cjs').save);`,
  });
  await update(['shop.test.js']);
  expect((await check(['shop.test.js'], { TESTS: '4', WRITES: '2' })).failures).toEqual([
    expect.stringContaining(`${NAMED} made 2 calls`),
  ]);
});

test('a test that Jest tries again counts once, and each test file of its process has lines', SLOW, async () => {
  const flaky = (name) => `jest.retryTimes(1); let tries = 0;
    test('${name}', async () => { await require('./${name}.cjs').load(); expect(++tries).toBe(2); });`;
  const source = (name) =>
    `// Moved.\n\n\nexports.load = async () => {\n\n  await (await fetch(process.env.API + '/${name}')).text();\n};`;
  const files = ['cart', 'user'].flatMap((name) => [
    [`${name}.test.js`, flaky(name)],
    [`${name}.cjs`, source(name)],
  ]);
  const { cwd, check } = await project(Object.fromEntries(files));
  const cart = { service: '127.0.0.1', method: 'GET', route: '/cart', packages: ['(app)'], perTest: 0 };
  writeFileSync(join(cwd, 'calls.json'), JSON.stringify({ version: 2, destinations: [cart], findings: [] }));
  expect((await check([tool('jest29/bin/jest.js'), '--runInBand', '--no-watchman', '--no-cache'])).failures).toEqual([
    'More calls: the test "cart" of cart.test.js made 1 call to GET 127.0.0.1/cart, where the baseline has 0, at cart.cjs:6',
    'New destination: GET 127.0.0.1/user, at user.cjs:6',
  ]);
});

test("under nyc the source file is named, and for Octokit's calls the package and the test", SLOW, async () => {
  const { check } = await project({
    'calls.json': '{ "version": 2, "destinations": [], "findings": [] }',
    'a.test.js': `require('node:test')('lists', async () => {
      const shop = require('./shop.cjs'), { Octokit } = await import('@octokit/rest');
      await shop.save(); await shop.logIn();
      await new Promise((done) => new Octokit({ baseUrl: process.env.API }).request('GET /issues').then(() => done()));
    });`,
  });
  expect(
    (await check([tool('nyc/bin/nyc.js'), '--silent', '--cache=false', process.execPath, 'a.test.js'])).failures,
  ).toEqual([
    'New destination: GET 127.0.0.1/issues, by @octokit/request, in the test "lists" of a.test.js',
    'New destination: POST 127.0.0.1/orders/:id, at shop.cjs',
    'New destination: POST 127.0.0.1/sessions, at shop.cjs',
  ]);
});

test('a script is a unit, and a runner that tells no test is told that counts are not checked', SLOW, async () => {
  const { cwd, update, check } = await project({
    'a.cjs': "require('./shop.cjs').save();",
    'b.cjs': "describe = it = () => {}; require('./a.cjs');",
  });
  await update(['a.cjs']);
  expect(JSON.parse(readFileSync(join(cwd, 'calls.json'), 'utf8')).destinations).toMatchObject([{ perScript: 1 }]);
  expect((await check(['a.cjs'], { WRITES: '2' })).failures).toEqual([
    expect.stringContaining('a script made 2 calls'),
  ]);
  expect(await check(['b.cjs'], { WRITES: '2' })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Counts are not checked for 2 calls'),
  });
});
