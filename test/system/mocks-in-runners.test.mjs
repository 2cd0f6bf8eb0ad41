// Suites that mock their HTTP, under `run` and each test runner. Under Jest the agent is outside the sandbox.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { CLI } from '../support/apps.mjs';
import { eventsIn, folder, node, ROOT } from '../support/child.mjs';
import { expectedFor, MOCKED_CALLS, summarize } from '../support/mocked.mjs';

const servers = useServers();
const tool = (path) => join(ROOT, 'test/matrix/node_modules', path);
const JEST_FLAGS = ['--runInBand', '--no-watchman', '--transform={}'];
const VITEST = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals', '--maxWorkers=1'];
const RUNNERS = {
  'Jest 29': [tool('jest29/bin/jest.js'), ...JEST_FLAGS],
  'Jest 30': [tool('jest/bin/jest.js'), ...JEST_FLAGS],
  'Vitest in forks': VITEST,
  'Vitest in threads': [...VITEST, '--pool=threads'],
  // nock itself makes these three globals enumerable.
  Mocha: [
    tool('mocha/bin/mocha.js'),
    '--check-leaks',
    '--global=Headers,Request,Response',
    '--timeout=50000',
    '*.test.js',
  ],
  'node:test': ['--test'],
};

async function runSuite(runner, files, flags = []) {
  const cwd = folder({ 'package.json': '{ "jest": { "testTimeout": 50000 } }', ...files });
  mkdirSync(join(cwd, 'node_modules'));
  for (const name of ['nock', 'nock13', 'msw', 'undici729', 'fetch-mock', 'axios-mock-adapter'])
    symlinkSync(tool(name), join(cwd, 'node_modules', name));
  symlinkSync(join(ROOT, 'node_modules/axios'), join(cwd, 'node_modules/axios'));
  const slow = runner.startsWith('Vitest') ? ['--testTimeout=50000'] : [];
  const command = [process.execPath, ...RUNNERS[runner], ...slow];
  const env = { NO_COLOR: '1', VITEST: undefined };
  const result = await node([CLI, 'run', '--log', 'log', ...flags, '--', ...command], { cwd, env });
  return { ...result, events: eventsIn(readFileSync(join(cwd, 'log'), 'utf8')) };
}

test.each(Object.keys(RUNNERS))('%s: mocked calls are reported once, in each file', async (runner) => {
  const isJest = runner.startsWith('Jest');
  const suites = [
    ['nock', ['node:http', 'axios', 'fetch']],
    ['nock13', ['node:http', 'axios']],
    // Node's `fetch` does not see a dispatcher that is set in Jest's sandbox.
    ['undici729', isJest ? ['undici'] : ['undici', 'fetch']],
    // Jest cannot require the ES modules that msw depends on, so there nock stands for it, in a second sandbox.
    [isJest ? 'nock' : 'msw', ['fetch', 'axios']],
  ];
  const toFile = ([name, clients], index) => [
    `${index}.test.js`,
    `${runner === 'node:test' ? "const { it } = require('node:test');" : ''}
    const { loadMock, makeCalls } = require('${MOCKED_CALLS}');
    const load = (name) => (name === 'axios' ? { default: require(name) } : require(name));
    for (const round of ['first', 'second']) it(round, async () => {
      const restore = (await loadMock('${name}', load, '${servers.http}'))();
      const results = await makeCalls(${JSON.stringify(clients)}, load, '${servers.http}', '${name}');
      await restore();
      require('node:assert').equal(results[0], 201);
    });`,
  ];
  const { code, stdout, stderr, events } = await runSuite(runner, Object.fromEntries(suites.map(toFile)));
  expect(code, stdout + stderr).toBe(0);
  expect(stderr).not.toMatch(/Warning|stub in place/);
  const expected = suites.flatMap(([, clients]) => expectedFor(clients, servers.http));
  expect(events.map(summarize).sort()).toEqual([...expected, ...expected].sort());
  expect(events.filter(({ caller }) => caller?.file !== MOCKED_CALLS)).toEqual([]);
});

