// The preload beside the tools that start, stop and watch real services.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { appFolder, visit } from '../support/apps.mjs';
import { eventsIn, folder, JSON_LOG, node, PRELOAD, ROOT, start } from '../support/child.mjs';
import { otlpEnv, startCollector } from '../support/collector.mjs';
import { printed } from '../support/sdk.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const TOOLS = join(ROOT, 'test/matrix/node_modules');
const REGISTER = join(ROOT, 'dist/register.js');
const SDK = { HTTP_INSTRUMENTATION_OTEL: 'sdk' };
const PARENTS = { HTTP_INSTRUMENTATION_PARENTS: 'on' };
const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 50 });
const silentCollector = async () => otlpEnv(await serve(net.createServer((socket) => socket.on('error', () => {}))));

test('a Fastify service answers, drains and exits as it does without the agent', async () => {
  /** The signal comes while an order waits for its upstream, which answers only once the handler has run. */
  async function play(flags, env) {
    let onUpstream;
    const upstream = new Promise((resolve) => {
      onUpstream = resolve;
    });
    const source = `const app = require('fastify')();
      app.setErrorHandler((error, _, reply) => reply.send({ reason: error.message }));
      app.get('/pay/:card', async () => { await (await fetch('${servers.http}')).text(); throw new Error('declined'); });
      app.get('/orders/:id', async (_, reply) => (reply.header('connection', 'close'), (await fetch('${await serve((_, response) => onUpstream(response))}')).text()));
      process.once('SIGTERM', () => { console.log('draining'); app.close().then(() => { console.log('closed'); process.exitCode = 3; }); });
      process.on('beforeExit', () => console.log('idle')).on('exit', (code) => console.log('exit', code));
      app.listen({ port: 0, host: '127.0.0.1' }).then(console.log);`;
    const app = start(process.execPath, [...flags, '-e', source], { env });
    const [origin] = await printed(app, /http:\S+/);
    const ask = (path) => fetch(origin + path).then(async (response) => [response.status, await response.text()]);
    const answers = await Promise.all(['/pay/visa', '/missing'].map(ask));
    const order = ask('/orders/7');
    const held = await upstream;
    app.child.kill();
    await printed(app, 'draining');
    held.end('shipped');
    answers.push(await order);
    const { code, signal, stdout } = await app.done;
    return { answers, code, signal, stdout: stdout.replace(origin, '') };
  }

  const bare = await play([]);
  expect(bare).toMatchObject({ code: 3, stdout: '\ndraining\nclosed\nidle\nexit 3\n' });
  expect(await play(PRELOAD, PARENTS)).toEqual(bare);
  const { spans, env } = await startCollector();
  expect(await play(PRELOAD, { ...PARENTS, ...SDK, ...env })).toEqual(bare);
  expect(spans.map(({ name }) => name).sort()).toEqual(['GET', 'GET', 'GET', 'GET /orders/:id', 'GET /pay/:card']);
  // Exports to this collector are in flight when the signal comes, and would outlast the test.
  const stuck = {
    OTEL_BSP_SCHEDULE_DELAY: '1',
    OTEL_EXPORTER_OTLP_TIMEOUT: '600000',
    OTEL_BSP_EXPORT_TIMEOUT: '600000',
  };
  expect(await play(PRELOAD, { ...PARENTS, ...SDK, ...stuck, ...(await silentCollector()) })).toEqual(bare);
});

test('a fatal signal exports the spans of the request and the call that are still open', async () => {
  const { spans, env } = await startCollector();
  const source = `const server = require('node:http').createServer(() => fetch(process.env.API));
    server.listen(0, '127.0.0.1', () => console.log(server.address().port));`;
  const API = await serve(() => app.child.kill('SIGINT'));
  const app = start(process.execPath, [...PRELOAD, '-e', source], { env: { ...PARENTS, ...SDK, ...env, API } });
  await fetch(`http://127.0.0.1:${await printed(app, /\d+/)}`).catch(() => {});
  expect(await app.done).toMatchObject({ signal: 'SIGINT', stderr: '' });
  const [server, client] = spans.toSorted((a, b) => a.kind - b.kind);
  expect([spans.length, server.kind, client.parentSpanId]).toEqual([2, 2, server.spanId]);
});

