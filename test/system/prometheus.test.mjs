// Needs `prometheus` on the PATH.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { folder, PRELOAD, start } from '../support/child.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();

/** Starts Prometheus on this port, and gives the function that asks it. */
async function scrape(exporterPort) {
  const address = `127.0.0.1:${await freePort()}`;
  const config = {
    scrape_configs: [
      { job_name: 'app', scrape_interval: '500ms', static_configs: [{ targets: [`127.0.0.1:${exporterPort}`] }] },
    ],
  };
  const flags = ['--config.file=config.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const prometheus = start('prometheus', flags, {
    cwd: folder({ 'config.yml': JSON.stringify(config) }),
    timeout: 80_000,
  });
  onTestFinished(() => prometheus.child.kill() && prometheus.done);

  async function query(text) {
    const { data } = await (await fetch(`http://${address}/api/v1/query?query=${encodeURIComponent(text)}`)).json();
    return Number(data.result[0]?.value[1]);
  }
  return query;
}

test('Prometheus scrapes the histogram, and answers the usual queries', { timeout: 90_000 }, async () => {
  const exporterPort = await freePort();
  const env = {
    ...{
      HTTP_INSTRUMENTATION_OTEL: 'sdk',
      OTEL_METRICS_EXPORTER: 'prometheus',
      OTEL_TRACES_EXPORTER: 'none',
      OTEL_LOGS_EXPORTER: 'none',
    },
    ...{ OTEL_EXPORTER_PROMETHEUS_HOST: '127.0.0.1', OTEL_EXPORTER_PROMETHEUS_PORT: String(exporterPort) },
  };
  const source = `
    for (const path of ['/slow/120', '/slow/120', '/slow/120', '/status/500']) await (await fetch('${servers.http}' + path)).text();
    setInterval(() => {}, 1000);`;
  const app = start(process.execPath, [...PRELOAD, '--input-type=module', '-e', source], { env, timeout: 80_000 });
  onTestFinished(() => app.child.kill());
  await vi.waitFor(() => expect(servers.received).toHaveLength(4), { timeout: 20_000 });

  const query = await scrape(exporterPort);
  const series = (suffix, labels) =>
    `{__name__=~"http_client_request_duration(_seconds)?_${suffix}",server_address="127.0.0.1",${labels}}`;
  await vi.waitFor(async () => expect(await query(`sum(${series('count', '')})`)).toBe(4), {
    timeout: 60_000,
    interval: 250,
  });
  expect(await query(series('count', 'error_type="500"'))).toBe(1);
  expect(
    await query(`histogram_quantile(0.5, ${series('bucket', 'http_response_status_code="200"')})`),
  ).toBeGreaterThan(0.1);
});

test("the docs' alerts fire for a service that is in trouble", { timeout: 90_000 }, async () => {
  const port = await freePort();
  const source = `import http from 'node:http'; import { register } from 'prom-client';
    import { initialize, subscribe } from 'http-instrumentation'; import { prometheusSubscriber } from 'http-instrumentation/prometheus';
    initialize(); subscribe(prometheusSubscriber());
    http.createServer(async (_, response) => response.setHeader('content-type', register.contentType).end(await register.metrics())).listen(${port}, '127.0.0.1');
    const call = async (path, headers) => (await fetch('${servers.http}' + path, { headers })).text();
    for (let open = 0; open < 110; open++) call('/hang');
    for (let round = 0; round < 40; round++) await Promise.all([call('/slow/1100'), call('/status/503?x-ratelimit-remaining=3', { 'idempotency-key': 'k' })]);`;
  const app = start(process.execPath, ['--input-type=module', '-e', source], { timeout: 80_000 });
  onTestFinished(() => app.child.kill());
  const query = await scrape(port);
  const alerts = [...readFileSync('docs/prometheus.md', 'utf8').matchAll(/```promql\n(.*?)```/gs)];
  expect(alerts).toHaveLength(5);
  for (const [, alert] of alerts)
    await vi.waitFor(async () => expect(await query(alert), alert).toBeGreaterThan(0), {
      timeout: 40_000,
      interval: 250,
    });
});
