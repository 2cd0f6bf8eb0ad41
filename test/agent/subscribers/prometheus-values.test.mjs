// Each metric's values and labels, from events made by hand, with both client packages.
import * as successor from '@prometheus-io/client';
import * as promClient from 'prom-client';
import { describe, expect, test } from 'vitest';
import { createSubscriber } from '../../../src/agent/subscribers/prometheus/index.ts';

const DURATION = 'http_client_request_duration_seconds';
const LIMIT = 'http_client_rate_limit_remaining';

/** An attempt whose headers came `ago` ms ago, and whose body then took `download` ms. */
const limited = (rateLimit, ago = 0, download = 0) => ({
  rateLimit,
  startTime: Date.now() - ago - 500_000,
  duration: 500_000 + download,
  timings: download ? { download } : {},
});

describe.each([
  ['prom-client', promClient],
  ['@prometheus-io/client', successor],
])('%s', (_, client) => {
  function setUp(options, pending = []) {
    const registry = new client.Registry();
    const { onEvent } = createSubscriber({ registry, ...options }, () => pending);
    const usual = { service: 'pay', method: 'GET', status: 200, outcome: 'completed', duration: 1, attempts: [] };
    const lines = async (name, from = registry) =>
      (await from.metrics())
        .split('\n')
        .filter((line) => line.startsWith(name))
        .map((line) => line.slice(name.length));
    return { registry, lines, send: (fields) => onEvent({ ...usual, ...fields }) };
  }

  test("makes the metrics with the registry's own package", () => {
    expect(setUp().registry.getSingleMetric(DURATION)).toBeInstanceOf(client.Histogram);
  });

  test('has a gauge of its own for tokens', async () => {
    const { send, lines } = setUp();
    send({ attempts: [limited({ remaining: 4990, tokens: { remaining: 12 } })] });
    send({ service: 'idle', attempts: [limited({ tokens: { remaining: 0, reset: 1000 } }, 5000)] });
    expect(await lines(LIMIT)).toEqual(['{service="pay"} 4990', '_tokens{service="pay"} 12']);
  });

  test('measures in seconds', async () => {
    const { send, lines } = setUp({ buckets: [0.2, 0.3, 100] });
    send({ duration: 250 });
    const labels = 'service="pay",method="GET",status="200",outcome="completed"';
    expect(await lines(`${DURATION}_sum`)).toEqual([`{${labels}} 0.25`]);
    expect((await lines(`${DURATION}_bucket`)).map((line) => line.replace(`,${labels}`, ''))).toEqual([
      '{le="0.2"} 0',
      '{le="0.3"} 1',
      '{le="100"} 1',
      '{le="+Inf"} 1',
    ]);
  });

  test("has OpenTelemetry's buckets by default", async () => {
    const { send, lines } = setUp();
    send();
    expect((await lines(`${DURATION}_bucket`)).map((line) => /le="(.*?)"/.exec(line)[1]).join(' ')).toBe(
      '0.005 0.01 0.025 0.05 0.075 0.1 0.25 0.5 0.75 1 2.5 5 7.5 10 +Inf',
    );
  });

  test('labels what is absent as none, and routes only when asked', async () => {
    const [plain, routed] = [setUp(), setUp({ routes: true })];
    for (const { send } of [plain, routed])
      send({ service: undefined, method: undefined, status: undefined, outcome: 'failed', route: '/a' });
    const labels = 'service="none",method="none",status="none",outcome="failed"';
    expect(await plain.lines(`${DURATION}_count`)).toEqual([`{${labels}} 1`]);
    expect(await routed.lines(`${DURATION}_count`)).toEqual([`{${labels},route="/a",operation="none"} 1`]);
  });

  test.each([
    ['peer', 'peer_service'],
    ['plain', 'service'],
  ])('labelNames %s names the label %s on every metric', async (labelNames, name) => {
    const { send, lines } = setUp({ labelNames, buckets: [1] });
    send({ attempts: [limited({ remaining: 1 })] });
    const names = (await lines('http_client')).map((line) => /(\w+)="pay"/.exec(line)[1]);
    expect(names).toEqual(Array(7).fill(name));
  });

  test('counts retries from zero, and no redirect', async () => {
    const { registry, send, lines } = setUp();
    send({ service: 'calm', attempts: [{}, { reason: 'redirect' }] });
    for (const _ of [1, 2]) send({ attempts: [{}, { reason: 'retry' }, { reason: 'retry' }] });
    expect(await lines('http_client_retries_total')).toEqual(['{service="pay"} 4', '{service="calm"} 0']);
    registry.resetMetrics();
    expect(await lines('http_client_retries_total')).toEqual(['{service="calm"} 0', '{service="pay"} 0']);
  });

  test('a low label limit hides no status', async () => {
    const { send, lines } = setUp({ labelLimit: 1 });
    for (const status of [200, 503]) send({ status });
    expect((await lines(`${DURATION}_count`)).map((line) => /status="(\w+)"/.exec(line)[1])).toEqual(['200', '503']);
  });

  test('the services beyond the label limit show their lowest rate limit that still holds', async () => {
    const { send, lines } = setUp({ labelLimit: 1 });
    send({ service: 'first' });
    send({ service: 'a', attempts: [limited({ remaining: 0, reset: 1000 }, 9000)] });
    send({ service: 'b', attempts: [limited({ remaining: 5 }, 5000)] });
    send({ service: 'c', attempts: [limited({ remaining: 900 })] });
    expect(await lines(LIMIT)).toEqual(['{service="other"} 5']);
  });

  test('counts the calls in flight at each scrape, down to zero', async () => {
    const pending = [{ service: 'a' }, { service: 'b' }, { service: 'a' }, { service: 'c' }];
    const { lines } = setUp({ labelLimit: 2 }, pending);
    const counts = () => lines('http_client_requests_in_flight');
    expect(await counts()).toEqual(['{service="a"} 2', '{service="b"} 1', '{service="other"} 1']);
    pending.length = 1;
    expect(await counts()).toEqual(['{service="a"} 1', '{service="b"} 0', '{service="other"} 0']);
  });

  test.each([
    ['before its reset', limited({ remaining: 0, reset: 600_000 }, 500_000), ['{service="pay"} 0']],
    ['after its reset', limited({ remaining: 3, reset: 1000 }, 2000), []],
    ['after a reset during the download', limited({ remaining: 3, reset: 100_000 }, 200_000, 200_000), []],
    ['within a minute, with no reset', limited({ remaining: 3 }, 20_000), ['{service="pay"} 3']],
    ['after a minute, with no reset', limited({ remaining: 3 }, 61_000), []],
    ['within an hour', limited({ remaining: 3, reset: 1e9 }, 3_000_000), ['{service="pay"} 3']],
    ['after an hour', limited({ remaining: 3, reset: 1e9 }, 3_601_000), []],
    ['that does not say what is left', limited({ limit: 100 }), []],
  ])('a rate limit %s', async (_, attempt, expected) => {
    const { send, lines } = setUp();
    send({ attempts: [attempt] });
    expect(await lines(LIMIT)).toEqual(expected);
  });

  test('keeps the reading whose headers came last, and removes a series that was scraped before', async () => {
    const { send, lines } = setUp();
    send({ attempts: [limited({ remaining: 9 }, 5000), limited({ remaining: 8 }, 3000)] });
    send({ attempts: [limited({ remaining: 50 }, 9000, 9000), limited({ limit: 100 })] });
    expect(await lines(LIMIT)).toEqual(['{service="pay"} 8']);
    send({ attempts: [limited({ remaining: 7, reset: 1 }, 1000)] });
    expect(await lines(LIMIT)).toEqual([]);
  });

  test("a cluster has its workers' lowest rate limit, and the sum of their calls", async () => {
    const workers = [7, 4, 9].map((remaining) => {
      const worker = setUp();
      worker.send({ attempts: [limited({ remaining })] });
      return worker;
    });
    const metrics = await Promise.all(workers.map(({ registry }) => registry.getMetricsAsJSON()));
    const cluster = client.AggregatorRegistry.aggregate(metrics);
    expect(await workers[0].lines(LIMIT, cluster)).toEqual(['{service="pay"} 4']);
    expect(await workers[0].lines(`${DURATION}_count`, cluster)).toEqual([expect.stringMatching(/} 3$/)]);
  });

  test("does not replace the app's own metric of the same name", () => {
    const registry = new client.Registry();
    const own = new client.Counter({ name: DURATION, help: 'own', registers: [registry] });
    expect(() => createSubscriber({ registry }, () => [])).toThrow('already been registered');
    expect(registry.getSingleMetric(DURATION)).toBe(own);
  });
});

test('with both packages loaded and no registry, each default registry has the metrics', () => {
  for (const _ of [1, 2]) createSubscriber({}, () => []);
  expect([promClient, successor].map(({ register }) => register.getMetricsAsArray().length)).toEqual([5, 5]);
});

test.each([
  [{ labelNames: 'peers' }, 'labelNames must be "plain" or "peer", got "peers"'],
  [{ routes: 1 }, 'routes must be true or false'],
  [{ registry: null }, 'registry must be a Registry of'],
  [{ labelLimit: 0 }, 'labelLimit must be a whole number'],
  [{ route: true }, 'prometheusSubscriber options has an unknown key'],
  ...[[0], [1, 1], [1, '2'], 5].map((buckets) => [{ buckets }, 'buckets must be a rising list of seconds']),
])('says what is wrong with %j', (options, message) =>
  expect(() => createSubscriber(options, () => [])).toThrow(message),
);
