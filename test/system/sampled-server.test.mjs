import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, node, ROOT, script } from '../support/child.mjs';
import { serve } from '../support/serve.mjs';

test("a server's report has the same totals and findings from either log", async () => {
  let requests = 0;
  const api = await serve((_, response) => response.writeHead(++requests % 7 === 0 ? 503 : 200).end('{}'));
  const dir = folder();
  const source = `import { once } from 'node:events'; import express from 'express'; import Stripe from 'stripe';
    import { initialize, logSubscriber, silence, subscribe } from 'http-instrumentation';
    initialize({ parents: true });
    subscribe(logSubscriber({ file: process.env.DIR + '/full' }));
    subscribe(logSubscriber({ file: process.env.DIR + '/sampled', sample: 0.01 }));
    const stripe = new Stripe('sk_test_1', { host: '127.0.0.1', port: ${new URL(api).port}, protocol: 'http', maxNetworkRetries: 1 });
    const get = (url) => fetch(url).then(async (response) => (await response.text(), response.ok));
    const server = express().get('/orders/:id', async ({ params }, response) => {
      for (let item = 0; item < 10; item++) (await get('${api}/items/' + item)) || (await get('${api}/items/' + item));
      if (params.id % 5 === 0) await stripe.customers.create({}).catch(() => {});
      response.end();
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    let next = 0;
    await silence(() => Promise.all(Array.from({ length: 20 }, async () => {
      while (next < 100) await get('http://127.0.0.1:' + server.address().port + '/orders/' + next++);
    })));
    setImmediate(process.exit);`;
  expect((await script(source, { env: { DIR: dir } })).code).toBe(0);
  const [full, sampled] = await Promise.all(
    ['full', 'sampled'].map(async (name) => {
      const { stdout } = await node([join(ROOT, 'dist/cli.js'), 'report', '--json', join(dir, name)]);
      const { summary, parents, findings } = JSON.parse(stdout);
      const counts = ({ route, name, count, calls, failures, failedAttempts, statuses }) => [
        route ?? name,
        count,
        calls,
        failures,
        failedAttempts,
        statuses,
      ];
      return { rows: [...summary, ...parents].map(counts).sort(), findings: findings.map(({ kind }) => kind) };
    }),
  );
  expect(full.rows).toHaveLength(3);
  expect(sampled.rows).toEqual(full.rows);
  expect([full.findings, sampled.findings]).toEqual(Array(2).fill(expect.arrayContaining(['n-plus-one'])));
  expect(readFileSync(join(dir, 'sampled'), 'utf8')).toContain('"earlierFailures"');
});
