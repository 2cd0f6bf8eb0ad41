// The names of parents under Express 5. The matrix has Express 4 and the other frameworks.
import express from 'express';
import { expect, test } from 'vitest';
import { initialize, silence } from '../../entries/index.ts';
import { useAgent, useServers } from '../support/agent.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const agent = useAgent();

function shop() {
  const handle = async (_, response) => response.end(await (await fetch(servers.http)).text());
  const orders = express.Router().get('/', handle).get('/:number', handle);
  const rewrite = (request, _, next) => {
    request.url = request.url.replace(/^\/old/, '/v2/orders');
    next();
  };
  return express()
    .use(rewrite)
    .get('/users/:name', handle)
    .use('/v2/orders', orders)
    .use('/shops/:shop', express.Router().use('/orders', orders))
    .use('/users/:user', express.Router().get('/cart', handle))
    .use('/range/:from-:to', express.Router().get('/sum', handle))
    .use('/admin/:team', express().get('/keys/:name', handle))
    .get(['/people{/:name}', '/staff{/:name}'], handle)
    .use('/rpc/:team', express().use('/v1', handle))
    .use('/middleware', handle);
}

test.each([
  ['/users/ada?tab=1', '/users/:name'],
  ['/v2/orders', '/v2/orders'],
  ['/v2/orders/first', '/v2/orders/:number'],
  ['/shops/acme/orders/first', '/shops/:shop/orders/:number'],
  ['/shops/caf%C3%A9/orders/first', '/shops/:shop/orders/:number'],
  ['/users/users/cart', '/users/:user/cart'],
  ['/range/may-june/sum', '/range/:from-:to/sum'],
  ['/admin/red/keys/main', '/admin/:team/keys/:name'],
  ['/old/first', '/v2/orders/:number'],
  ['/staff/bob', '/staff{/:name}'],
  ['/rpc/red/v1/price,cart', '/rpc/:team/v1'],
  ['/middleware/1234', '/middleware'],
])('a call made for %s has the parent %s', async (path, route) => {
  initialize({ parents: true });
  const origin = await serve(shop());
  await silence(async () => (await fetch(origin + path)).text());
  expect((await agent.one()).parent.name).toBe(`GET ${route}`);
});

test('an app that is mounted in a new wrapper for each request keeps its names', async () => {
  initialize({ parents: true });
  const app = shop();
  for (let round = 0; round < 15; round++) {
    const origin = await serve(express().use(app));
    await silence(async () => (await fetch(`${origin}/users/ada`)).text());
  }
  expect((await agent.take(15)).map(({ parent }) => parent.name)).toEqual(Array(15).fill('GET /users/:name'));
});

test('where there are too many ways to search, the mounts are folded', async () => {
  initialize({ parents: true });
  let router = express
    .Router()
    .get('/:item', async (_, response) => response.end(await (await fetch(servers.http)).text()));
  for (let depth = 0; depth < 9; depth++) {
    const outer = express.Router();
    for (const letter of 'abcdefghij') outer.use(`/${letter}`, router);
    router = outer;
  }
  const origin = await serve(express().use(router));
  await silence(async () => (await fetch(`${origin}${'/a'.repeat(9)}/pen`)).text());
  expect((await agent.one()).parent).toMatchObject({ name: `GET ${'/a'.repeat(9)}/:item`, guessed: true });
});
