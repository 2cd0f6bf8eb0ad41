import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { subscribe } from '../../../entries/index.ts';
import { prometheusSubscriber } from '../../../entries/prometheus.ts';
import { useAgent, useServers } from '../../support/agent.mjs';

const servers = useServers();
useAgent();
const call = async (path, headers) => (await fetch(servers.http + path, { headers })).text();

test("gives durations, calls in flight, retries and the rate limit, in the app's registry", async () => {
  const registry = new Registry();
  subscribe(prometheusSubscriber({ registry }));
  for (const _ of [1, 2]) await call('/flaky/503?x-ratelimit-remaining=7', { 'idempotency-key': 'k' });
  const response = await fetch(`${servers.http}/drip`);
  const lines = (await registry.metrics()).split('\n');
  for (const line of [
    'http_client_request_duration_seconds_count{service="127.0.0.1",method="GET",status="503",outcome="completed"} 1',
    'http_client_requests_in_flight{service="127.0.0.1"} 1',
    'http_client_retries_total{service="127.0.0.1"} 1',
    'http_client_rate_limit_remaining{service="127.0.0.1"} 7',
  ])
    expect(lines).toContain(line);
  await response.body.cancel();
  expect(await registry.metrics()).toContain('http_client_requests_in_flight{service="127.0.0.1"} 0');
});

test('caps routes and operations, and keeps their text inside its label', async () => {
  const registry = new Registry();
  prometheusSubscriber({ registry });
  subscribe(prometheusSubscriber({ registry, routes: true, labelLimit: 2 }));
  for (const name of 'abcd') await call(`/${name}`, { 'x-apollo-operation-name': `${name}"} 1` });
  const labels = (await registry.metrics()).match(/(?<=_count\{.*)route=.*/g);
  expect(labels).toEqual([
    'route="/a",operation="a\\"} 1"} 1',
    'route="/b",operation="b\\"} 1"} 1',
    'route="other",operation="other"} 2',
  ]);
});

test.each([{ registry: {} }, { buckets: [2, 1] }, { route: true }])('refuses %j', (options) =>
  expect(() => prometheusSubscriber(options)).toThrow(TypeError),
);
