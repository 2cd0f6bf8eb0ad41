// Runs the shop, with 20 visits a second of its own.
//   node serve.mjs          for 2 seconds
//   node serve.mjs outage   for 20 seconds, with rates.example broken for 6 of them
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { silence } from 'http-instrumentation';
import { shop } from './shop.mjs';
import { broken } from './vendors.mjs';

const hasOutage = process.argv[2] === 'outage';
await once(shop.listen(0, '127.0.0.1'), 'listening');

async function visit(number) {
  await sleep(number * 50);
  const [method, path] = number % 4 === 0 ? ['GET', `/orders/${1000 + number}`] : ['POST', '/checkout'];
  await (await fetch(`http://127.0.0.1:${shop.address().port}${path}`, { method })).text();
}

if (hasOutage) {
  setTimeout(() => broken.add('rates.example'), 9000);
  setTimeout(() => broken.clear(), 15_000);
}
// The visitors stand for browsers, so their requests are not the shop's calls.
await silence(() => Promise.all(Array.from({ length: hasOutage ? 400 : 40 }, (_, number) => visit(number))));
shop.close();
