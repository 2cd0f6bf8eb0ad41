// Our counters, gauges and histograms give what the SDK's own would.
import { createRequire } from 'node:module';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Metrics } from '../../../src/agent/otel-sdk/metrics/index.ts';
import { Packages } from '../../../src/agent/otel-sdk/packages.ts';
import { Sanitizer } from '../../../src/sanitize/sanitizer.ts';

const packages = new Packages(createRequire(import.meta.url).resolve('@opentelemetry/sdk-node'));
const { MeterProvider, PeriodicExportingMetricReader } = packages.get('sdk-metrics');
afterEach(() => vi.unstubAllEnvs());

function ours() {
  const [sent, redaction] = [[], { sanitizer: new Sanitizer(), routesOnly: false }];
  const metrics = new Metrics(['otlp'], {
    packages,
    resource: packages.get('resources').emptyResource(),
    redaction: () => redaction,
    senderTo: () => (scopes) => sent.push(...scopes),
    flush: async () => {},
  });
  return { metrics, provider: metrics.provider, sent };
}

function official() {
  const sent = [];
  const exporter = packages.create('exporter-metrics-otlp-http', 'OTLPMetricExporter');
  exporter.export = ({ scopeMetrics }, done) => done({ code: 0, count: sent.push(...scopeMetrics) });
  return { provider: new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter })] }), sent };
}

const pointsOf = (sent) =>
  sent
    .splice(0)
    .flatMap(({ metrics }) => metrics)
    .flatMap(
      ({
        descriptor: { name, unit, valueType },
        dataPointType,
        aggregationTemporality,
        isMonotonic = false,
        dataPoints,
      }) =>
        dataPoints.map(({ attributes, value }) => ({
          key: name + JSON.stringify(Object.entries(attributes).sort()),
          shape: [unit, valueType, dataPointType, aggregationTemporality, isMonotonic],
          // Adding 0 turns -0 into 0.
          value: JSON.parse(JSON.stringify(value)),
        })),
    )
    .sort((a, b) => a.key.localeCompare(b.key));

const measurement = fc.tuple(
  fc.constantFrom('Counter', 'UpDownCounter', 'Gauge', 'Histogram'),
  fc.constantFrom({}, { unit: 's', advice: { explicitBucketBoundaries: [1, 2.5, 5] } }, { unit: 'By', valueType: 0 }),
  fc.integer({ min: -4, max: 24 }).map((quarters) => quarters / 4),
  fc.constantFrom(undefined, { a: 1, b: 'x' }, { b: 'x', a: 1 }, { a: '1', b: 'x' }, { list: ['x', 'y'] }),
);

test.each(['cumulative', 'delta', 'lowmemory'])('%s metrics equal those of the SDK', async (preference) => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE', preference);
  const rounds = fc.array(fc.array(measurement, { maxLength: 30, size: 'max' }), { minLength: 2, maxLength: 3 });
  const property = fc.asyncProperty(rounds, async (all) => {
    const both = [ours(), official()];
    for (const round of all) {
      for (const { provider } of both) {
        for (const [type, options, value, attributes] of round) {
          const instrument = provider.getMeter('app')[`create${type}`](`${type}.${options.unit}`, options);
          instrument[type.endsWith('Counter') ? 'add' : 'record'](value, attributes);
        }
        await provider.forceFlush();
      }
      expect(pointsOf(both[0].sent)).toEqual(pointsOf(both[1].sent));
    }
    for (const { provider } of both) await provider.shutdown();
  });
  await fc.assert(property, { seed: 32, numRuns: 15 });
});

test('series that differ only in a secret are one, and their number is bounded', async () => {
  const { metrics, provider, sent } = ours();
  const meter = provider.getMeter('app');
  for (const token of ['a', 'b']) meter.createCounter('logins').add(1, { token });
  for (let user = 0; user < 2500; user++) meter.createCounter('visits').add(1, { user });
  metrics.sendNow();
  const [logins, visits] = sent[0].metrics.map(({ dataPoints }) => dataPoints);
  expect(logins).toMatchObject([{ attributes: { token: 'REDACTED' }, value: 2 }]);
  expect([visits.length, visits.at(-1)]).toMatchObject([
    2000,
    { attributes: { 'otel.metric.overflow': true }, value: 501 },
  ]);
  await provider.shutdown();
});
