// The `incoming` option, in process: SERVER spans for requests, and spans for jobs.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { context, createContextKey, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { core, metrics, NodeSDK, tracing } from '@opentelemetry/sdk-node';
import express from 'express';
import Fastify from 'fastify';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { initialize, shutdown, silence, subscribe, withParent } from '../../../entries/index.ts';
import { openTelemetrySubscriber } from '../../../entries/opentelemetry.ts';
import { expectShape, until, useAgent } from '../../support/agent.mjs';
import { clients } from '../../support/clients.mjs';
import { serve } from '../../support/serve.mjs';
import { startServers, tlsOptions } from '../../support/server.mjs';

// The upstream servers are in this process. Started silenced, they get no spans of their own.
const servers = {};
beforeAll(async () => void Object.assign(servers, await silence(startServers)));
beforeEach(() => servers.reset());
afterAll(() => servers.close());
const agent = useAgent();
const exporter = new tracing.InMemorySpanExporter();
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
});
beforeAll(() => sdk.start());
afterAll(() => sdk.shutdown());
beforeEach(async () => {
  exporter.reset();
  await reader.collect();
});

const CALLER = 'b'.repeat(16);
const traceOf = (user) => String(user + 1).padStart(32, 'a');
const traceParent = (user, flags = '01') => `00-${traceOf(user)}-${CALLER}-${flags}`;
const tracer = trace.getTracer('app');
const call = async (path = '/') => (await fetch(servers.http + path)).text();
const ask = (url, init) => silence(async () => (await fetch(url, init)).text());

function startTracing(options, agentOptions) {
  initialize({ parents: true, ...agentOptions });
  subscribe(openTelemetrySubscriber({ incoming: true, ...options }));
}

async function spans(count) {
  await until(() => expect(exporter.getFinishedSpans()).toHaveLength(count));
  return exporter.getFinishedSpans().map((span) => {
    const { name, kind, status, attributes, duration, parentSpanContext } = span;
    return { name, kind, status, attributes, duration, parentSpanContext, spanContext: () => span.spanContext() };
  });
}

async function durations() {
  const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  return all.find(({ descriptor }) => descriptor.name === 'http.server.request.duration');
}

/** Sends what `fetch` would refuse to, and gives the socket. */
function sendRaw(origin, ...lines) {
  const socket = net.connect(new URL(origin).port, '127.0.0.1').resume();
  onTestFinished(() => socket.destroy());
  socket.write(`${lines.join('\r\n')}\r\n\r\n`);
  return socket;
}

test.each([
  ['http', 'node:http', 'http', '1.1', (handle) => http.createServer(handle)],
  ['https', 'node:http', 'https', '1.1', (handle) => https.createServer(tlsOptions(), handle)],
  ['h2c', 'node:http2', 'http', '2', (handle) => http2.createServer(handle)],
  ['h2', 'node:http2', 'https', '2', (handle) => http2.createSecureServer(tlsOptions(), handle)],
])("on %s, each user's spans nest in that user's trace, from body events too", async (protocol, hook, ...rest) => {
  const [scheme, version, make] = rest;
  startTracing();
  const handle = (request, response) =>
    request.resume().on('end', async () => {
      tracer.startSpan('own').end();
      await call(request.url);
      response.end();
    });
  const origin = (await serve(make(handle))).replace('http', scheme);
  const client = clients.find((each) => each.hook === hook && each.protocol === protocol).connect({ connections: 2 });
  const users = [...Array(10).keys()];
  const send = (user) =>
    client.request(`${origin}/?user=${user}`, {
      method: 'POST',
      body: 'x',
      headers: { traceparent: traceParent(user) },
    });
  await silence(() => Promise.all(users.map(send)));

  const finished = await spans(3 * users.length);
  for (const user of users) {
    const own = finished.filter((span) => span.spanContext().traceId === traceOf(user));
    const server = own.find(({ kind }) => kind === SpanKind.SERVER);
    expect(server.parentSpanContext.spanId).toBe(CALLER);
    expectShape(server.attributes, {
      ...{ 'url.query': `user=${user}`, 'url.scheme': scheme, 'network.protocol.version': version },
      ...{ 'http.response.status_code': 200, 'client.address': '127.0.0.1', 'server.address': '127.0.0.1' },
      'http_instrumentation.outcome': undefined,
    });
    const children = own.filter((span) => span.parentSpanContext.spanId === server.spanContext().spanId);
    expect(children.map(({ name }) => name)).toEqual(['own', 'GET']);
    expect(children[1].attributes['url.full']).toMatch(`user=${user}`);
  }
  await client.close();
});

