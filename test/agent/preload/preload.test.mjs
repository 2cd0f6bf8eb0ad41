import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { expectShape, useServers } from '../../support/agent.mjs';
import { folder, JSON_LOG, node, observed, PRELOAD, ROOT, script } from '../../support/child.mjs';

const servers = useServers();
const REGISTER = join(ROOT, 'dist/register.js');
const prefixed = (settings) =>
  Object.fromEntries(Object.entries(settings).map(([name, value]) => [`HTTP_INSTRUMENTATION_${name}`, value]));
const app = () => `fetch('${servers.http}/a?token=s3cr3t').then((response) => response.text()).then(console.log)`;
const withSettings = (settings, files) =>
  node(['-r', REGISTER, '-e', app()], { env: prefixed(settings), cwd: folder(files) });

test.each([
  ['--import', PRELOAD, {}],
  ['--require', ['--require', 'http-instrumentation/register'], {}],
  ['NODE_OPTIONS', [], { NODE_OPTIONS: PRELOAD.join(' ') }],
  ['both at once', PRELOAD, { NODE_OPTIONS: `--require "${REGISTER}"` }],
])('%s logs one line to stderr', async (_, flags, env) => {
  const { code, stdout, stderr } = await script(app(), { flags, env });
  expect([code, stdout]).toEqual([0, 'ok\n']);
  expect(stderr).toMatch(/^\S+ fetch +GET +200 .*token=REDACTED\n$/);
});

test('importing the package starts nothing, and the preload loads no other package', async () => {
  const imported = await script(
    `const before = fetch; await import('http-instrumentation'); console.log(fetch === before); ${app()}`,
  );
  expect([imported.stdout, imported.stderr]).toEqual(['true\nok\n', '']);

  const list = `JSON.stringify([...Object.keys(require.cache).filter((file) => !file.includes('/dist/')), ...process.moduleLoadList.filter((name) => / (http2|https)$/.test(name))])`;
  const { stdout } = await node(['-r', REGISTER, 'list.js'], { cwd: folder({ 'list.js': `console.log(${list})` }) });
  expect(JSON.parse(stdout).map((file) => file.split('/').slice(-2).join('/'))).toEqual([
    expect.stringMatching(/list.js$/),
  ]);
});

describe('settings', () => {
  test('hook names ignore spaces and letter case, and win over the config file', async () => {
    const { events } = await withSettings(
      { LOG: ' JSON ', ONLY: ' Undici , GOT,', EXCEPT: '', CONFIG: 'c.json' },
      { 'c.json': '{"only":"axios"}' },
    );
    expectShape(events, [{ client: 'undici' }]);
  });

  test.each([{ LOG: 'off' }, { LOG_FILE: 'log.jsonl' }])('%j leaves stderr alone', async (settings) => {
    expect(await withSettings(settings)).toMatchObject({ stdout: 'ok\n', stderr: '' });
  });

  const json = '{\r\n "hosts": [{ "match": "/^127/", "service": "shop" }]\r\n}\r\n';
  test.each([
    ['c.json', `\ufeff${json}`],
    ['utf16.json', Buffer.from(`\ufeff${json}`, 'utf16le')],
    ['c.cjs', `\ufeffmodule.exports = ${json}`],
    ['c.mjs', `export default ${json}`],
  ])('reads %s', async (name, content) => {
    expectShape((await withSettings({ LOG: 'json', CONFIG: name }, { [name]: content })).events, [{ service: 'shop' }]);
  });

  test.each([
    [{ ONLY: 'fetch,superagent' }, /_ONLY must be one of node:http, .*got "superagent"/],
    [{ LOG: 'xml\nforged' }, /_LOG must be one of pretty, json, off/],
    [{ OTEL: 'yes' }, /_OTEL must be one of sdk, api/],
    [{ STATSD: 'localhost' }, /_STATSD must be host:port/],
    [{ LOG_FILE: 'no/such/log' }, /_LOG_FILE=no\/such\/log: ENOENT/],
    [{ CONFIG: 'missing.json' }, /_CONFIG=missing.json: ENOENT/],
    [{ CONFIG: 'torn.json' }, /_CONFIG=torn.json: .*JSON/],
    [{ CONFIG: 'rule.json' }, /_CONFIG=rule.json: hosts\[0].match must be/],
    [{ CONFIG: 'throws.cjs' }, /_CONFIG=throws.cjs: first second/],
  ])('%j gets one line, and the app runs unobserved', async (settings, message) => {
    const files = {
      'torn.json': '{\n"a": \n}',
      'rule.json': '{"hosts":[{"match":5}]}',
      'throws.cjs': 'throw new Error("first\\nsecond")',
    };
    const { code, stdout, stderr } = await withSettings(settings, files);
    expect([code, stdout]).toEqual([0, 'ok\n']);
    expect(stderr).toMatch(/^http-instrumentation is off: HTTP_INSTRUMENTATION_.*\n$/);
    expect(stderr).toMatch(message);
  });
});

