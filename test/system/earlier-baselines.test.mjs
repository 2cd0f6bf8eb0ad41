// A baseline that an earlier release wrote still passes on unchanged code, although many names have changed since.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { appFolder } from '../support/apps.mjs';
import { node, ROOT } from '../support/child.mjs';
import { buildReleased } from '../support/released.mjs';
import { serve } from '../support/serve.mjs';

const SLOW = { timeout: 200_000 };

/** `MORE` is the number of calls that a change has added to one request. */
const APP = `import { once } from 'node:events'; import { connect } from 'node:net';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { serve } from '@hono/node-server'; import express from 'express4'; import { Hono } from 'hono';
import serverless from 'serverless-http'; import reporter from './vendor/node_modules/reporter/index.js';
const { API, TEAM, MORE } = process.env;
const call = async (path, init) => (await fetch(API + path, init)).text();
// A raw socket stands for a browser, so that a visit is no call.
const visit = (server, path) => once(connect(server.address().port, '127.0.0.1').resume()
  .on('connect', function () { this.write('GET ' + path + ' HTTP/1.1\\r\\nHost: app\\r\\nConnection: close\\r\\n\\r\\n'); }), 'close');
const s3 = new S3Client({ endpoint: API, forcePathStyle: true, region: 'x', credentials: { accessKeyId: 'a', secretAccessKey: 'b' } });
const tool = (name) => call('/mcp', { method: 'POST', body: '{}', headers: { 'mcp-method': 'tools/call', 'mcp-name': name } });
const answer = (work) => async (request, response) => { await work(request); response.end(); };

const shop = express()
  .use('/files', answer(async ({ url }) => { for (const part of url.split('/').slice(1)) await call('/folders?' + part); }))
  .use('/trpc', answer(() => call('/trpc/price.get,stock.get?batch=1')))
  .get(['/users/:name?', '/people'], answer(async () => { for (let n = 0; n <= MORE; n++) await call('/profiles/' + (100 + n)); }))
  .get('/scans', answer(async () => {
    for (const word of 'ash beech cedar elm fir hazel larch lime maple oak pine yew'.split(' '))
      await s3.send(new PutObjectCommand({ Bucket: 'media', Key: word + '/scan.pdf', Body: word }));
  }))
  .get('/agent', answer(async () => { await tool('search'); await tool('book'); await reporter(); }))
  .listen(0, '127.0.0.1');
const teams = serve({ port: 0, hostname: '127.0.0.1', fetch: new Hono().get('/teams/:team', async (c) => c.text(await call('/flags'))).fetch });
await Promise.all([once(shop, 'listening'), once(teams, 'listening')]);
for (const path of ['/files/a', '/files/a/b', '/trpc/cart,price', '/users/bob', '/scans', '/agent']) await visit(shop, path);
await visit(teams, '/teams/' + TEAM);
await serverless(express().get('/orders/:id', answer(() => call('/stock'))))(
  { version: '2.0', rawPath: '/orders/7', rawQueryString: '', headers: {}, requestContext: { http: { method: 'GET', sourceIp: '127.0.0.1' } } }, {});
shop.close(); teams.close(); s3.destroy();`;

const FILES = {
  'app.mjs': APP,
  'vendor/node_modules/reporter/index.js': "module.exports = async () => await require('sdk')();",
  'vendor/node_modules/sdk/index.js': "module.exports = async () => (await fetch(process.env.API + '/usage')).text();",
};

describe.each(['0.2.0', '0.3.0'])('a baseline of %s', (version) => {
  const home = mkdtempSync(join(tmpdir(), 'released-'));
  beforeAll(() => buildReleased(version, home, { ...process.env, ...JSON.parse(process.env.TEST_NETWORK) }), 600_000);
  afterAll(() => rmSync(home, { recursive: true }), 300_000);

  test('passes on unchanged code, catches a change, and gets the new names at its next update', SLOW, async () => {
    const [cwd, API] = [appFolder(FILES, 'test/matrix/node_modules'), await serve()];
    const gate = async (release, flags, env) => {
      const args = [
        join(release, 'dist/cli.js'),
        'run',
        '--baseline',
        'calls.json',
        ...flags,
        '--',
        process.execPath,
        'app.mjs',
      ];
      const { code, stderr } = await node(args, { cwd, env: { API, TEAM: 'amber', MORE: '0', ...env }, ...SLOW });
      return { code, stderr, failures: stderr.match(/^ {2}(?:More calls|New \w+).*/gm) ?? [] };
    };
    const PASSED = { code: 0, failures: [], stderr: expect.stringContaining('The gate passed.') };

    expect(await gate(home, ['--update-baseline'])).toMatchObject({ code: 0 });
    expect(await gate(ROOT, [], { TEAM: 'birch' })).toMatchObject(PASSED);
    expect(await gate(ROOT, [], { MORE: '1' })).toMatchObject({
      code: 3,
      failures: [expect.stringContaining('made 2 calls to GET 127.0.0.1/profiles/:id, where the baseline has 1')],
    });

    expect(await gate(ROOT, ['--update-baseline'])).toMatchObject({ code: 0 });
    const text = readFileSync(join(cwd, 'calls.json'), 'utf8');
    for (const name of ['/media/:key', 'tools/call book', 'GET /files', 'GET /orders/:id', 'reporter'])
      expect(text).toContain(`"${name}"`);
    expect(await gate(ROOT, [], { TEAM: 'birch' })).toMatchObject(PASSED);
    expect(await gate(home, [])).toMatchObject({ code: 2, stderr: expect.stringContaining('version 2 is newer') });
  });
});