test('a request that makes no call has a span and a point that follow the conventions', async () => {
  startTracing();
  const origin = await serve(express().get('/orders/:number', (_, response) => response.status(503).end()));
  await ask(`${origin}/orders/first?page=2`, { headers: { 'user-agent': 'probe/1.0' } });
  const [span] = await spans(1);
  const labels = {
    ...{ 'http.request.method': 'GET', 'http.route': '/orders/:number', 'http.response.status_code': 503 },
    ...{ 'error.type': '503', 'url.scheme': 'http', 'network.protocol.version': '1.1' },
  };
  expect([span.name, span.kind, span.status]).toEqual(['GET /orders/:number', SpanKind.SERVER, { code: 2 }]);
  expect(span.attributes).toEqual({
    ...{ ...labels, 'url.path': '/orders/first', 'url.query': 'page=2', 'user_agent.original': 'probe/1.0' },
    ...{ 'server.address': '127.0.0.1', 'server.port': Number(new URL(origin).port), 'client.address': '127.0.0.1' },
    ...{ 'network.peer.address': '127.0.0.1', 'network.peer.port': expect.any(Number) },
  });
  const { descriptor, dataPoints } = await durations();
  expect([descriptor.unit, dataPoints.map(({ attributes }) => attributes)]).toEqual(['s', [labels]]);
  expect(dataPoints[0].value.sum).toBeCloseTo(span.duration[0] + span.duration[1] / 1e9, 5);
});

test('no part of a raw path becomes a name or a route, and a 404 is no error', async () => {
  startTracing();
  const items = express.Router().get('/:item', (_, response) => response.end());
  const origin = await serve(
    express()
      .use(/^\/any\/\w+/, items)
      .use('/api', items),
  );
  for (const path of ['/api/hat', '/API/hat', '/any/word/hat', '/missing']) await ask(origin + path);
  const finished = await spans(4);
  expect(finished.map(({ name, attributes, status }) => [name, attributes['http.route'], status.code])).toEqual([
    ['GET /api/:item', '/api/:item', SpanStatusCode.UNSET],
    ['GET /api/:item', '/api/:item', SpanStatusCode.UNSET],
    ['GET', undefined, SpanStatusCode.UNSET],
    ['GET', undefined, SpanStatusCode.UNSET],
  ]);
});

test('tracestate in several lines, baggage and the choice not to sample go on to the next service', async () => {
  startTracing();
  const origin = await serve((_, response) => call().then(() => response.end()));
  const headers = [`TraceParent: ${traceParent(0, '00')}`, 'tracestate: a=1', 'tracestate: b=2', 'baggage: tier=gold'];
  sendRaw(origin, 'GET / HTTP/1.1', 'Host: shop', ...headers);
  await agent.one();
  const traceparent = new RegExp(`^00-${traceOf(0)}-(?!${CALLER}).*-00$`);
  expectShape(servers.received[0].headers, { traceparent, tracestate: 'a=1,b=2', baggage: 'tier=gold' });
  await until(async () => expect((await durations())?.dataPoints).toHaveLength(1));
  expect(exporter.getFinishedSpans()).toEqual([]);
});

