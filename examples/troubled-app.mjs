// A checkout with the usual faults, against servers on loopback. Try:
//   node dist/cli.js run --html report.html -- node examples/troubled-app.mjs
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import axios from 'axios';
import got from 'got';
import { generate } from 'selfsigned';
import Stripe from 'stripe';
import { Agent, fetch, request } from 'undici';

const altNames = [{ type: 2, value: '*.shop.test' }];
const { private: key, cert } = await generate(undefined, {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [{ name: 'subjectAltName', altNames }],
});

let shipments = 0;
async function handle({ url }, response) {
  await sleep(url.startsWith('/v1') ? 90 : 12 + ((url.length * url.charCodeAt(url.length - 1)) % 17));
  if (url === '/me') response.writeHead(302, { location: '/users/4711' });
  if (url === '/shipments' && ++shipments === 1) response.writeHead(503);
  if (url.startsWith('/coupons')) response.writeHead(404);
  response.write('{"id":');
  await sleep(url.startsWith('/catalog') ? 55 : 2);
  response.end('"1"}');
}
const servers = [https.createServer({ key, cert }, handle), http.createServer(handle)];
await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
const [port, plainPort] = servers.map((server) => server.address().port);

const lookup = (_, __, done) => setTimeout(done, 14, null, [{ address: '127.0.0.1', family: 4 }]);
const agent = new https.Agent({ keepAlive: true, lookup, ca: cert });
const dispatcher = new Agent({ connect: { lookup, ca: cert, autoSelectFamily: true } });
const at = (service, path) => `https://${service}.shop.test:${port}${path}`;
const options = { httpsAgent: agent, httpAgent: new http.Agent({ lookup }), proxy: false };

await Promise.all([
  fetch(at('accounts', '/me'), { dispatcher }).then((response) => response.json()),
  request(at('stock', '/catalog?page=1'), { dispatcher }).then(({ body }) => body.json()),
]);
for (let id = 101; id <= 110; id++) await axios.get(at('stock', `/products/${id}`), options);
await axios.get(at('stock', '/coupons/2026'), options).catch(() => {});

const stripe = new Stripe('sk_test_local', { host: 'pay.shop.test', port, httpAgent: agent, telemetry: false });
await Promise.all([
  stripe.paymentIntents.create({ amount: 4200, currency: 'eur' }),
  got.post(at('shipping', '/shipments'), {
    agent: { https: agent },
    retry: { methods: ['POST'], backoffLimit: 60, noise: 0 },
  }),
]);
await axios.get(`http://stats.shop.test:${plainPort}/track?api_key=d41d8cd98f`, options);

agent.destroy();
await dispatcher.close();
for (const server of servers) server.close();
