// Parents under the real frameworks, with concurrent users.
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { appFolder, underRun, visit } from '../support/apps.mjs';
import { node, ROOT } from '../support/child.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();
const USERS = 20;
const MATRIX = 'test/matrix/node_modules';

const express = (name) => `import express from '${name}';
  const [app, shops, orders] = [express(), express(), express.Router()];
  orders.get('/:number', (request, response) => work(request.originalUrl).then(() => response.end()));
  shops.use('/:shop/orders', orders); app.use('/shops', shops);
  const server = app.listen(0, '127.0.0.1', () => ready(server));`;

const PATTERN = 'GET /shops/:shop/orders/:number';
const APPS = [
  ['Express 4', MATRIX, PATTERN, express('express4')],
  ['Express 5', 'node_modules', PATTERN, express('express')],
  [
    'Fastify',
    'node_modules',
    PATTERN,
    `import Fastify from 'fastify'; const app = Fastify();
    app.register(async (shop) => shop.get('/orders/:number', (request) => work(request.url)), { prefix: '/shops/:shop' });
    await app.listen({ port: 0, host: '127.0.0.1' }); ready(app.server);`,
  ],
  [
    'Koa',
    MATRIX,
    PATTERN,
    `import Koa from 'koa'; import Router from '@koa/router';
    const orders = new Router().get('/orders/:number', async (context) => { context.body = await work(context.url); });
    const server = new Koa().use(new Router().use('/shops/:shop', orders.routes()).routes()).listen(0, '127.0.0.1', () => ready(server));`,
  ],
  // Hono leaves no way from a request to its route, so its name is the folded path.
  [
    'Hono',
    MATRIX,
    'GET /shops/acme/orders/:id',
    `import { Hono } from 'hono'; import { serve } from '@hono/node-server';
    const app = new Hono().get('/shops/:shop/orders/:number', async (context) => context.text(await work(context.req.path)));
    const server = serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, () => ready(server));`,
  ],
  [
    'NestJS',
    MATRIX,
    PATTERN,
    `import 'reflect-metadata'; import { Controller, Get, Module, Req } from '@nestjs/common'; import { NestFactory } from '@nestjs/core';
    class Orders { find(request) { return work(request.url); } } class App {}
    Req()(Orders.prototype, 'find', 0); Get('orders/:number')(Orders.prototype, 'find', Object.getOwnPropertyDescriptor(Orders.prototype, 'find'));
    Controller('shops/:shop')(Orders); Module({ controllers: [Orders] })(App);
    ready(await (await NestFactory.create(App, { logger: false })).listen(0, '127.0.0.1'));`,
  ],
];

const drive = (origin) =>
  visit(origin, USERS, (user) => [`/shops/acme/orders/${100 + user}`, `/shops/acme/orders/${200 + user}`]);

function expectParents({ events, parents, findings }, name) {
  expect(parents).toMatchObject([
    { name, count: 2 * USERS, meanCalls: 2, maxCalls: 2, waitingShare: expect.any(Number) },
  ]);
  // Each request's own number is in the URLs of its calls.
  expect(new Set(events.map(({ parent, uri }) => `${parent.id} ${/\d+$/.exec(uri)}`)).size).toBe(2 * USERS);
  expect(findings).toEqual([]);
}

test.each(APPS)('%s', async (_, packages, name, source) => {
  const prelude = `const ready = (server) => console.log('port ' + server.address().port);
    const call = async (path) => (await fetch('${servers.http}' + path)).text();
    const work = async (url) => (await call('/slow/5?for=' + url)) + (await call('/stock?for=' + url));`;
  expectParents(await underRun(appFolder({ 'app.mjs': prelude + source }, packages), ['app.mjs'], { drive }), name);
});

test("Next.js, with the app's own file", { timeout: 240_000 }, async () => {
  // Turbopack refuses a linked node_modules, so this app stands beside the real one.
  const cwd = mkdtempSync(join(import.meta.dirname, '.next-app-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  cpSync(join(ROOT, 'test/fixtures/next-app'), cwd, { recursive: true });
  writeFileSync(
    join(cwd, 'next.config.mjs'),
    `export default { turbopack: { root: ${JSON.stringify(import.meta.dirname)} }, experimental: { serverSourceMaps: true } };`,
  );
  const next = join(ROOT, MATRIX, 'next/dist/bin/next');
  const env = { NEXT_TELEMETRY_DISABLED: '1', API: servers.http, NODE_ENV: 'production' };
  const build = await node([next, 'build'], { cwd, env, timeout: 200_000 });
  expect(build.code, build.stdout + build.stderr).toBe(0);

  async function play() {
    const port = await freePort();
    const waiter = `const timer = setInterval(() => require('node:net').connect(${port}, '127.0.0.1', function () { this.end(); clearInterval(timer); console.log('port ${port}'); }).on('error', () => {}), 100)`;
    writeFileSync(join(cwd, 'waiter.cjs'), waiter);
    return underRun(cwd, ['-r', './waiter.cjs', next, 'start', '-H', '127.0.0.1', '-p', port], { drive, env });
  }
  const mapped = await play();
  expectParents(mapped, 'GET /shops/[shop]/orders/[number]');
  const lines = new Set(mapped.events.flatMap(({ caller }) => caller.frames ?? []).map(({ file }) => file));
  expect([...lines]).toEqual([join(cwd, 'app/shops/[shop]/orders/[number]/route.js')]);

  await node(
    [
      '-e',
      `for (const file of fs.readdirSync('.next', { recursive: true })) if (file.endsWith('.map')) fs.rmSync('.next/' + file)`,
    ],
    { cwd },
  );
  for (const { caller } of (await play()).events) expect([caller.package, caller.frames]).toEqual(['next', undefined]);
});