test.each([
  ['a handler', `process.on('SIGTERM', () => setTimeout(() => process.exit(5), 100));`, 5],
  ['no handler', '', 143],
])('under the tsx command, SIGTERM reaches an app with %s', async (_, handler, code) => {
  const { spans, env } = await startCollector();
  const cwd = folder({
    'app.ts': `${handler} setInterval(() => {}, 1000);
      fetch('${servers.http}').then((response: Response) => response.text()).then(() => setTimeout(console.log, 500, 'pid', String(process.pid)));`,
  });
  const app = start(process.execPath, [join(TOOLS, 'tsx/dist/cli.mjs'), '-r', REGISTER, 'app.ts'], {
    cwd,
    env: { ...SDK, ...env },
  });
  // As a terminal does it. Sent to tsx alone, a stall of 30 ms on this machine would make it kill any app.
  process.kill(Number((await printed(app, /pid (\d+)/))[1]), 'SIGTERM');
  expect([(await app.done).code, spans.length]).toEqual([code, 1]);
});

test("PM2's cluster mode: the app's variables, folder and log, and a graceful stop while the collector is silent", async () => {
  const env = {
    ...SDK,
    ...(await silentCollector()),
    ...JSON_LOG,
    HTTP_INSTRUMENTATION_ROUTES_ONLY: 'on',
    HTTP_INSTRUMENTATION_CONFIG: 'c.json',
    OTEL_BSP_SCHEDULE_DELAY: '600000',
  };
  const settings = { script: 'app.cjs', cwd: 'shop', exec_mode: 'cluster', node_args: ['-r', REGISTER], env };
  const cwd = folder({
    'ecosystem.json': JSON.stringify({ apps: [{ ...settings, out_file: 'out', error_file: 'err', merge_logs: true }] }),
    'shop/c.json': '{ "hosts": [{ "match": "127.0.0.1", "service": "stock" }] }',
    'shop/app.cjs': `setInterval(() => {}, 1000);
      process.on('SIGINT', () => { require('node:fs').writeFileSync('drained', ''); process.exit(); });
      fetch('${servers.http}/users/42?name=ada').then((response) => response.text()).then(console.log);`,
  });
  const home = { PM2_HOME: join(cwd, 'home'), PM2_DISCRETE_MODE: 'true', PM2_DISABLE_VERSION_CHECK: 'true' };
  const pm2 = (...args) => node([join(TOOLS, 'pm2/bin/pm2'), ...args], { cwd, env: home });
  const read = (file) => readFileSync(join(cwd, file), 'utf8');
  onTestFinished(() => pm2('kill'));

  await pm2('start', 'ecosystem.json');
  await eventually(() => expect(read('shop/out')).toBe('ok\n'));
  await pm2('stop', 'all');
  expect(existsSync(join(cwd, 'shop/drained'))).toBe(true);
  expect(eventsIn(read('shop/err'))).toMatchObject([{ service: 'stock', url: `${servers.http}/users/:id` }]);
  expect(read('shop/err')).toContain('1 span may be lost');
  expect(read('home/pm2.log')).not.toMatch(/request\.http|SIGKILL/);
});