test("a request starts its own trace, whatever span was active at `listen`, and the log's traceId names it", async () => {
  startTracing();
  const key = createContextKey('tool');
  const baggage = propagation.createBaggage({ from: { value: 'boot' } });
  const boot = propagation.setBaggage(trace.setSpan(context.active(), tracer.startSpan('boot')), baggage);
  const handle = (_, response) => call().then(() => response.end(context.active().getValue(key)));
  expect(await ask(await context.with(boot.setValue(key, 'kept'), () => serve(handle)))).toBe('kept');
  const [, server] = await spans(2);
  expect([server.parentSpanContext, servers.received[0].headers.baggage]).toEqual([undefined, undefined]);
  expect((await agent.one()).parent.traceId).toBe(server.spanContext().traceId);
});

test("a framework's instrumentation finds the span in RPCMetadata, and its route is used", async () => {
  startTracing();
  const origin = await serve((_, response) => {
    const metadata = core.getRPCMetadata(context.active());
    metadata.route = '/own/:route';
    response.end(String(metadata.type === core.RPCType.HTTP && metadata.span === trace.getActiveSpan()));
  });
  expect(await ask(origin)).toBe('true');
  expectShape(await spans(1), [{ name: 'GET /own/:route', attributes: { 'http.route': '/own/:route' } }]);
});

describe("a stranger's text", () => {
  const TOKEN = `ghp_${'aB3dE5gH7j'.repeat(4).slice(0, 36)}`;

  test('is sanitized and bounded', async () => {
    startTracing();
    const origin = await serve(express().post(`/hooks/${TOKEN}/:event`, (_, response) => response.end()));
    const hostile = [`User-Agent: ${TOKEN} ${'long '.repeat(900)}`, 'X-Forwarded-For: <script>', `Host: ${TOKEN}.test`];
    sendRaw(origin, `POST /hooks/${TOKEN}/push?password=hunter2&${'a=b&'.repeat(900)} HTTP/1.1`, ...hostile);
    const [{ name, attributes }] = await spans(1);
    expect(JSON.stringify([name, attributes])).not.toMatch(/aB3dE5gH7j|hunter2|script/i);
    expectShape(attributes, {
      ...{ 'url.path': '/hooks/REDACTED/push', 'http.route': '/hooks/REDACTED/:event', 'client.address': '127.0.0.1' },
      ...{ 'url.query': /^password=REDACTED.{2031}$/, 'user_agent.original': /^REDACTED.{504}$/ },
    });
  });

  test.each([
    [['Forwarded: for="[2001:db8::1]:4711";host=shop.test;proto=https, for=10.0.0.2'], '2001:db8::1', 'shop.test', 443],
    [['X-Forwarded-For: 10.0.0.1:80, 10.0.0.2', 'X-Forwarded-Host: Shop.test:8443'], '10.0.0.1', 'shop.test', 8443],
    [['X-Forwarded-Host: shop.test'], '127.0.0.1', 'shop.test', undefined],
    [['X-Forwarded-For: 999.0.0.1'], '127.0.0.1', '::1', 80],
    [['X-Forwarded-Host: user:pass@shop.test'], '127.0.0.1', undefined, undefined],
  ])('behind a proxy that sends %j', async (headers, ...expected) => {
    startTracing();
    sendRaw(await serve(), 'PURGE / HTTP/1.1', 'Host: [::1]', ...headers);
    const [{ name, attributes }] = await spans(1);
    expect(['client.address', 'server.address', 'server.port'].map((key) => attributes[key])).toEqual(expected);
    expect([name, attributes['http.request.method'], attributes['http.request.method_original']]).toEqual([
      ...['HTTP', '_OTHER', 'PURGE'],
    ]);
  });

  test('with routesOnly says nothing of the user', async () => {
    startTracing({}, { routesOnly: true });
    const origin = await serve(express().get('/users/:name', (_, response) => response.end()));
    for (const path of ['/users/ada?q=ada', '/mail/ada@example.com'])
      await ask(origin + path, { headers: { 'user-agent': 'ada', 'x-forwarded-for': '10.1.2.3' } });
    const attributes = (await spans(2)).map((span) => span.attributes);
    expect(attributes.map((each) => each['url.path'])).toEqual(['/users/:name', '/mail/:id']);
    expect(JSON.stringify(attributes)).not.toMatch(/ada|10\.1\.2\.3|peer/);
  });
});

