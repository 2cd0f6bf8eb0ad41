// Under `run`, the calls that fetch-mock answers are reported, and the test cannot tell.
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { CLI } from '../support/apps.mjs';
import { eventsIn, folder, node } from '../support/child.mjs';

const servers = useServers();

/** Each gives `passed`, a function to hand to the code, and puts another in place of the global. */
const SET_UPS = {
  'fetch-mock': `const mock = (await import('fetch-mock')).default, own = mock.createInstance(), passed = own.fetchHandler;
    mock.mockGlobal().spy('begin:' + real);`,
  'fetch-mock9': `const mock = (await import('fetch-mock/cjs/server.js')).default, own = mock.sandbox(), passed = own;
    mock.config.fallbackToNetwork = true; mock.config.warnOnFallback = false;
    globalThis.Request = mock.config.Request;`,
};

const CALLS = `
  mock.get('https://api.test/users/1', 200);
  own.post('https://api.test/orders', 201).get('https://api.test/down', { throws: new Error('down') });
  own.get('https://api.test/slow', new Promise(() => {})).get('end:/relative', 204);
  const show = async (call) => { try { console.log((await call()).status); } catch (error) { console.log(error.message); } };
  await show(() => fetch('https://api.test/users/1'));
  await show(() => passed(new Request('https://api.test/orders', { method: 'POST', body: 'x' })));
  await show(() => passed('https://api.test/down'));
  await show(() => passed(new Request('https://api.test/unmatched')));
  await show(() => passed('/relative'));
  await show(() => { const controller = new AbortController(); setImmediate(() => controller.abort()); return passed('https://api.test/slow', { signal: controller.signal }); });
  await show(() => fetch(real + '/ok').then(async (response) => (await response.text(), response)));
  let steps = 0;
  fetch('https://api.test/users/1').then(() => console.log('answered at step', steps));
  for (; steps < 30; steps++) await null;
  process.on('unhandledRejection', ({ message }) => console.log('unhandled', message));
  passed('https://api.test/down');`;

describe.each(Object.keys(SET_UPS))('%s', (name) => {
  test('each call is reported once, at its line, and ends as it does bare', async () => {
    const outer = folder({
      'app/app.mjs': `const real = '${servers.http}'; ${SET_UPS[name]} ${CALLS}`,
    });
    // It is known by its folder's name, and finds its dependencies one folder up.
    const [cwd, modules] = [join(outer, 'app'), join(import.meta.dirname, 'node_modules')];
    cpSync(join(modules, name), join(cwd, 'node_modules/fetch-mock'), { recursive: true });
    symlinkSync(modules, join(outer, 'node_modules'));
    const bare = await node(['app.mjs'], { cwd });
    const { stdout, stderr } = await node([CLI, 'run', '--log', 'log', '--', process.execPath, 'app.mjs'], { cwd });
    expect([bare.code, stdout], bare.stderr).toEqual([0, bare.stdout]);
    expect(stderr).not.toContain('out of sight');

    const all = eventsIn(readFileSync(join(cwd, 'log'), 'utf8'));
    expect(all.filter(({ mocked }) => !mocked)).toMatchObject([{ route: '/ok', status: 200 }]);
    const events = all.filter(({ mocked }) => mocked);
    expect(events.map(({ method, route, status, outcome }) => [method, route, status ?? outcome])).toEqual([
      ['GET', '/users/:id', 200],
      ['POST', '/orders', 201],
      ['GET', '/down', 'failed'],
      ['GET', '/unmatched', 'failed'],
      ['GET', '/relative', 204],
      ['GET', '/slow', 'aborted'],
      ['GET', '/users/:id', 200],
      ['GET', '/down', 'failed'],
    ]);
    expect(events.map(({ caller }) => caller.frames[0].file)).toEqual(
      Array(8).fill(expect.stringMatching(/app\.mjs$/)),
    );
  });
});
