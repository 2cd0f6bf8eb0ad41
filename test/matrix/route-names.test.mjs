// A parent has the name of its own route, or the folded path, and never another route's name.
// The paths hold words where they can, because a word is not folded, and so tells a pattern from a folded path.
import http from 'node:http';
import { beforeEach, describe, expect, test } from 'vitest';
import { initialize, silence, subscribe } from '../../entries/index.ts';
import { until, useAgent, useServers } from '../support/agent.mjs';
import { compare } from '../support/differential.mjs';
import { loadExpress, loadKoa, SHOPS } from '../support/frameworks.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
useAgent();
const ended = [];
beforeEach(() => {
  initialize({ parents: true });
  ended.length = 0;
  subscribe({ onParentEnd: (parent) => ended.push(parent) });
});

const work = async () => (await fetch(servers.http)).text();

/** Asks for all the paths at once, and gives each with its parent's last name and status. */
async function visit(server, paths) {
  const origin = await serve(server);
  const ask = async (path, id) => (await fetch(origin + path, { headers: { 'x-request-id': `r${id}` } })).text();
  await silence(() => Promise.all(paths.map(ask)));
  await until(() => expect(ended).toHaveLength(paths.length));
  return paths.map((path, id) => {
    const { name, status } = ended.find(({ requestId }) => requestId === `r${id}`);
    return [path, name.replace('GET ', ''), status];
  });
}

const SHOP_CASES = [
  ['/users/ada?tab=1', '/users/:name', 200],
  ['/shops/acme/orders/first', '/shops/:shop/orders/:number', 200],
  ['/shops/shops/orders/orders', '/shops/:shop/orders/:number', 200],
  ['/v1/items/hat', '/v1/items/:sku', 200],
  ['/v2/items/hat', '/v2/items/:sku', 200],
  ['/private/plans', '/private/:page', 401],
  ['/shops/acme/broken/wheel', '/shops/:shop/broken/:part', 200],
  ['/missing/1234', '/missing/:id', 404],
  ['/v1/missing', '/v1/missing', 404],
];

describe.each(Object.keys(SHOPS))('the shop on %s', (framework) => {
  const paths = SHOP_CASES.map(([path]) => path);

  test('names each parent', async () => {
    // Hono leaves no way from a request to its route.
    const folded = SHOP_CASES.map(([path, , status]) => [path, path.split('?')[0].replace('1234', ':id'), status]);
    expect(await visit(await SHOPS[framework](work), paths)).toEqual(framework === 'Hono' ? folded : SHOP_CASES);
  });

  test('answers as it does without the agent, from its guards, error handler and 404 too', async () => {
    const source = `
      import { once } from 'node:events'; import { SHOPS } from './test/support/frameworks.mjs';
      const server = await SHOPS['${framework}'](async () => (await fetch(process.env.ORIGIN + '/ok')).text());
      await once(server.listen(0, '127.0.0.1'), 'listening');
      for (const method of ['GET', 'HEAD', 'POST']) for (const path of ${JSON.stringify([...paths, '/users/%E0'])}) {
        const response = await fetch('http://127.0.0.1:' + server.address().port + path, { method });
        console.log(response.status, [...response.headers].filter(([name]) => name !== 'date').join(), await response.text());
      }
      server.close();`;
    const { stdout, events } = await compare(() => ['--input-type=module', '-e', source]);
    expect(stdout.match(/^\d+/gm).slice(0, paths.length).map(Number)).toEqual(SHOP_CASES.map(([, , status]) => status));
    expect(events.filter(({ parent }) => parent).length).toBeGreaterThanOrEqual(paths.length);
  });
});

async function expectNames(server, names) {
  const visits = await visit(server, Object.keys(names));
  expect(Object.fromEntries(visits.map(([path, name]) => [path, name]))).toEqual(names);
}