test('ignoreIncoming leaves out the request, its point and the spans of its calls, but not their events', async () => {
  startTracing({ ignoreIncoming: ['/health', '/jobs/:id/status', '/assets/*'] });
  const origin = await serve((request, response) =>
    request.resume().on('end', () => call().then(() => response.end())),
  );
  const traced = ['/healthy', '/health/deep', '/jobs/a/b/status'];
  for (const path of ['/health?full=1', '/health/', '/jobs/a/status', '/assets/a/b.css', ...traced])
    await ask(origin + path, { method: 'POST', body: 'x' });
  await agent.take(7);
  expect((await spans(6)).flatMap(({ attributes }) => attributes['url.path'] ?? [])).toEqual(traced);
  expect((await durations()).dataPoints[0].value.count).toBe(3);
});

test('ignoreIncoming does not cover a path that climbs out of its template', async () => {
  startTracing({ ignoreIncoming: ['/assets/*'] });
  const origin = await serve((_, response) => response.end());
  const climbing = ['/assets/../admin', '/assets/%2E%2e/admin', '/assets/..%2fadmin', '/assets/a\\..\\..'];
  for (const path of ['/assets/%5B...slug%5D/a..b.js', ...climbing])
    await once(sendRaw(origin, `GET ${path} HTTP/1.1`, 'Host: shop', 'Connection: close'), 'close');
  expect((await spans(4)).map(({ attributes }) => attributes['url.path'])).toEqual(climbing);
});

test('a path is left out where its route names a parameter as a secret', async () => {
  startTracing({}, { redact: ['invite'] });
  const hidden = ['/reset/:token', '/users/:id/keys/:apiKey', '/join/:invite'];
  const app = express();
  for (const route of [...hidden, '/token/:id']) app.get(route, (_, response) => response.end());
  const origin = await serve(app);
  for (const path of ['/reset/plum', '/users/7/keys/plum', '/join/plum', '/token/7']) await ask(origin + path);
  expect((await spans(4)).map(({ attributes }) => attributes['url.path'])).toEqual([...hidden, '/token/7']);
});

test("a caller's baggage that no header may hold is dropped without a warning", async () => {
  startTracing();
  const warn = vi.spyOn(process, 'emitWarning');
  onTestFinished(() => warn.mockRestore());
  const origin = await serve((_, response) => call().then(() => response.end()));
  await ask(origin, { headers: { traceparent: traceParent(0), baggage: 'a=1;\xe9' } });
  expectShape(servers.received[0].headers, { traceparent: new RegExp(traceOf(0)), baggage: undefined });
  expect(warn).not.toHaveBeenCalled();
});

test.each([['health'], [/health/], ['/a/*/b'], ['/health?full=1']])('ignoreIncoming refuses %s', (entry) => {
  expect(() => openTelemetrySubscriber({ ignoreIncoming: ['/ok', entry] })).toThrow('ignoreIncoming[1] must be a path');
});

test('a client that leaves ends the span with no status, and shutdown() ends those still open', async () => {
  startTracing();
  const server = http.createServer();
  const origin = await serve(server);
  const socket = sendRaw(origin, 'GET /left HTTP/1.1', 'Host: shop');
  await once(server, 'request');
  socket.destroy();
  await spans(1);
  sendRaw(origin, 'GET /open HTTP/1.1', 'Host: shop');
  const [, response] = await once(server, 'request');
  withParent('job', () => new Promise(() => {}));
  await shutdown();
  await once(response.end(), 'finish');
  const ending = (outcome) => ({
    status: { code: SpanStatusCode.UNSET },
    attributes: { 'http_instrumentation.outcome': outcome, 'http.response.status_code': undefined },
  });
  expectShape(await spans(3), ['aborted', 'unfinished', 'unfinished'].map(ending));
});

