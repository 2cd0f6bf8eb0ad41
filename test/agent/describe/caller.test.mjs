import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageOf } from '../../../src/shared/package-of.ts';
import { useServers } from '../../support/agent.mjs';
import { folder, JSON_LOG, node, ROOT } from '../../support/child.mjs';

const servers = useServers();

/** One call on each line, from line 5. */
const CALLS = `const http = require('node:http'), http2 = require('node:http2');
const axios = require('axios'), got = require('got').default, undici = require('undici');
const pool = new undici.Pool(process.env.API, { connections: 1 });
module.exports = async (api, h2) => { const session = http2.connect(h2);
  await new Promise((resolve) => http.get(api, (response) => response.resume().on('end', resolve)));
  await new Promise((resolve) => session.request().resume().on('end', resolve));
  await Promise.all([1, 2, 3].map(() => pool.request({ method: 'GET', path: '/' })));
  await (await fetch(api + '/redirect/1')).text();
  await axios.get(api + '/redirect/1');
  await got(api + '/redirect/1');
  const slow = axios.create(); slow.interceptors.request.use(async (config) => config); await slow.get(api);
  session.close(); await pool.close(); };`;

test("names the package, file and line for every client, in the app and in pnpm's layout", async () => {
  const dependency = 'node_modules/.pnpm/@acme+sdk@1.0.0/node_modules/@acme/sdk';
  const app = folder({
    'calls.js': CALLS,
    [`${dependency}/index.js`]: CALLS,
    'config.json': '{ "caller": true }',
    'app.mjs': `import own from './calls.js'; import sdk from './${dependency}/index.js';
      Error.prepareStackTrace = () => 'custom';
      for (const run of [own, sdk]) await run(process.env.API, process.env.H2);
      console.log(new Error().stack, Error.stackTraceLimit);`,
  });
  for (const name of ['axios', 'got', 'undici'])
    symlinkSync(join(ROOT, 'node_modules', name), join(app, 'node_modules', name));
  const env = { ...JSON_LOG, HTTP_INSTRUMENTATION_CONFIG: 'config.json', API: servers.http, H2: servers.h2c };
  const { events, stdout } = await node(['-r', join(ROOT, 'dist/register.js'), 'app.mjs'], { cwd: app, env });

  const lines = [5, 6, 7, 7, 7, 8, 9, 10, 11];
  expect(events.map(({ caller: { frames, ...caller } }) => caller)).toEqual([
    ...lines.map((line) => ({ file: join(app, 'calls.js'), line })),
    ...lines.map((line) => ({ package: '@acme/sdk', file: join(app, dependency, 'index.js'), line })),
  ]);
  const ownLine = { file: join(app, 'app.mjs'), line: 3 };
  expect(events[0].caller.frames).toEqual([{ file: join(app, 'calls.js'), line: 5 }, ownLine]);
  expect(events.at(-1).caller.frames).toEqual([ownLine]);
  expect(stdout).toBe('custom 10\n');
});

test.each([
  ['C:\\app\\node_modules\\@acme\\sdk\\index.js', '@acme/sdk'],
  ['/app/node_modules/a/node_modules/b/lib/x.js', 'b'],
  ['/app/.yarn/cache/b-npm-1.0.0.zip/node_modules/b/x.js', 'b'],
  ['/app/node_modules/.cache/build/x.js', undefined],
  ['/app/src/x.js', undefined],
])('the package of %s', (file, name) => expect(packageOf(file)).toBe(name));