test.each([
  ['the same API', 'node_modules/@opentelemetry/api'],
  ['another version of the API', undefined],
])('Sentry with %s gives each error its own user, and one warning names the api mode', async (_, api) => {
  const errors = [];
  const sentry = await serve(async (request, response) => {
    const lines = String(await buffer(request)).split('\n');
    errors.push(...lines.filter((line) => line.includes('"exception"')).map((line) => JSON.parse(line)));
    response.end('{}');
  });
  const cwd = appFolder(
    {
      'one-api.cjs': `const Module = require('node:module'), resolve = Module._resolveFilename;
        Module._resolveFilename = (name, ...rest) => resolve(name === '@opentelemetry/api' ? ${JSON.stringify(join(ROOT, api ?? ''))} : name, ...rest);`,
      'app.cjs': `const Sentry = require('@sentry/node');
        Sentry.init({ dsn: '${sentry.replace('//', '//key@')}/1', integrations: (all) => all.filter(({ name }) => name !== 'Dedupe') });
        const server = require('node:http').createServer(async ({ url }, response) => {
          Sentry.setUser({ id: url });
          await (await fetch('${servers.http}')).text();
          Sentry.captureException(new Error(url));
          response.end();
        }).listen(0, '127.0.0.1', () => console.log(server.address().port));`,
    },
    'test/matrix/node_modules',
  );
  const app = start(process.execPath, [...(api ? ['-r', './one-api.cjs'] : []), '-r', REGISTER, 'app.cjs'], {
    cwd,
    env: { ...SDK, ...PARENTS, ...(await startCollector()).env },
  });
  onTestFinished(() => app.child.kill('SIGKILL'));
  await visit(`http://127.0.0.1:${await printed(app, /\d+/)}`, 6, (user) => [`/user-${user}`]);
  await eventually(() => expect(errors).toHaveLength(6));
  expect(errors.map(({ user }) => user.id)).toEqual(errors.map(({ exception }) => exception.values[0].value));
  expect(app.output.stderr.match(/HTTP_INSTRUMENTATION_OTEL=api/g)).toHaveLength(1);
});

test('under Yarn PnP the preload runs from its zip', async () => {
  const { name, version, exports } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
  const cwd = folder({
    // Only the command needs the package's dependencies, so this install needs no network.
    'copy/package.json': JSON.stringify({ name, version, exports }),
    'package.json': JSON.stringify({ dependencies: { [name]: 'file:./copy' } }),
    'yarn.lock': '',
    'c.json': '{ "caller": true, /* ours */ }',
    'app.cjs': `fetch('${servers.http}');`,
  });
  cpSync(join(ROOT, 'dist'), join(cwd, 'copy/dist'), { recursive: true });
  const env = {
    ...JSON_LOG,
    YARN_ENABLE_NETWORK: '0',
    YARN_PNP_ENABLE_ESM_LOADER: '1',
    YARN_ENABLE_TELEMETRY: '0',
    YARN_ENABLE_IMMUTABLE_INSTALLS: '0',
    YARN_GLOBAL_FOLDER: join(cwd, 'global'),
    HTTP_INSTRUMENTATION_CONFIG: 'c.json',
  };
  const yarn = (...args) => node([join(TOOLS, '@yarnpkg/cli-dist/bin/yarn.js'), ...args], { cwd, env });
  expect(await yarn('install')).toMatchObject({ code: 0 });
  for (const flag of ['--require', '--import']) {
    const { events, stderr } = await yarn('node', flag, 'http-instrumentation/register', 'app.cjs');
    expect(events, stderr).toMatchObject([{ status: 200, caller: { file: join(cwd, 'app.cjs'), line: 1 } }]);
  }
});

test('in Jest, the first call is reported after resetModules and under a stub on fs', async () => {
  const cwd = appFolder(
    {
      'package.json': '{ "jest": { "transform": {} } }',
      'a.test.js': `const { captureRequests } = require(${JSON.stringify(join(ROOT, 'dist/testing.js'))});
        test('sees the call', async () => {
          jest.resetModules();
          const stub = jest.spyOn(require('node:fs'), 'readFileSync').mockReturnValue('{}');
          const { events } = await captureRequests(async () => (await fetch('${servers.http}')).text());
          const reads = stub.mock.calls.length;
          stub.mockRestore();
          expect([events.length, reads]).toEqual([1, 0]);
        });`,
    },
    'test/matrix/node_modules',
  );
  const { stderr } = await node([join(TOOLS, 'jest/bin/jest.js')], { cwd });
  expect(stderr).toMatch(/Tests: +1 passed, 1 total/);
});
