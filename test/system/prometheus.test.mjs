// Needs `prometheus` and `promtool` on the PATH.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { folder, PRELOAD, ROOT, run, start } from '../support/child.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();
const RULES = join(ROOT, 'prometheus-rules.yml');

/** Starts Prometheus on this port, and gives the function that asks it. */
async function scrape(exporterPort) {
  const address = `127.0.0.1:${await freePort()}`;
  const config = {
    scrape_configs: [
      // The target has its own `service`, as under a ServiceMonitor.
      {
        job_name: 'app',
        scrape_interval: '500ms',
        static_configs: [{ targets: [`127.0.0.1:${exporterPort}`], labels: { service: 'shop' } }],
      },
    ],
    global: { evaluation_interval: '500ms' },
    rule_files: [RULES],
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

test('a real scrape passes promtool, and sets off every alert', { timeout: 90_000 }, async () => {
  const port = await freePort();
  const source = `import http from 'node:http'; import { register } from 'prom-client';
    import { initialize, subscribe } from 'http-instrumentation'; import { prometheusSubscriber } from 'http-instrumentation/prometheus';
    initialize(); subscribe(prometheusSubscriber({ labelNames: 'peer' }));
    http.createServer(async (_, response) => response.setHeader('content-type', register.contentType).end(await register.metrics())).listen(${port}, '127.0.0.1');
    const call = async (path, headers) => (await fetch('${servers.http}' + path, { headers })).text();
    for (let open = 0; open < 110; open++) call('/hang');
    for (let round = 0; round < 40; round++) await Promise.all([call('/slow/1100'), call('/status/503?x-ratelimit-remaining=3', { 'idempotency-key': 'k' })]);`;
  const app = start(process.execPath, ['--input-type=module', '-e', source], { timeout: 80_000 });
  onTestFinished(() => app.child.kill());
  const query = await scrape(port);
  const alerts = readFileSync(RULES, 'utf8').match(/(?<=alert: )\w+/g);
  expect(alerts).toHaveLength(5);
  for (const alert of alerts) {
    const active = `ALERTS{alertname="${alert}",peer_service="127.0.0.1"}`;
    await vi.waitFor(async () => expect(await query(active), alert).toBe(1), { timeout: 40_000, interval: 250 });
    expect(readFileSync(join(ROOT, 'docs/prometheus.md'), 'utf8')).toContain(alert);
  }
  const input = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(input.match(/^# TYPE http_client_/gm)).toHaveLength(5);
  expect(await run('promtool', ['check', 'metrics'], { input })).toMatchObject({ code: 0, stderr: '' });
});

test('each alert names the one vendor in trouble, under a target that has its own service', async () => {
  const series = (name, peer, values, { labels = '', pod = 'a', job = 'shop' } = {}) => ({
    series: `http_client_${name}{namespace="prod",job="${job}",service="${job}",pod="${pod}",peer_service="${peer}"${labels}}`,
    values,
  });
  const calls = (peer, perMinute, status = 200, outcome = 'completed', job = 'shop') =>
    series('request_duration_seconds_count', peer, `0+${perMinute}x20`, {
      labels: `,status="${status}",outcome="${outcome}"`,
      job,
    });
  const within = (peer, counts) =>
    ['1', '2.5', '+Inf'].map((le, at) =>
      series('request_duration_seconds_bucket', peer, `0+${counts[at]}x20`, { labels: `,le="${le}"` }),
    );
  // `busy` stays just within every threshold, and has so many calls that it would hide the others in a sum.
  const input_series = [
    ...[calls('busy', 9000), calls('busy', 600, 404), calls('busy', 400, 503, 'failed')],
    ...[calls('down', 10, 'none', 'failed'), calls('down', 9000, 200, 'completed', 'another-app')],
    ...[calls('broken', 6, 500), calls('broken', 94), calls('flaky', 100)],
    ...[...within('busy', [9600, 10_000, 10_000]), ...within('slow', [94, 100, 100])],
    ...[series('retries_total', 'busy', '0+900x20'), series('retries_total', 'flaky', '0+11x20')],
    series('requests_in_flight', 'busy', '100x20'),
    ...['a', 'b'].map((pod) => series('requests_in_flight', 'stuck', '51x20', { pod })),
    series('rate_limit_remaining', 'busy', '10x20'),
    ...['a', 'b'].map((pod) => series('rate_limit_remaining', 'strict', '9x20', { pod })),
    // An idle pod's reading has expired.
    series('rate_limit_remaining', 'busy', '1x5 stale', { pod: 'idle' }),
  ];
  const firing = (alertname, peers, summary) => ({
    eval_time: '15m',
    alertname,
    exp_alerts: peers.map((peer) => ({
      exp_labels: { namespace: 'prod', job: 'shop', peer_service: peer, severity: 'warning' },
      exp_annotations: { summary: summary.replace('PEER', peer) },
    })),
  });
  const alert_rule_test = [
    firing('HttpClientCallsFailing', ['down', 'broken'], 'Over 5% of the calls from shop to PEER fail.'),
    firing('HttpClientCallsSlow', ['slow'], 'Over 5% of the calls from shop to PEER take more than a second.'),
    firing('HttpClientRetrying', ['flaky'], 'There is over one retry for every ten calls from shop to PEER.'),
    firing('HttpClientCallsPilingUp', ['stuck'], 'Over 100 calls from shop to PEER are in flight.'),
    firing(
      'HttpClientRateLimitLow',
      ['strict'],
      'Fewer than 10 requests from shop are left in the rate limit of PEER.',
    ),
  ];
  const cases = { rule_files: [RULES], tests: [{ interval: '1m', input_series, alert_rule_test }] };
  const cwd = folder({ 'cases.yml': JSON.stringify(cases) });
  const { code, stdout, stderr } = await run('promtool', ['test', 'rules', 'cases.yml'], { cwd });
  expect(code, stdout + stderr).toBe(0);
});
