// The process under a soak. Each message names a test, and the answer is what it measured.
import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { initialize, instrument, pending, silence, subscribe } from 'http-instrumentation';
import { CLIENTS, gigabyte, pathFor } from './clients.mjs';

const origins = JSON.parse(process.argv[2]);
const MB = 2 ** 20;
const outcomes = { completed: 0, aborted: 0, failed: 0, unfinished: 0 };
let last;
let parents = 0;
initialize({ parents: true });
subscribe({ onParentEnd: () => parents++ });
subscribe((event) => {
  outcomes[event.outcome]++;
  last = event;
});
const reported = () => Object.values(outcomes).reduce((sum, count) => sum + count);
const senders = Object.values(CLIENTS).map((make) => make({ ...origins, http: origins.soak }));

async function inParallel(from, to, width, send) {
  let next = from;
  const loop = async () => {
    while (next < to) await send(next++);
  };
  await Promise.all(Array.from({ length: width }, loop));
}

/** Collects until the bodies that nobody read have been cancelled. */
async function settledHeap() {
  for (let round = 0; round < 5 || (round < 100 && pending().length > 0); round++) {
    gc();
    await sleep(50);
  }
  return process.memoryUsage().heapUsed / MB;
}

/** Of 200 requests, one is a fetch that is never read and two are aborted mid-body. */
async function mixed(index) {
  const url = `${origins.soak}/large${pathFor(index)}`;
  if (index % 200 === 0) await fetch(url);
  else if (index % 200 === 1) await (await fetch(url)).body.cancel();
  else if (index % 200 === 2) (await once(http.get(url), 'response'))[0].destroy();
  else await senders[index % senders.length](pathFor(index));
}

const TESTS = {
  async million() {
    // Each request to this server makes five calls, and has a path of its own.
    const server = http.createServer(async ({ url }, response) => {
      for (let call = 0; call < 5; call++) await mixed(5 * Number(url.slice(1)) + call);
      response.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const ask = CLIENTS.undici({ http: `http://127.0.0.1:${server.address().port}` });
    const visit = (from, to) => silence(() => inParallel(from, to, 30, (index) => ask(`/${index}`)));
    await visit(0, 20_000);
    const early = await settledHeap();
    await visit(20_000, 200_000);
    return { early, late: await settledHeap(), ...outcomes, parents, reported: reported(), pending: pending().length };
  },
  async crowd() {
    const all = inParallel(0, 5000, 5000, (index) => senders[[0, 2, 3, 4, 5][index % 5]](`/slow${pathFor(index)}`));
    await sleep(0);
    const peak = pending().length;
    await all;
    return { peak, completed: outcomes.completed, pending: pending().length };
  },
  async grouped() {
    await instrument('bulk', () => inParallel(0, 100_000, 30, (index) => senders[2](pathFor(index))));
    return { events: reported(), count: last.count, kept: last.attempts.length };
  },
  async streams() {
    const before = process.memoryUsage.rss();
    let peak = 0;
    let bytes = 0;
    const timer = setInterval(() => {
      peak = Math.max(peak, process.memoryUsage.rss());
    }, 20);
    const url = `${origins.soak}/gigabyte`;
    const request = Readable.from(gigabyte()).pipe(http.request(url, { method: 'POST' }));
    for await (const chunk of (await once(request, 'response'))[0]) bytes += chunk.length;
    // With any other `redirect`, fetch itself keeps a copy of the whole upload.
    const options = {
      method: 'POST',
      body: Readable.from(gigabyte()),
      duplex: 'half',
      redirect: 'error',
      window: null,
    };
    for await (const chunk of (await fetch(url, options)).body) bytes += chunk.length;
    clearInterval(timer);
    return { growth: (peak - before) / MB, gigabytes: bytes / 2 ** 30, completed: outcomes.completed };
  },
};

process.on('disconnect', () => process.exit()).on('message', async (name) => process.send(await TESTS[name]()));
process.send('ready');
