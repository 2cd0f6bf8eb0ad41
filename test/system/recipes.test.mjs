// The recipes of the docs, as they are printed there.
import dgram from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { until, useServers } from '../support/agent.mjs';
import { folder, JSON_LOG, PRELOAD, ROOT, script, start } from '../support/child.mjs';
import { startCollector } from '../support/collector.mjs';
import { serve } from '../support/serve.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();

test('the SQL query gives the same failures for a full log and a sampled one', async () => {
  const { DuckDBInstance } = createRequire(join(ROOT, 'test/matrix/'))('@duckdb/node-api');
  const dir = folder();
  const source = `import got from 'got';
    import { initialize, logSubscriber, subscribe, withParent } from 'http-instrumentation';
    initialize();
    subscribe(logSubscriber({ file: process.env.DIR + '/full', app: 'shop' }));
    subscribe(logSubscriber({ file: process.env.DIR + '/sampled', app: 'shop', sample: 0.01 }));
    const retry = { limit: 1, calculateDelay: ({ computedValue }) => computedValue && 1 };
    for (let run = 0; run < 300; run++)
      await withParent('order', async () => {
        for (const status of [200, 404, 503]) await got('${servers.http}/status/' + status, { retry }).catch(() => {});
        await fetch('${servers.origins.refused}').catch(() => {});
      });`;
  expect(await script(source, { env: { DIR: dir } })).toMatchObject({ code: 0, stderr: '' });
  const sampled = readFileSync(join(dir, 'sampled'), 'utf8');
  expect(sampled).toContain('"earlierFailures":{"503"');
  // An export may repeat lines, and hold the app's own.
  writeFileSync(join(dir, 'export.gz'), gzipSync(`listening\n${sampled}{"status":"ok"}\n${sampled}`));

  const [, query] = /```sql\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/log-stores.md'), 'utf8'));
  for (const name of ['full', 'sampled', 'export.gz']) {
    const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
    const connection = await database.connect();
    const rows = (await connection.runAndReadAll(query.replace('logs/*', join(dir, name)))).getRowObjectsJS();
    connection.closeSync();
    const sum = (column) => rows.reduce((total, row) => total + Number(row[column]), 0);
    expect([sum('attempts'), sum('failed')], name).toEqual([1500, 900]);
    expect(rows[0]).toMatchObject({ service: '127.0.0.1', apps: ['shop'] });
    expect(Date.now() - rows[0].minute_utc).toBeLessThan(180_000);
  }
});

test('the preloaded file serves metrics, and lets the app end', async () => {
  const env = { METRICS_PORT: String(await freePort()), METRICS_HOST: '127.0.0.1' };
  const app = `fetch('${servers.http}/status/503').then((response) => response.text()); process.on('message', process.disconnect);`;
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const { child, done } = start(process.execPath, ['--import', './examples/metrics.mjs', '-e', app], { env, stdio });
  const exited = once(child, 'exit');
  await until(async () =>
    expect(await (await fetch(`http://127.0.0.1:${env.METRICS_PORT}/metrics`)).text()).toMatch(
      /^http_client_request_duration_seconds_count\{peer_service="127.0.0.1",.*status="503".* 1$/m,
    ),
  );
  child.send('end');
  expect([await exited, (await done).stderr]).toEqual([[0, null], '']);
});

// AWS's runtime client has a native part that must be compiled. This loop makes the same requests.
const RUNTIME = `import http from 'node:http'; import { json } from 'node:stream/consumers';
  import { handler } from './examples/lambda.mjs';
  const ask = (method, path) => new Promise((done) =>
    http.request('http://' + process.env.AWS_LAMBDA_RUNTIME_API + '/2018-06-01/runtime/invocation/' + path, { method }, done).end());
  for (const id of [1, 2]) {
    const ending = await handler(await json(await ask('GET', 'next')), { functionName: 'shop' }).then(() => 'response', () => 'error');
    // Like a freeze, this runs no more of the agent.
    if (id === 2) process.reallyExit(0);
    await json(await ask('POST', id + '/' + ending));
  }`;

test("a Lambda function's spans, counts and lines are out when it returns, and are its own alone", async () => {
  const { spans, env: otlp } = await startCollector();
  const counts = [];
  const statsd = dgram.createSocket('udp4', (packet) => counts.push(...(String(packet).match(/count:1/g) ?? [])));
  await once(statsd.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => statsd.close());
  let calls = 0;
  const env = {
    ...{ ...otlp, ...JSON_LOG, HTTP_INSTRUMENTATION_OTEL: 'sdk', AWS_LAMBDA_FUNCTION_NAME: 'shop' },
    HTTP_INSTRUMENTATION_STATSD: `127.0.0.1:${statsd.address().port}`,
    AWS_LAMBDA_RUNTIME_API: new URL(await serve((_, response) => response.end('{"id":7}'))).host,
    PRICES_URL: await serve((_, response) => response.writeHead(++calls === 1 ? 200 : 503).end()),
  };
  const { events } = await script(RUNTIME, { flags: PRELOAD, env });
  expect(events).toMatchObject([200, 503].map((status) => ({ status, parent: { name: 'shop' } })));
  expect(spans.filter(({ name }) => name.startsWith('GET'))).toHaveLength(2);
  await until(() => expect(counts).toHaveLength(2));
});
