// An ordinary server that knows nothing of the agent. It calls its vendors through axios, got and Stripe's SDK.
import http from 'node:http';
import axios from 'axios';
import express from 'express';
import got from 'got';
import Stripe from 'stripe';

const port = Number(process.env.VENDORS_PORT);
// Every vendor's name leads to this machine.
const lookup = (_name, { all }, done) =>
  all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
const agent = new http.Agent({ keepAlive: true, lookup });

const rates = axios.create({ baseURL: `http://rates.test:${port}`, httpAgent: agent, proxy: false });
const stock = got.extend({ prefixUrl: `http://stock.test:${port}`, agent: { http: agent }, throwHttpErrors: false });
const stripe = new Stripe('sk_test_local', {
  ...{ host: 'payments.test', port, protocol: 'http', httpAgent: agent },
  ...{ maxNetworkRetries: 3, telemetry: false },
});

const app = express();

app.get('/cart/:id', async (request, response) => {
  await stock.get(`products/${request.params.id}`);
  // The cart does without a rate.
  const rate = await rates.get(`/rates/${request.params.id}`).catch(() => undefined);
  response.json({ rate: rate?.data.id });
});

app.post('/checkout', async (_request, response) => {
  try {
    await rates.get('/rates/978');
    response.json(await stripe.paymentIntents.create({ amount: 4200, currency: 'eur' }));
  } catch {
    response.sendStatus(502);
  }
});

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
