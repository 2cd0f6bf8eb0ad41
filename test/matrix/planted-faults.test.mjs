// Small Express services under concurrent users, each with one planted fault and a clean twin.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { appFolder, underRun, visit } from '../support/apps.mjs';
import { serve } from '../support/serve.mjs';

const USERS = 10;

function upstream() {
  const seen = new Set();
  const used = new WeakSet();
  return serve(async ({ url, socket }, response) => {
    const isFirst = !seen.has(url);
    seen.add(url);
    if (url.startsWith('/stale') && used.has(socket)) return socket.destroy();
    used.add(socket);
    if (url.startsWith('/slow')) await sleep(120);
    if (url.startsWith('/old')) response.setHeader('deprecation', '@1688169599');
    if (url.startsWith('/pay') && isFirst) response.statusCode = 503;
    if (url.startsWith('/limited') && isFirst) response.writeHead(429, { 'retry-after-ms': '1500' });
    response.end(url.startsWith('/large') ? Buffer.alloc(2_000_000) : '{}');
  });
}

/** The helpers are those that every route shares. The faulty line is the one with `// here`. */
const source = (
  api,
  body,
) => `import http from 'node:http'; import express from 'express'; import axios from 'axios'; import { Agent, request } from 'undici';
import { setTimeout as sleep } from 'node:timers/promises';
const API = '${api}';
async function call(path, init) {
  const response = await fetch(API + path, init);
  await response.text();
  return response;
}
const product = (id) => call('/products/' + id);
const get = (path, options, read = true) => new Promise((done) => http.get(API + path, options, (response) => read ? response.resume().on('end', done) : done()).on('error', done));
const ids = Array.from({ length: 12 }, (_, index) => 100 + index);
const [one, many] = [1, 100].map((maxSockets) => new http.Agent({ keepAlive: true, maxSockets }));
const dispatcher = new Agent();
const app = express();
app.get('/health', async (_, response) => response.end(await call('/status').then(() => get('/status', { hostname: 'localhost', family: 4 })).then(() => '')));
app.get('/work/:user', async ({ params: { user } }, response) => {
${body}
  response.end();
});
const server = app.listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));
process.on('SIGTERM', () => process.exit());`;

const retrying = (path, init, pause) => `  for (let tries = 0; tries < 2; tries++) {
    if ((await call('${path}/' + user + '0', ${init})).ok) break; // here
    await sleep(${pause});
  }`;

const CASES = [
  [
    'n-plus-one',
    'in a loop',
    12 * USERS,
    '  for (const id of ids) {\n    await product(id); // here\n  }',
    '  await product(user + "0");',
  ],
  [
    'n-plus-one',
    'in parallel',
    12 * USERS,
    "  await Promise.all(ids.map((id) => axios(API + '/products/' + id))); // here",
    "  for (const id of ids) await axios(API + '/products?page=' + id);",
  ],
  [
    'repeated-get',
    'of one URL',
    3 * USERS,
    "  for (const _ of [1, 2, 3]) await call('/config'); // here",
    "  await call('/config');",
  ],
  [
    'unsafe-retry',
    'of a POST',
    USERS,
    retrying('/pay', "{ method: 'POST' }", 5),
    retrying('/pay', "{ method: 'POST', headers: { 'idempotency-key': user } }", 5),
  ],
  ['early-retry', 'after a 429', USERS, retrying('/limited', '{}', 5), retrying('/limited', '{}', 1520)],
  ['deprecated', 'endpoint', USERS, "  await call('/old'); // here", "  await call('/new');"],
  [
    'stale-connection',
    'on node:http',
    USERS,
    "  const agent = new http.Agent({ keepAlive: true });\n  await get('/a', { agent }); await sleep(5);\n  await get('/stale', { agent }); // here",
    "  const agent = new http.Agent({ keepAlive: true });\n  await get('/a', { agent }); await sleep(5);\n  await get('/b', { agent });",
  ],
  [
    'pool-wait',
    'on one socket',
    expect.toBeOneOf([USERS - 2, USERS - 1]),
    "  await get('/slow', { agent: one }); // here",
    "  await get('/slow', { agent: many });",
  ],
  [
    'unread-body',
    'of fetch',
    USERS,
    "  await fetch(API + '/large'); // here\n  await sleep(150);",
    "  await (await fetch(API + '/large')).body.cancel();\n  await sleep(150);",
  ],
  [
    'unread-body',
    'of undici',
    USERS,
    "  await request(API + '/large', { dispatcher }); // here\n  await sleep(150);",
    "  const { body } = await request(API + '/large', { dispatcher });\n  await sleep(150); await body.text();",
  ],
  [
    'unread-body',
    'of node:http, which is small',
    USERS,
    "  await get('/small', { agent: many }, false); // here\n  await sleep(250);",
    "  await new Promise((done) => http.get(API + '/small', { agent: many }, (late) => setTimeout(() => late.resume().on('end', done), 250)));\n  await sleep(5); await get('/next', { agent: many });",
  ],
  [
    'no-keep-alive',
    'with no agent',
    5 * USERS,
    "  for (const name of 'abcde') await get('/' + name, { agent: false }); // here",
    "  for (const name of 'abcde') await get('/' + name, { agent: many });",
  ],
];

describe.each(CASES)('%s %s', (kind, _, count, faulty, clean) => {
  async function play(body) {
    const text = source(await upstream(), body);
    const drive = (origin) =>
      visit(origin, 1, () => ['/health']).then(() => visit(origin, USERS, (user) => [`/work/${user + 10}`]));
    const { findings } = await underRun(appFolder({ 'app.mjs': text }), ['app.mjs'], { drive });
    return { findings, line: text.split('\n').findIndex((line) => line.includes('// here')) + 1 };
  }

  test('is found, with its count, line and parent', async () => {
    const { findings, line } = await play(faulty);
    expect(findings).toMatchObject([{ kind, count, caller: { line }, parent: 'GET /work/:user' }]);
  });

  test('is not found in the twin', async () => expect((await play(clean)).findings).toEqual([]));
});
