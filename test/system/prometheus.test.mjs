// Needs `prometheus` on the PATH.
import { expect, onTestFinished, test, vi } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { folder, PRELOAD, start } from '../support/child.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();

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
