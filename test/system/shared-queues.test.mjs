import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, node, ROOT, script } from '../support/child.mjs';
import { serve } from '../support/serve.mjs';

test("a queue that runs every user's call under one parent gives no finding, and a real loop beside it does", async () => {
  const api = await serve((_, response) => setTimeout(() => response.end('{}'), 5));
  const log = join(folder(), 'log');
  const source = `import { once } from 'node:events'; import express from 'express';
    import { initialize, logSubscriber, silence, subscribe } from 'http-instrumentation';
    initialize({ parents: true });
    subscribe(logSubscriber({ file: process.env.LOG }));
    const get = async (url) => (await fetch(url)).text();
    const jobs = [];
    async function work() {
      for (const job of jobs) job.done(await get(job.url));
      jobs.length = 0;
    }
    const enqueue = (url) => new Promise((done) => jobs.push({ url, done }) === 1 && work());
    const ways = {
      items: (id) => enqueue('${api}/items/' + id),
      same: () => enqueue('${api}/settings'),
      async loop(id) { for (let item = 0; item < 10; item++) await get('${api}/prices/' + id + item); },
    };
    const allOf = (count) => { const waiting = []; return () => new Promise((go) => waiting.push(go) === count && waiting.forEach((each) => each())); };
    const app = express();
    for (const [name, way] of Object.entries(ways)) {
      // Each request stays open until all have had their turn, as it does when a handler has more to do.
      const [arrived, served] = [allOf(12), allOf(12)];
      app.get('/' + name + '/:id', async ({ params }, response) => {
        await arrived(); await way(params.id); await served(); response.end();
      });
    }
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    for (const name in ways)
      await silence(() => Promise.all(Array.from({ length: 12 }, (_, id) => get('http://127.0.0.1:' + server.address().port + '/' + name + '/' + id))));
    setImmediate(process.exit);`;
  expect(await script(source, { env: { LOG: log } })).toMatchObject({ code: 0, stderr: '' });
  const { calls, findings } = JSON.parse((await node([join(ROOT, 'dist/cli.js'), 'report', '--json', log])).stdout);
  expect(calls).toBe(144);
  expect(findings).toMatchObject([{ kind: 'n-plus-one', subject: expect.stringContaining('/prices/:id'), count: 120 }]);
});

test("the requests to a vendor's stand-in in the same process are not taken for users in a queue", async () => {
  const log = join(folder(), 'log');
  const source = `import { once } from 'node:events'; import http from 'node:http';
    import { initialize, logSubscriber, silence, subscribe } from 'http-instrumentation';
    initialize({ parents: true });
    subscribe(logSubscriber({ file: process.env.LOG }));
    async function serve(handler) {
      const server = http.createServer(handler).listen(0, '127.0.0.1');
      await once(server, 'listening');
      return async (path) => (await fetch('http://127.0.0.1:' + server.address().port + path)).text();
    }
    const vendor = await serve((_, response) => setTimeout(() => response.end('{}'), 40));
    const app = await serve(async (_, response) => {
      for (let item = 100; item < 110; item++) await vendor('/products/' + item);
      response.end();
    });
    await silence(() => app('/products'));
    setImmediate(process.exit);`;
  expect(await script(source, { env: { LOG: log } })).toMatchObject({ code: 0, stderr: '' });
  const { findings } = JSON.parse((await node([join(ROOT, 'dist/cli.js'), 'report', '--json', log])).stdout);
  expect(findings).toMatchObject([{ kind: 'n-plus-one', count: 10 }]);
});