describe('however the app is loaded', () => {
  const EXPECTED = ['node:http 1', 'node:http2 1', 'undici 1', 'fetch 2', 'axios 2', 'axios 2', 'got 2', 'third 1'];
  const IMPORTS = `
    import { get } from 'node:http'; import * as http2 from 'node:http2'; import { text } from 'node:stream/consumers';
    import axios from 'axios'; import got from 'got'; import { Pool, request } from 'undici';
    import { initialize, logSubscriber, silence, subscribe, withClient } from 'http-instrumentation';
    const earlyFetch = fetch;`;
  const calls = () => `(async () => {
    const api = '${servers.http}', session = http2.connect('${servers.h2c}'), pool = new Pool(api, { connections: 1 });
    await text(await new Promise((resolve) => get(api, resolve)));
    await text(session.request());
    await (await request(api)).body.text();
    await (await earlyFetch(api + '/redirect/1')).text();
    await axios.get(api + '/redirect/1');
    await axios.get(api + '/redirect/1', { adapter: 'fetch' });
    await got(api + '/redirect/1');
    const queued = () => pool.request({ method: 'GET', path: '/' });
    await Promise.all([silence(queued), silence(queued), withClient('third', queued)]);
    session.close(); await pool.close();
  })();`;
  const START = `initialize(); subscribe(logSubscriber({ format: 'json' }));`;
  const summarize = ({ events }) => events.map(({ client, count }) => `${client} ${count}`);

  test('libraries and functions taken before initialize', async () => {
    expect(summarize(await script(IMPORTS + START + calls()))).toEqual(EXPECTED);
  });

  test('libraries loaded after the preload', async () => {
    expect(summarize(await observed(IMPORTS + calls()))).toEqual(EXPECTED);
  });

  test.each([
    ['with the agent inside', START, []],
    ['under the preload', '', ['-r', REGISTER]],
  ])('bundled and minified, %s', async (_, startAgent, flags) => {
    const outfile = join(folder(), 'app.cjs');
    const stdin = { contents: IMPORTS + startAgent + calls(), resolveDir: ROOT };
    await build({ stdin, outfile, bundle: true, minify: true, platform: 'node', logLevel: 'error' });
    expect(summarize(await node([...flags, outfile], { env: JSON_LOG }))).toEqual(EXPECTED);
  });

  test('with two copies of this package and of axios', async () => {
    const copy = folder();
    cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
    cpSync(join(ROOT, 'node_modules/axios/dist/node/axios.cjs'), join(copy, 'axios.cjs'));
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    const { events } = await observed(`
      import { createRequire } from 'node:module'; import * as first from 'http-instrumentation'; import axios from 'axios';
      const require = createRequire('${copy}/'), second = require('./dist/index.js'), nested = require('./axios.cjs');
      require('./dist/register.js'); second.initialize();
      await first.silence(() => nested.get('${servers.http}/a')); await second.silence(() => axios.get('${servers.http}/b'));
      await nested.get('${servers.http}/redirect/1'); await axios.get('${servers.http}/redirect/1');`);
    expect(summarize({ events })).toEqual(['axios 2', 'axios 2']);
  });
});

test('the config file may have comments, trailing commas and $schema', async () => {
  const cwd = folder({
    'c.json': '{ "$schema": "x", // ours\n "hosts": [{ "match": "127.0.0.1", /* here */ "service": "a//b", },], }',
  });
  const env = { HTTP_INSTRUMENTATION_CONFIG: 'c.json', HTTP_INSTRUMENTATION_LOG: 'json' };
  expect((await node(['-r', REGISTER, '-e', `fetch('${servers.http}')`], { cwd, env })).events[0].service).toBe('a//b');
});
