// An Express service with a few of the usual faults, and its own visitors. Try:
//   node dist/cli.js run --live -- node examples/shop/server.mjs 600
// The number is how many visits each of ten users makes.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import got from 'got';
import { silence } from 'http-instrumentation';
import Stripe from 'stripe';
import { Agent, fetch } from 'undici';
import { startVendors } from './vendors.mjs';

const { port, lookup, close } = await startVendors();
const dispatcher = new Agent({ connect: { lookup } });
const agent = new http.Agent({ keepAlive: true, lookup });
const stripe = new Stripe('sk_test_local', {
  host: 'pay.localhost',
  port,
  protocol: 'http',
  httpAgent: agent,
  telemetry: false,
});

async function load(service, path) {
  const response = await fetch(`http://${service}.localhost:${port}${path}`, { dispatcher });
  return response.json();
}

const app = express();
app.get('/orders/:id', async (request, response) => {
  const order = await load('orders', `/orders/${request.params.id}`);
  for (let item = 0; item < 10; item++) {
    await load('catalog', `/products/${order.id + item}`);
  }
  response.json(order);
});
app.get('/products/:sku', async ({ params }, response) => {
  const product = load('catalog', `/products/${params.sku}`);
  const rates = load('carrier', `/rates?sku=${params.sku}`);
  response.json(await Promise.all([product, rates]));
});
app.post('/checkout', async (_, response) => {
  const payment = await stripe.paymentIntents.create({ amount: 4200, currency: 'eur' }).catch(() => {});
  if (!payment) return response.sendStatus(402);
  const retry = { methods: ['POST'], backoffLimit: 40, noise: 0 };
  await got.post(`http://carrier.localhost:${port}/shipments`, { agent: { http: agent }, retry });
  response.sendStatus(201);
});

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

async function visit(user) {
  for (let turn = user; turn < user + Number(process.argv[2] ?? 4); turn++) {
    await sleep(20 + ((turn * 37 + user * 91) % 300));
    const [method, path] = [
      ['GET', `/orders/${1000 + turn}`],
      ['GET', `/products/${200 + turn}`],
      ['POST', '/checkout'],
    ][turn % 3];
    await (await globalThis.fetch(`http://127.0.0.1:${server.address().port}${path}`, { method })).text();
  }
}
await silence(() => Promise.all(Array.from({ length: 10 }, (_, user) => visit(user))));
server.close();
close();
