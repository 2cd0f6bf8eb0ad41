import successor from '@prometheus-io/client';
import fc from 'fast-check';
import promClient from 'prom-client';
import { describe, expect, test } from 'vitest';
import { labelCap } from '../../../src/agent/subscribers/label-cap.ts';
import { createSubscriber } from '../../../src/agent/subscribers/prometheus/index.ts';
import { statsdSubscriber } from '../../../src/agent/subscribers/statsd/index.ts';
import { needsOf, Part } from '../../../src/contract/needs.ts';

const NAME = 'http_client_request_duration_seconds';
const CALL = {
  client: 'fetch',
  method: 'GET',
  service: 'shop',
  status: 200,
  outcome: 'completed',
  duration: 5,
  attempts: [],
};

describe.each([
  ['prom-client', promClient],
  ['@prometheus-io/client', successor],
])("the histogram is the one that %s's own counting gives", (_, { Histogram, Registry }) => {
  const buckets = [0.25, 0.5, 1];
  const call = fc.record({
    service: fc.constantFrom('shop', 'a "quoted"\nname'),
    status: fc.constantFrom(200, 503),
    duration: fc.constantFrom(0, 125, 250, 375, 500, 1000, 2000),
  });
  const lines = async (registry) => (await registry.getSingleMetricAsString(NAME)).split('\n').sort();

  test('in the text of a scrape, with default labels and after a reset', () =>
    fc.assert(
      fc.asyncProperty(fc.array(call, { maxLength: 12 }), async (calls) => {
        const [ours, theirs] = [new Registry(), new Registry()];
        const { onEvent } = createSubscriber({ registry: ours, buckets }, () => []);
        const { help, labelNames } = ours.getSingleMetric(NAME);
        const histogram = new Histogram({ name: NAME, help, labelNames, buckets, registers: [theirs] });
        onEvent(CALL);
        ours.resetMetrics();
        for (const { service, status, duration } of calls) {
          onEvent({ ...CALL, service, status, duration });
          histogram.observe({ service, method: 'GET', status, outcome: 'completed' }, duration / 1000);
        }
        expect(await lines(ours)).toEqual(await lines(theirs));
        ours.setDefaultLabels({ app: 'orders' });
        expect((await lines(ours)).filter((line) => !line.startsWith('#') && !line.includes('app="orders"'))).toEqual(
          [],
        );
      }),
      { seed: 1, numRuns: 25 },
    ));
});

describe('StatsD', () => {
  const client = { timing() {}, increment() {} };
  function tagsOf(event, options) {
    const tags = {};
    statsdSubscriber({ ...client, timing: (_, __, given) => Object.assign(tags, given) }, options).onEvent({
      ...CALL,
      ...event,
    });
    return tags;
  }

  test.each([
    [[undefined], 'The StatsD client must be an object with timing and increment methods'],
    [[{ timing() {} }], 'The StatsD client must be'],
    [[{ increment() {} }], 'The StatsD client must be'],
    [[client, { route: true }], 'statsdSubscriber options has an unknown key "route"'],
    [[client, { routes: 'yes' }], 'routes must be true or false'],
    [[client, { tagNames: 'short' }], 'tagNames must be "plain" or "peer"'],
  ])('refuses %j', (args, message) => expect(() => statsdSubscriber(...args)).toThrow(message));

  test('tags by route and operation only when asked', () => {
    const call = { route: '/users', operation: 'List' };
    expect(tagsOf(call, { routes: true })).toMatchObject(call);
    expect(Object.keys(tagsOf(call, { tagNames: 'plain' }))).toEqual([
      'client',
      'method',
      'host',
      'service',
      'status',
      'outcome',
    ]);
  });

  test('cuts a long value, and has no host for a call with no URL', () => {
    expect(tagsOf({ client: 'x'.repeat(200) }, { tagNames: 'plain' })).toMatchObject({
      client: 'x'.repeat(150),
      host: 'none',
    });
  });
});

test('Prometheus reads the route only when it labels by it, and needs no async context', () => {
  const needs = (routes) => needsOf(createSubscriber({ registry: new promClient.Registry(), routes }, () => []));
  expect([needs(false), needs(true)]).toMatchObject([
    { reads: Part.none, isSelfContained: true },
    { reads: Part.route, isSelfContained: true },
  ]);
});

test('a label may be limited to one value', () =>
  expect(['a', 'b', 'a'].map(labelCap(1))).toEqual(['a', 'other', 'a']));