test('Jest: a call is marked as mocked although earlier files have left their nock in place', async () => {
  const toFile = (name) => [
    `${name}.test.js`,
    `const get = (options) => new Promise((done) => require('node:http').get(options, (response) => response.resume().on('end', done)));
    it('a', async () => {
      require('nock')('http://${name}.test').get('/items').reply(200);
      await get({ hostname: '${name}.test', path: '/items' });
      await get({ hostname: '127.0.0.1', port: ${new URL(servers.http).port}, path: '/real' });
    });`,
  ];
  const { code, stderr, events } = await runSuite('Jest 29', Object.fromEntries(['a', 'b', 'c'].map(toFile)));
  expect(code, stderr).toBe(0);
  const marks = events.map(({ route, mocked }) => `${route} ${mocked}`).sort();
  expect(marks).toEqual([...Array(3).fill('/items true'), ...Array(3).fill('/real undefined')]);
});

test.each([
  ['names', "import 'fetch-mock';", 2],
  ['does not name', "import { resolve } from 'node:path'; resolve('node_modules/fetch-mock/index.js');", 0],
])('the gate %s a fetch-mock whose calls it cannot follow, after: %s', async (_, source, exitCode) => {
  const cwd = folder({ 'a.mjs': source, 'calls.json': '{ "version": 1, "destinations": [], "findings": [] }' });
  const library = join(cwd, 'node_modules/fetch-mock');
  mkdirSync(library, { recursive: true });
  writeFileSync(join(library, 'package.json'), '{ "type": "module", "exports": "./index.js" }');
  writeFileSync(join(library, 'index.js'), 'export default {};');
  const { code, stderr } = await node([CLI, 'run', '--baseline', 'calls.json', '--', process.execPath, 'a.mjs'], {
    cwd,
  });
  expect([code, stderr.includes('out of sight: fetch-mock')]).toEqual([exitCode, exitCode === 2]);
});

test('Jest finds no leak of its sandbox', async () => {
  const cwd = folder({ 'package.json': '{}', 'a.test.js': "it('a', async () => {});" });
  const { code, stderr } = await node([CLI, 'run', '--', process.execPath, ...RUNNERS['Jest 29'], '--detectLeaks'], {
    cwd,
  });
  expect(code, stderr).toBe(0);
});

const JEST_FILES = {
  'spy.test.js': `it('a', async () => {
    const spy = jest.spyOn(globalThis, 'fetch').mockResolvedValue({ ok: true });
    await fetch('https://vendor.test');
    expect(fetch).toHaveBeenCalledTimes(1);
    spy.mockRestore();
  });`,
  'module.test.js': "jest.mock('axios'); it('a', () => require('axios').get('https://vendor.test'));",
  'libraries.test.js':
    "it('a', () => (require('axios-mock-adapter'), require('fetch-mock').default.catch(201).fetchHandler('https://seen.test/a')));",
};
const VITEST_FILES = {
  'stub.test.js': `it('a', async () => {
    vi.stubGlobal('fetch', async (url) => new Response(String(url)));
    await fetch('https://vendor.test');
  });`,
  'module.test.js': "import axios from 'axios'; vi.mock('axios'); it('a', () => axios.get('https://vendor.test'));",
  'libraries.test.js':
    "import 'axios-mock-adapter'; import mock from 'fetch-mock'; it('a', () => mock.catch(201).fetchHandler('https://seen.test/a'));",
};

test.each([
  ['Jest 29', JEST_FILES],
  ['Jest 30', JEST_FILES],
  ['Vitest in forks', VITEST_FILES],
  ['Vitest in threads', VITEST_FILES],
])('%s: the gate names the mocks that are out of its sight, and sees fetch-mock', async (runner, files) => {
  const baseline = { 'calls.json': '{ "version": 1, "destinations": [], "findings": [] }' };
  const { code, stdout, stderr, events } = await runSuite(runner, { ...files, ...baseline }, [
    '--baseline',
    'calls.json',
  ]);
  expect(stdout + stderr).toMatch(/Tests:? +3 passed/);
  for (const name of ['a stub in place of fetch', 'a module mock of axios', 'axios-mock-adapter'])
    expect(stderr).toContain(name);
  expect(stderr).not.toMatch(/out of sight.*fetch-mock/);
  expect(events).toMatchObject([{ url: 'https://seen.test/a', status: 201, mocked: true }]);
  expect(code).toBe(3);
});
