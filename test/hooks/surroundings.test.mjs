// Processes whose globals are swapped, that watch Node closely, or whose libraries have changed inside.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectShape, useServers } from '../support/agent.mjs';
import { folder, JSON_LOG, node, observed, ROOT, script } from '../support/child.mjs';

const servers = useServers();
const EVERY_CLIENT = `const { sixClients } = await import('./test/support/clients.mjs');
  const callAll = async (path) => { for (const client of sixClients) {
    const instance = client.connect(); await instance.request(JSON.parse(process.env.ORIGINS)[client.protocol] + path); await instance.close(); } };`;
const env = () => ({ ORIGINS: JSON.stringify(servers.origins) });

test("jsdom's URL takes no event away", async () => {
  const { events } = await observed(`import http from 'node:http'; import { URL } from 'whatwg-url';
    globalThis.URL = URL; http.get('${servers.http}/a').end();`);
  expectShape(events, [{ url: `${servers.http}/a`, status: 200 }]);
});

test.each([
  [
    'Sinon',
    `const clock = (await import('@sinonjs/fake-timers')).default.install({ now: 0, toNotFake: ['nextTick', 'queueMicrotask'] })`,
    'clock.uninstall()',
  ],
  ['node:test', `const { timers } = (await import('node:test')).mock; timers.enable({ now: 0 })`, 'timers.reset()'],
])("the clock and timers run after loading under %s's fake timers", async (_, install, remove) => {
  const source = `import { createRequire } from 'node:module'; ${EVERY_CLIENT} ${install};
    const agent = createRequire(import.meta.url)('http-instrumentation'); ${remove};
    const slow = []; agent.initialize({ slowAfter: 20 }); agent.subscribe({ onSlow: ({ client }) => slow.push(client) });
    agent.subscribe(agent.logSubscriber({ format: 'json' })); await callAll('/slow/80'); console.log(slow.length);`;
  const { events, stdout } = await script(source, { env: env() });
  expect(stdout).toBe('6\n');
  expect(events.filter(({ duration, startTime }) => duration >= 70 && Date.now() - startTime < 30_000)).toHaveLength(6);
});

test('redirects are grouped when a promise takes a turn for each step', async () => {
  const { events } = await observed(`import { undici } from './test/support/libraries.mjs';
    const Native = Promise;
    globalThis.Promise = class extends Native { constructor(run) { super((resolve, reject) => run((value) => setTimeout(resolve, 5, value), reject)); } };
    for (const send of [fetch, undici.fetch]) await (await send('${servers.http}/redirect/2')).text();
    await (await undici.fetch('${servers.http}/redirect/1', { redirect: 'manual' })).text();`);
  expect(events.map(({ outcome, count }) => `${outcome} ${count}`)).toEqual([
    'completed 3',
    'completed 3',
    'completed 1',
  ]);
});

test('the app finds no session, remembered peer or loaded module of the agent', async () => {
  const source = `const loaded = process.moduleLoadList.filter((name) => /http|net$/.test(name));
    const http2 = require('node:http2'), entries = [];
    new PerformanceObserver((list) => entries.push(...list.getEntries().map(({ name }) => name))).observe({ type: 'http2' });
    const session = http2.connect('${servers.h2c}'); session.request().resume().on('end', () => session.close());
    const socket = require('node:net').connect(${new URL(servers.http).port}, '127.0.0.1', () => socket.destroy());
    process.on('exit', () => console.log(loaded, entries.sort(), socket.remoteAddress));`;
  const [bare, watched] = await Promise.all(
    [[], ['-r', 'http-instrumentation/register']].map((flags) => node([...flags, '-e', source], { env: JSON_LOG })),
  );
  expect(watched.stdout).toBe(bare.stdout);
  expectShape(watched.events, [{ client: 'node:http2', attempts: [{ remoteAddress: '127.0.0.1' }] }]);
});

/** An app with a copy of the library in which one private name is another. */
function withRenamed(library, from, to) {
  const app = folder();
  const copy = join(app, 'node_modules', library);
  cpSync(join(ROOT, 'node_modules', library), copy, { recursive: true });
  for (const name of readdirSync(join(ROOT, 'node_modules')))
    if (name !== library) symlinkSync(join(ROOT, 'node_modules', name), join(app, 'node_modules', name));
  for (const file of readdirSync(copy, { recursive: true }).filter((name) => /\.c?js$/.test(name))) {
    writeFileSync(join(copy, file), readFileSync(join(copy, file), 'utf8').replaceAll(from, to));
  }
  return (source) =>
    node(['-r', join(ROOT, 'dist/register.js'), '--input-type=module', '-e', source], { cwd: app, env: JSON_LOG });
}

test.each([
  ['got', 'ignoreCargoCult', `await library.default(url)`],
  ['axios', /beforeRedirects|agents:/g, `await library.default.get(url)`],
  ['undici', "Symbol('queue')", `await (await library.request(url)).body.text()`],
])('warns once, with the versions, when %s renames %s', async (library, from, call) => {
  const run = withRenamed(library, from, (name) =>
    name
      .replace(/[a-z]{5}/, 'other')
      .replace('Sother', 'Symbol')
      .replace('queue', 'line'),
  );
  const { stderr, events } = await run(
    `import * as library from '${library}'; const url = '${servers.http}'; ${call}; ${call};`,
  );
  expect(stderr.match(/HttpInstrumentationWarning.*/g)).toEqual([
    expect.stringMatching(new RegExp(`Node \\d.*${library} \\d`)),
  ]);
  expect(events.map(({ status }) => status)).toEqual([200, 200]);
});

test("HTTP/2 is not reported twice when undici renames its sessions' mark", async () => {
  const { events } = await withRenamed(
    'undici',
    "Symbol('client')",
    "Symbol('owner')",
  )(`import { Agent, request } from 'undici';
    const dispatcher = new Agent({ allowH2: true }); await (await request('${servers.h2}', { dispatcher })).body.text(); await dispatcher.close();`);
  expectShape(events, [{ client: 'undici', status: 200 }]);
});

test('calls whose end is missed do not pile up', async () => {
  const { stdout, stderr } = await withRenamed(
    'undici',
    'request:trailers',
    'request:ended',
  )(`import { request } from 'undici';
    for (let i = 0; i < 500; i++) await (await request('${servers.http}')).body.text();
    console.log((await import('${join(ROOT, 'dist/index.js')}')).pending().length);`);
  expect(Number(stdout)).toBeLessThan(100);
  expect(stderr.match(/HttpInstrumentationWarning.*/g)).toEqual([
    expect.stringContaining('the end of a call was missed'),
  ]);
});

test('warns of a node:http request that goes round the hooks', async () => {
  const source = `const http = require('node:http');
    setImmediate(() => http.get('${servers.http}', { agent: Object.preventExtensions(new (class extends http.Agent { static { Object.defineProperty(this.prototype, 'addRequest', { value: http.Agent.prototype.addRequest }); } })()) }).end());`;
  const { stderr } = await node(['-r', 'http-instrumentation/register', '-e', source]);
  expect(stderr).toMatch(/node:http is not fully observed.*Node \d/);
});
