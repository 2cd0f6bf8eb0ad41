// Puts the shop under load for 36 seconds, with the agent writing a log, and breaks two of its vendors in turn.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startVendors } from './vendors.mjs';

const REQUESTS_A_SECOND = 14;

/** Gives what the vendors and the shop's users saw, to compare the report with. */
export async function record(logFile, say = () => {}) {
  const vendors = await startVendors();
  const shop = fork(new URL('shop.mjs', import.meta.url), {
    execArgv: ['--import', new URL('../../dist/register.js', import.meta.url).href],
    env: {
      ...process.env,
      VENDORS_PORT: vendors.port,
      HTTP_INSTRUMENTATION_LOG_FILE: logFile,
      HTTP_INSTRUMENTATION_PARENTS: 'on',
    },
  });
  const exited = once(shop, 'exit');
  const [port] = await Promise.race([
    once(shop, 'message'),
    exited.then(() => Promise.reject(new Error('The shop did not start.'))),
  ]);

  const visits = [];
  async function visit(method, path) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method });
    await response.arrayBuffer();
    return { method, status: response.status };
  }
  const load = setInterval(() => {
    visits.push(visits.length % 2 === 0 ? visit('POST', '/checkout') : visit('GET', `/cart/${1000 + visits.length}`));
  }, 1000 / REQUESTS_A_SECOND);

  say('The shop is under load, and all is well.');
  await sleep(10_000);
  say('rates.test is slow, and fails one request in three.');
  const outage = await vendors.breakFor(8000, 'rates', { slower: 15, status: 503, every: 3 });
  say('It has recovered.');
  await sleep(5000);
  say("payments.test fails one request in three, and Stripe's SDK retries.");
  const hidden = await vendors.breakFor(7000, 'payments', { status: 500, every: 3 });
  say('It has recovered.');
  await sleep(6000);

  clearInterval(load);
  const answers = await Promise.all(visits);
  shop.disconnect();
  await exited;
  vendors.close();
  return { faults: [outage, hidden], requests: vendors.record, answers };
}