describe.each([4, 5])('Express %i', (major) => {
  const express = loadExpress(major);
  const any = major === 4 ? '*' : '*rest';
  const handle = async (_, response) => response.end(await work());
  const pass = (_, __, next) => next();
  const fail = (_, __, next) => next(new Error('no'));
  const onError = async (_, __, response, ___) => response.status(500).end(await work());
  const app = (route = '/:item', handler = handle) => express().get(route, handler);
  const router = (route = '/:item', handler = handle) => express.Router().get(route, handler);

  test('apps inside routers, lists of mounts, and mounts that overlap', async () => {
    const server = express()
      .use('/api/:team', express.Router().use('/shop', app()))
      .use('/a/:x', express().use('/b', express().use('/c/:y', app())))
      .use('/h/:x', express().use('/b', express.Router().use('/c/:y', app())))
      .use(['/one', '/two'], app())
      .use('/t/:tenant', app('/only'))
      .use('/t/admin', app('/keys/:key'))
      .use('/:org/users', router());
    await expectNames(server, {
      '/api/red/shop/hat': '/api/:team/shop/:item',
      '/a/p/b/c/q/hat': '/a/:x/b/c/:y/:item',
      // Nothing leads to the app in the middle, so the mounts are folded.
      '/h/1234/b/c/q/hat': '/h/:id/b/c/q/:item',
      '/one/hat': '/one/:item',
      '/two/hat': '/two/:item',
      '/t/red/only': '/t/:tenant/only',
      '/t/admin/keys/main': '/t/admin/keys/:key',
      '/users/users/hat': '/:org/users/:item',
    });
  });

  test('an outer error handler, also when the route has never been seen from inside', async () => {
    const server = express()
      .use('/apps/:team', app('/:item', fail))
      .use('/deep', express().use('/er', router('/:item', fail)))
      .use('/routers/:team', router('/:item', fail))
      .get('/api/users/:name', fail)
      .use('/api', onError)
      .use(onError);
    await expectNames(server, {
      '/apps/red/hat': '/apps/:team/:item',
      '/deep/er/hat': '/deep/er/:item',
      '/routers/red/hat': '/routers/:team/:item',
      '/api/users/ada': '/api/users/:name',
    });
  });

  test('a route that has passed the request on does not name it', async () => {
    const server = express()
      .get(`/files/${any}`, handle)
      .get('/logged/:item', (request, response, next) => handle(request, response).then(() => next()))
      .use('/logged', () => {})
      .all(major === 4 ? '*' : '/{*rest}', pass)
      .get('/:page', pass)
      .use('/health', handle)
      .use('/mounted', express.Router().use(handle))
      .use(`/no/${any}`, handle)
      .use(handle);
    await expectNames(server, {
      '/files/a/b': `/files/${any}`,
      '/logged/hat': '/logged/:item',
      '/': '/',
      '/health': '/health',
      '/mounted/1234': '/mounted',
      '/no/such/1234': '/no/such/:id',
    });
  });

  test('a regular expression is no name, and of a list the pattern that fits is', async () => {
    const server = express()
      .get(/^\/raw\/\d+$/, handle)
      .get(['/cats/:cat', '/dogs/:dog'], handle)
      .use(/^\/v\d+/, router());
    await expectNames(server, { '/raw/1234': '/raw/:id', '/dogs/rex': '/dogs/:dog', '/v2/hat': '/v2/:item' });
  });

  test('an app behind a function of its own', async () => {
    const inner = express().use('/shop/:team', router());
    await expectNames(
      http.createServer((request, response) => inner(request, response)),
      { '/shop/red/hat': '/shop/:team/:item' },
    );
  });
});

test("Koa's nested mounts, regular expressions, wildcards and middlewares", async () => {
  const { Koa, Router, mount } = loadKoa();
  const handle = async (context) => void Object.assign(context, { body: await work() });
  const routes = (path) => new Router().get(path, handle).routes();
  const app = new Koa()
    .use(mount('/outer', new Koa().use(mount('/inner', routes('/:item')))))
    .use(mount('/files', routes('/{*path}')))
    .use(mount('/passed', routes('/other')))
    .use(routes('/passed/:item'))
    .use(routes(/^\/raw\/\d+$/))
    .use(new Router({ prefix: '/teams/:team' }).use(handle).get('/keys/:key', handle).routes())
    .use(
      new Router()
        .get('/after/:item', (_, next) => next())
        .use(handle)
        .routes(),
    );
  await expectNames(http.createServer(app.callback()), {
    '/outer/inner/hat': '/outer/inner/:item',
    '/files/a/b': '/files/{*path}',
    '/passed/hat': '/passed/:item',
    '/raw/1234': '/raw/:id',
    '/teams/red/keys/main': '/teams/:team/keys/:key',
    '/after/hat': '/after/:item',
  });
});
