import { AsyncLocalStorage } from 'node:async_hooks';
import diagnostics from 'node:diagnostics_channel';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { context, createContextKey, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { metrics, NodeSDK, tracing } from '@opentelemetry/sdk-node';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { initialize, instrument, isSilenced, shutdown, silence, subscribe } from '../../../entries/index.ts';
import { openTelemetrySubscriber } from '../../../entries/opentelemetry.ts';
import { prometheusSubscriber } from '../../../entries/prometheus.ts';
import { captureRequests } from '../../../entries/testing.ts';
import { expectShape, until, useAgent, useServers } from '../../support/agent.mjs';
import { clients, readBody, sixClients } from '../../support/clients.mjs';
import { serve } from '../../support/serve.mjs';
import { arrival } from '../../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const exporter = new tracing.InMemorySpanExporter();
const sampled = [];
const reader = new (class extends metrics.MetricReader {
  selectAggregationTemporality = () => metrics.AggregationTemporality.DELTA;
  onForceFlush = async () => {};
  onShutdown = async () => {};
})();
const sdk = new NodeSDK({
  autoDetectResources: false,
  spanProcessors: [new tracing.SimpleSpanProcessor(exporter)],
  metricReaders: [reader],
  logRecordProcessors: [],
  sampler: {
    shouldSample: (...args) => sampled.push(args[4]) && { decision: tracing.SamplingDecision.RECORD_AND_SAMPLED },
  },
});
beforeAll(() => sdk.start());
afterAll(() => sdk.shutdown());
beforeEach(async () => {
  exporter.reset();
  await reader.collect();
});

const get = async (path, options) => (await fetch(servers.http + path, options)).text();
const histogram = async () =>
  (await reader.collect()).resourceMetrics.scopeMetrics.find(({ scope }) => scope.name === 'http-instrumentation')
    .metrics[0];
const inSpan = (name, fn) =>
  trace.getTracer('app').startActiveSpan(name, async (span) => {
    await fn();
    return span.spanContext();
  });

async function spans(count) {
  await until(() => expect(exporter.getFinishedSpans()).toHaveLength(count));
  return exporter.getFinishedSpans();
}

describe.each(clients)('$name', (client) => {
  test.skipIf(client.http2 && client.losesScopeInQueue)(
    "gives each attempt a span and a header under its own caller's span, also from a queue",
    async () => {
      subscribe(openTelemetrySubscriber());
      const { request, close } = client.connect({ connections: 1 });
      const hops = client.redirects ? 2 : 1;
      const headers = Object.freeze({ 'x-app': '1' });
      const path = (name) => (client.redirects ? `/redirect/1?to=/ok%3F${name}&${name}` : `/ok?${name}`);
      const parents = await Promise.all(
        [0, 1, 2].map((name) => inSpan('app', () => request(servers[client.protocol] + path(name), { headers }))),
      );

      const finished = await spans(3 * hops);
      expect(servers.received).toHaveLength(3 * hops);
      for (const { url, headers: sent } of servers.received) {
        const span = finished.find(({ attributes }) => attributes['url.full'].endsWith(url));
        const { traceId, spanId } = parents[url.at(-1)];
        expect(span.parentSpanContext.spanId).toBe(spanId);
        expect(sent.traceparent).toBe(`00-${traceId}-${span.spanContext().spanId}-01`);
        expect(span.attributes['http_instrumentation.client']).toBe(client.hook);
        expect(span.attributes['http.request.resend_count']).toBe(
          client.redirects && url.startsWith('/ok') ? 1 : undefined,
        );
      }
      await close();
    },
  );

  test("never doubles the app's own header, and adds none when silenced", async () => {
    subscribe(openTelemetrySubscriber());
    const { request, close } = client.connect();
    await request(servers[client.protocol], { headers: { TraceParent: 'mine' } });
    await silence(() => request(servers[client.protocol]));
    expect(servers.received.map(({ headers }) => headers.traceparent)).toEqual(['mine', undefined]);
    await close();
  });
});

test('a span and a histogram point follow the conventions', async () => {
  subscribe(openTelemetrySubscriber());
  await get('/users/42?token=s3cr3t');
  const port = Number(new URL(servers.http).port);
  const [span] = await spans(1);
  const required = { 'http.request.method': 'GET', 'server.address': '127.0.0.1', 'server.port': port };
  const result = { 'http.response.status_code': 200, 'network.protocol.version': '1.1' };
  const start = {
    ...{ ...required, 'url.full': `${servers.http}/users/42?token=REDACTED`, 'url.template': '/users/:id' },
    ...{ 'service.peer.name': '127.0.0.1', 'http_instrumentation.client': 'fetch' },
  };
  expect(sampled.at(-1)).toEqual(start);
  expect(span.attributes).toEqual({
    ...start,
    ...result,
    'network.peer.address': '127.0.0.1',
    'network.peer.port': port,
  });
  expect([span.name, span.kind, span.status.code]).toEqual(['GET', SpanKind.CLIENT, SpanStatusCode.UNSET]);
  const { duration } = await agent.one();
  expect(span.duration[0] * 1e3 + span.duration[1] / 1e6).toBeCloseTo(duration, 1);

  const { descriptor, dataPoints } = await histogram();
  expect([descriptor.name, descriptor.unit]).toEqual(['http.client.request.duration', 's']);
  expect(dataPoints[0].attributes).toEqual({ ...required, ...result });
  expect(dataPoints[0].value.sum).toBeCloseTo(duration / 1000, 5);
  expect(dataPoints[0].value.buckets.boundaries).toEqual([
    0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
  ]);
});

test.each([
  ['a 404', () => get('/status/404'), '404', false],
  ['a 500', () => get('/status/500'), '500', false],
  ['a refused connection', () => fetch(servers.origins.refused), 'ECONNREFUSED', true],
  ['a cut body', () => get('/cut'), 'UND_ERR_SOCKET', true],
  ['a timeout', () => get('/hang', { signal: AbortSignal.timeout(50) }), 'TimeoutError', true],
  ['too many redirects', () => get('/loop'), 'Error', true],
  [
    'a cancel',
    () => {
      const controller = new AbortController();
      arrival(servers.control, '/hang').then(() => controller.abort());
      return get('/hang', { signal: controller.signal });
    },
    undefined,
    false,
  ],
])('the error type of %s', async (_, send, type, isDescribed) => {
  subscribe(openTelemetrySubscriber());
  await send().catch(() => {});
  const { attributes, status } = (await spans((await agent.one()).count)).at(-1);
  expect(attributes['error.type']).toBe(type);
  expect([status.code, Boolean(status.message)]).toEqual([
    type ? SpanStatusCode.ERROR : SpanStatusCode.UNSET,
    isDescribed,
  ]);
});

test.each([
  ['', 'HTTP', { 'http.request.method': '_OTHER', 'http.request.method_original': 'PURGE' }],
  ['GET, PURGE', 'PURGE', { 'http.request.method': 'PURGE', 'http.request.method_original': undefined }],
])('with known methods %j, PURGE is %s', async (list, name, attributes) => {
  vi.stubEnv('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', list);
  subscribe(openTelemetrySubscriber());
  vi.unstubAllEnvs();
  await get('/', { method: 'PURGE' });
  expectShape(
    (await spans(1)).map(({ name, attributes }) => ({ name, attributes })),
    [{ name, attributes }],
  );
});

test('labelLimit bounds the hosts of every metric, and not those of spans', async () => {
  subscribe(openTelemetrySubscriber({ labelLimit: 2, extraMetrics: true }));
  const lookup = (_, { all }, done) =>
    done(null, ...(all ? [[{ address: '127.0.0.1', family: 4 }]] : ['127.0.0.1', 4]));
  const hosts = ['a.test', 'b.test', 'c.test', 'd.test'];
  for (const host of hosts) {
    const [response] = await once(http.get(servers.http.replace('127.0.0.1', host), { lookup }), 'response');
    await once(response.resume(), 'end');
  }
  const hostsOf = (list) => list.map(({ attributes }) => attributes['server.address']);
  expect(hostsOf(await spans(4))).toEqual(hosts);
  const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  for (const name of ['http.client.request.duration', 'http.client.active_requests'])
    expect(hostsOf(all.find(({ descriptor }) => descriptor.name === name).dataPoints)).toEqual([
      'a.test',
      'b.test',
      'other',
    ]);
});

test('a gRPC status other than OK makes the span an error, and a limit on tokens has attributes of its own', async () => {
  subscribe(openTelemetrySubscriber());
  const headers = { 'content-type': 'application/grpc', 'grpc-status': '14', 'x-ratelimit-remaining-tokens': '7' };
  await (await fetch(await serve((_, response) => response.writeHead(200, headers).end()))).text();
  const [{ status, attributes }] = await spans(1);
  expect(status.code).toBe(SpanStatusCode.ERROR);
  expect(attributes).toMatchObject({
    ...{ 'error.type': 'UNAVAILABLE', 'rpc.status_code': 'UNAVAILABLE', 'rpc.grpc.status_code': 14 },
    'http_instrumentation.rate_limit.tokens.remaining': 7,
  });
});

test('options add attributes, choose errors, and cap labels', async () => {
  initialize({ hosts: [{ match: '127.0.0.1', service: 'shop' }], headers: ['retry-after'] });
  subscribe(
    openTelemetrySubscriber({
      ...{ routes: true, details: true, labelLimit: 1, isErrorStatus: (status) => status >= 500 },
      spanAttributes: ({ service }) => ({ vendor: service }),
      metricAttributes: ({ client }) => ({ client }),
    }),
  );
  await get('/status/404?retry-after=1');
  await get('/second');
  const [first, second] = await spans(2);
  expect([first.name, second.name]).toEqual(['GET /status/:id', 'GET other']);
  expectShape(first.attributes, {
    ...{ vendor: 'shop', 'error.type': undefined, 'url.scheme': 'http', 'http.response.header.retry-after': ['1'] },
    ...{ 'http_instrumentation.retry_after': 1000, 'http_instrumentation.timing.wait': /\d/ },
  });
  expectShape(
    (await histogram()).dataPoints.map(({ attributes }) => attributes),
    [{ client: 'fetch', 'service.peer.name': 'shop', 'url.template': '/status/:id' }, { 'url.template': 'other' }],
  );
});

test('a callback that throws does not cost the span', async () => {
  const boom = () => JSON.parse('{');
  subscribe(openTelemetrySubscriber({ spanAttributes: boom, metricAttributes: boom, isErrorStatus: boom }));
  await get('/status/500');
  expect((await spans(1))[0].attributes['error.type']).toBe('500');
  await agent.one();
  expect(agent.warnings.splice(0)).toHaveLength(1);
});

test('propagateTo limits the headers, not the spans', async () => {
  subscribe(openTelemetrySubscriber({ propagateTo: [new URL(servers.https).host] }));
  await get(`/redirect/1?to=${servers.https}/ok`);
  await spans(2);
  expect(servers.received.map(({ headers }) => 'traceparent' in headers)).toEqual([false, true]);
  expect(() => openTelemetrySubscriber({ propagateTo: ['a.test', 'http://b'] })).toThrow('propagateTo[1]');
});

test('a request whose headers are fixed goes on unharmed', async () => {
  subscribe(openTelemetrySubscriber());
  for (const headers of [['Host', 'a.test'], { expect: '100-continue' }]) {
    await readBody((await once(http.request(servers.http, { headers }).end(), 'response'))[0]);
  }
  await spans(2);
  expect(servers.received.map(({ headers }) => headers.traceparent)).toEqual([undefined, undefined]);
});

test("HTTP/2's sensitive headers survive the copy", async () => {
  subscribe(openTelemetrySubscriber());
  const session = http2.connect(servers.h2c);
  await readBody(session.request({ 'x-secret': 'a', [http2.sensitiveHeaders]: ['x-secret'] }));
  session.close();
  expect(servers.received[0].headers[http2.sensitiveHeaders]).toEqual(['x-secret']);
  expect(servers.received[0].headers).toHaveProperty('traceparent');
});

test.each(sixClients)('a suppressed context gives $hook no span and no header', async (client) => {
  subscribe(openTelemetrySubscriber());
  const suppressed = context
    .active()
    .setValue(createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING'), true);
  const { request, close } = client.connect();
  await context.with(suppressed, () => request(servers[client.protocol]));
  await agent.one();
  expect([exporter.getFinishedSpans(), servers.received[0].headers.traceparent]).toEqual([[], undefined]);
  expect(
    (await reader.collect()).resourceMetrics.scopeMetrics.filter(({ scope }) => scope.name === 'http-instrumentation'),
  ).toEqual([]);
  await close();
});

test('instrument gives one span with no attempt, and otherwise one for each', async () => {
  subscribe(openTelemetrySubscriber());
  const parent = await inSpan('app', () =>
    instrument('native', (payload) =>
      Object.assign(payload, { method: 'GET', url: 'https://a.test/?key=x', status: 503 }),
    ),
  );
  await instrument('sdk', async () => (await get('/flaky/503')) && get('/flaky/503'));
  const [native, ...tries] = await spans(3);
  expect(native.parentSpanContext.spanId).toBe(parent.spanId);
  expectShape(native.attributes, {
    'url.full': 'https://a.test/?key=REDACTED',
    'server.port': 443,
    'error.type': '503',
  });
  expectShape(
    tries.map(({ attributes }) => attributes),
    [{ 'http_instrumentation.client': 'sdk' }, { 'http.request.resend_count': 1 }],
  );
});

test('as an Instrumentation, it starts the agent and can be turned off', async () => {
  await shutdown();
  const instrumentation = openTelemetrySubscriber();
  instrumentation.enable();
  instrumentation.enable();
  await get('/on');
  instrumentation.disable();
  await get('/off');
  await spans(1);
  expect(instrumentation.getConfig().enabled).toBe(false);
});

test('as the only subscriber, it keeps no event from a channel listener, a capture or its own wrapper', async () => {
  await shutdown();
  initialize();
  const subscriber = openTelemetrySubscriber();
  const unsubscribe = subscribe(subscriber);
  const routes = [];
  const note = ({ route }) => routes.push(route);

  diagnostics.subscribe('request.http', note);
  await get('/channel');
  diagnostics.unsubscribe('request.http', note);
  (await captureRequests(() => get('/capture'))).events.forEach(note);
  instrument('native', () => {});
  unsubscribe();
  subscribe({ ...subscriber, onEvent: note });
  await get('/wrapper');

  expect(routes).toEqual(['/channel', '/capture', '/wrapper']);
  await spans(4);
});

test('beside Prometheus, which reads no attempt, a call has one span', async () => {
  await shutdown();
  initialize();
  subscribe(prometheusSubscriber({ registry: new Registry(), routes: true }));
  subscribe(openTelemetrySubscriber());
  await get('/ok');
  await instrument('sdk', () => get('/inner'));
  expect((await spans(2)).map(({ attributes }) => attributes['url.template'])).toEqual(['/ok', '/inner']);
});

test('what an export starts later is silenced, and the app is not', async () => {
  await shutdown();
  initialize();
  const silenced = [];
  const spy = vi.spyOn(exporter, 'export').mockImplementation((_, done) => {
    setImmediate(() => silenced.push(isSilenced()));
    done({ code: 0 });
  });
  onTestFinished(() => spy.mockRestore());
  subscribe(openTelemetrySubscriber());
  for (const _ of [1, 2]) await get('/ok');
  await until(() => expect(silenced).toEqual([true, true]));
  expect(isSilenced()).toBe(false);
});

test('a callback runs in the async context of its call', async () => {
  const users = new AsyncLocalStorage();
  subscribe(openTelemetrySubscriber({ spanAttributes: () => ({ user: users.getStore() }) }));
  for (const user of 'ab') await users.run(user, () => get('/ok'));
  expect((await spans(2)).map(({ attributes }) => attributes.user)).toEqual(['a', 'b']);
});

test("an SDK's retry has its operation and resend count, and the opt-in metrics add up", async () => {
  await shutdown();
  initialize();
  subscribe(openTelemetrySubscriber({ extraMetrics: true, routes: true }));
  const collect = async () => {
    const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return Object.fromEntries(all.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints[0]]));
  };
  await collect();
  const headers = {
    'x-amz-target': 'DynamoDB_20120810.GetItem',
    'amz-sdk-invocation-id': 'a',
    'amz-sdk-request': 'attempt=2; max=3',
  };
  const request = http.request(`${servers.http}/echo`, {
    method: 'POST',
    headers: { ...headers, 'content-length': 5 },
  });
  expect((await collect())['http.client.active_requests'].value).toBe(1);
  await readBody((await once(request.end('hello'), 'response'))[0]);
  expect(await collect()).toMatchObject({
    'http.client.active_requests': { value: -1 },
    'http.client.request.body.size': { value: { sum: 5 } },
    'http.client.response.body.size': {
      value: { sum: 5 },
      attributes: { 'http_instrumentation.operation': 'GetItem' },
    },
  });
  expect(exporter.getFinishedSpans().at(-1).attributes).toMatchObject({
    'http.request.resend_count': 1,
    'http_instrumentation.operation': 'GetItem',
  });
});
