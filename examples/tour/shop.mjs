// A small shop. Its page for an order loads the products one by one.
import http from 'node:http';
import { api } from './api.mjs';

async function showOrder(id) {
  const order = await api('GET', `http://orders.example/orders/${id}`);
  const products = [];
  for (const item of order.items) products.push(await api('GET', `http://catalog.example/products/${item}`));
  return { order, products };
}

async function checkOut() {
  const rate = await api('GET', 'http://rates.example/rates/978');
  return api('POST', 'http://pay.example/charges', { amount: 42 * rate.value });
}

export const shop = http.createServer(async ({ method, url }, response) => {
  try {
    response.end(JSON.stringify(await (method === 'POST' ? checkOut() : showOrder(url.split('/')[2]))));
  } catch {
    response.writeHead(502).end();
  }
});
