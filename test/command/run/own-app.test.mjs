// A test's request to its own app is no destination. The app's calls are, also those to a stub in the same process.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { OwnServers } from '../../../src/command/run/own-app.ts';
import { CLI } from '../../support/apps.mjs';
import { folder, node, ROOT } from '../../support/child.mjs';
import { logged } from '../../support/events.mjs';

const require = createRequire(import.meta.url);

test('with supertest, fetch, an app in a child process and a stub beside the app', async () => {
  const cwd = folder({
    'src/client.cjs': `module.exports = async (path) => (await fetch(process.env.VENDOR + path)).text();`,
    'src/app.cjs': `module.exports = require('express')()
      .get('/health', (_, response) => response.end())
      .get('/orders/:id', async (_, response) => response.end(await require('./client.cjs')('/stock')));`,
    'src/main.cjs': `const server = require('./app.cjs').listen(0, () => process.send(server.address().port));
      process.on('disconnect', process.exit);`,
    'app.test.cjs': `const { once } = require('events');
      const urlOf = async (server) => (await once(server.listen(0, '127.0.0.1'), 'listening'), 'http://127.0.0.1:' + server.address().port);
      const get = async (url) => (await fetch(url)).text();
      (async () => {
        const http = require('http');
        process.env.VENDOR = await urlOf(http.createServer((_, response) => response.end('stub')));
        const app = require('./src/app.cjs');
        for (let id = 10; id < 22; id++) await require('${require.resolve('supertest')}')(app).get('/orders/' + id);
        await get((await urlOf(http.createServer(app))) + '/health');
        await require('./src/client.cjs')('/unit');
        await get(process.env.VENDOR + '/direct');
        const child = require('child_process').fork('src/main.cjs');
        await get('http://localhost:' + (await once(child, 'message'))[0] + '/orders/1');
        child.kill();
        process.exit();
      })();`,
  });
  const gate = ['--baseline', 'calls.json'];
  const env = { NODE_PATH: join(ROOT, 'node_modules') };
  const command = ['--log', 'log', '--', process.execPath, 'app.test.cjs'];
  const { stderr } = await node([CLI, 'run', ...gate, '--update-baseline', ...command], { cwd, env });
  expect(stderr).toContain('It saw 15 calls. It left out 14 requests of the tests to their own app.');
  const { destinations, findings } = JSON.parse(readFileSync(join(cwd, 'calls.json'), 'utf8'));
  expect([destinations.map(({ route }) => route), findings]).toEqual([['/direct', '/stock', '/unit'], []]);
  expect((await node([CLI, 'report', ...gate, 'log'], { cwd })).code).toBe(0);
});

describe('the rule', () => {
  const JOURNAL = '1-7-0-0';
  const at = (...files) => files.map((file) => ({ file: `/test/shop/${file}`, line: 1 }));
  const from = (...files) => ({ caller: { ...at(...files)[0], frames: at(...files) } });
  const through = (name, ...files) => ({
    caller: { package: name, file: 'x.js', line: 1, ...(files.length > 0 && { frames: at(...files) }) },
  });
  const FACTS = {
    'makes calls': [{ kind: 'answer', file: '/test/shop/a.test.js' }, { kind: 'calls-out' }],
    'is answered by the app': [{ kind: 'answer', file: 'file:///test/shop/src/app.js' }],
    'is answered by a test': [{ kind: 'answer', file: '/test/shop/mocks/stripe.js' }],
    'shows nothing': [],
  };

  function isOwn(
    server,
    fields,
    { url = 'http://localhost:4000/a', journal = JOURNAL, line = 'await fetch(url);' } = {},
  ) {
    const servers = new OwnServers('/test/shop', () => [line]);
    for (const fact of [{ kind: 'server', address: '4000', time: 0 }, ...FACTS[server]])
      servers.add({ ...fact, server: 1 }, journal);
    return servers.isToOwnApp(logged(url, fields), JOURNAL);
  }

  test.each([
    ['a test', from('test/helper.js', 'src/a.spec.ts'), [true, true, false, true]],
    ['a test in withParent', { ...from('a.test.js'), parent: { id: '1', name: 'case 1' } }, [true, true, false, true]],
    ['a test with ws', through('ws', 'e2e/chat.js'), [true, true, false, true]],
    ['Playwright', through('playwright-core'), [true, true, false, true]],
    ['a test with an SDK', through('stripe', 'a.test.js'), [true, false, false, false]],
    ['a script', from('smoke.js'), [true, false, false, false]],
    ['an SDK with no frames', through('stripe'), [false, false, false, false]],
    ['the app, for a test', from('src/latest.js', 'a.test.js'), [false, false, false, false]],
    [
      'a route in a test file',
      { ...from('a.test.js'), parent: { id: '1', name: 'GET /' } },
      [false, false, false, false],
    ],
    ['a mocked call', { ...from('a.test.js'), mocked: true }, [false, false, false, false]],
    ['a plain client that sent it a turn later', through('needle'), [true, false, false, false]],
    ['nobody known', {}, [false, false, false, false]],
  ])('for %s', (_, fields, expected) => {
    expect(Object.keys(FACTS).map((server) => isOwn(server, fields))).toEqual(expected);
  });

  test.each([
    ['await axios.post(url);', [true, true]],
    ['http.get(url, done);', [true, true]],
    ['const response = await request', [true, true]],
    ["await api.get('/health');", [true, false]],
    ['const got = await getUser(1);', [false, false]],
    ["await new Shop('http://localhost').fetch(1);", [false, false]],
  ])('when the stack has only the line %s', (line, expected) => {
    const servers = ['is answered by the app', 'shows nothing'];
    expect(servers.map((server) => isOwn(server, from('a.test.js'), { line }))).toEqual(expected);
  });

  test('keeps a call to another port or host, and that of a script to another process', () => {
    for (const url of ['http://localhost:4001/a', 'http://vendor.test:4000/a'])
      expect(isOwn('makes calls', from('a.test.js'), { url })).toBe(false);
    expect(isOwn('makes calls', from('worker.js'), { journal: '1-8-0-0' })).toBe(false);
  });

  test('goes by the server that had the port at the time', () => {
    const servers = new OwnServers('/test/shop', () => ['fetch(url)']);
    const call = (time) => logged('http://127.0.0.1:4000/', { ...from('a.test.js'), at: time });
    for (const [server, role] of ['is answered by the app', 'is answered by a test'].entries())
      for (const fact of [
        { kind: 'server', address: '4000', time: call(1000 * (server + 1)).startTime },
        ...FACTS[role],
      ])
        servers.add({ ...fact, server }, JOURNAL);
    expect([0, 1500, 2500].map((time) => servers.isToOwnApp(call(time), JOURNAL))).toEqual([true, true, false]);
  });
});