test('a server span that another tool has made is the only one, and two subscribers make one', async () => {
  startTracing();
  subscribe(openTelemetrySubscriber({ incoming: true }));
  const server = http.createServer((_, response) => response.end());
  const origin = await serve(server);
  await ask(origin);
  await spans(1);
  const { emit } = server;
  server.emit = (name, ...args) =>
    name === 'request'
      ? tracer.startActiveSpan('theirs', { kind: SpanKind.SERVER }, (span) => {
          args[1].on('close', () => span.end());
          return emit.call(server, name, ...args);
        })
      : emit.call(server, name, ...args);
  await ask(origin);
  expect((await spans(2)).map(({ name }) => name)).toEqual(['GET', 'theirs']);
});

test("Fastify's inject is a span beneath the request that makes it", async () => {
  startTracing();
  const app = Fastify()
    .get('/outer/:a', async () => (await app.inject('/inner/b')).body)
    .get('/inner/:b', () => 'ok');
  await ask(`${await serve((await app.ready()).server)}/outer/a`);
  const [inner, outer] = await spans(2);
  expect([inner.name, outer.name]).toEqual(['GET /inner/:b', 'GET /outer/:a']);
  expect(inner.parentSpanContext.spanId).toBe(outer.spanContext().spanId);
});

test("the handler's stack keeps as many of Node's frames as without tracing", async () => {
  const origin = await serve((_, response) => {
    const nest = (depth) => (depth === 0 ? new Error().stack : nest(depth - 1));
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = limit - original + 7;
    response.end(String(nest(3).match(/node:(?:_|internal\/)http/g)?.length));
    Error.stackTraceLimit = limit;
  });
  const original = Error.stackTraceLimit;
  const bare = await ask(origin);
  startTracing();
  expect([bare, await ask(origin)]).toEqual(['1', '1']);
});

describe('a job', () => {
  test('is a span that its calls share, also with parents off', async () => {
    startTracing({}, { parents: false });
    expect(await withParent('mail ada@example.com', async () => (await call('/a')) + (await call('/b')))).toBe('okok');
    const [first, second, job] = await spans(3);
    expect([job.name, job.kind, job.status.code]).toEqual(['mail REDACTED', SpanKind.INTERNAL, SpanStatusCode.UNSET]);
    for (const { parentSpanContext } of [first, second]) expect(parentSpanContext).toEqual(job.spanContext());
    expect((await agent.take(2))[0].parent.traceId).toBe(job.spanContext().traceId);
  });

  test('that fails is an error, with a sanitized message', async () => {
    startTracing();
    const rejected = withParent('rejects', () => Promise.reject(new RangeError('no https://a.test/?token=s3cr3t')));
    await expect(rejected).rejects.toThrow('s3cr3t');
    expect(() => withParent('throws', () => JSON.parse('{'))).toThrow(SyntaxError);
    expectShape(await spans(2), [
      { status: { code: 2, message: 'no https://a.test/?token=REDACTED' }, attributes: { 'error.type': 'RangeError' } },
      { status: { code: 2 }, attributes: { 'error.type': '_OTHER' } },
    ]);
  });
});

test('without `incoming`, or when silenced, requests and jobs give no span', async () => {
  initialize({ parents: true });
  const unsubscribe = subscribe(openTelemetrySubscriber());
  await ask(await serve((_, response) => withParent('job', call).then(() => response.end())));
  unsubscribe();
  startTracing();
  await ask(await silence(() => withParent('quiet', serve)));
  expectShape(await spans(1), [{ kind: SpanKind.CLIENT, parentSpanContext: undefined }]);
});

test.each([
  [`00-${traceOf(0)}-${CALLER}-01-more`, undefined],
  [`01-${traceOf(0)}-${CALLER}-01-more`, traceOf(0)],
])("the parent's traceId for %s", async (traceparent, traceId) => {
  initialize({ parents: true });
  await ask(await serve((_, response) => call().then(() => response.end())), { headers: { traceparent } });
  expect((await agent.one()).parent.traceId).toBe(traceId);
});
