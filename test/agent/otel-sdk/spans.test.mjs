// What becomes of the spans of the app and of frameworks in the SDK that the preload starts.
import { ROOT_CONTEXT, SpanKind, trace } from '@opentelemetry/api';
import { tracing } from '@opentelemetry/sdk-node';
import { expect, test } from 'vitest';
import { compileSettings } from '../../../src/agent/describe/settings.ts';
import { toLogData } from '../../../src/agent/otel-sdk/sanitize/records.ts';
import { SanitizingProcessor } from '../../../src/agent/otel-sdk/span-processor.ts';

const { SERVER, CLIENT, INTERNAL } = SpanKind;

function setUp(options = {}) {
  const [spans, settings] = [[], compileSettings(options)];
  const host = {
    hasSpanCallback: true,
    redaction: () => settings,
    spanIn: trace.getSpan,
    add: (span) => spans.push(span),
  };
  const provider = new tracing.BasicTracerProvider({ spanProcessors: [new SanitizingProcessor(host)] });
  const starter = (scope) => (name, options, parent) =>
    provider.getTracer(scope).startSpan(name, options, parent ? trace.setSpan(ROOT_CONTEXT, parent) : ROOT_CONTEXT);
  return { spans, theirs: starter('framework'), ours: starter('http-instrumentation') };
}

function exported(name, attributes, options) {
  const { spans, theirs } = setUp(options);
  theirs(name, { attributes }).end();
  return spans[0];
}

test('ordinary attributes stay as they are', () => {
  const attributes = {
    'db.query.text': 'SELECT name FROM users WHERE id = $1',
    'gen_ai.usage.input_tokens': 1200,
    'gen_ai.request.max_tokens': 4096,
    'gen_ai.request.model': 'claude-3-5-sonnet-20241022',
    'order.id': '7f9c2ba4e88f827d616045507605853ed73b8093',
    'aws.request_id': '550e8400-e29b-41d4-a716-446655440000',
    'cache.key': 'user:7',
    'cache.hit': true,
    'error.code': 'ECONNREFUSED',
    'rpc.status_code': 'DEADLINE_EXCEEDED',
    'http.status_code': 200,
    'http.route': '/reset/:token',
    'http.request.header.accept': ['application/json'],
    'code.file.path': '/app/dist/chunk-4f9a1c77be20d3e8a5b6c4d2.js',
    'messaging.destination.name': 'orders.created',
    sizes: [1, 2],
  };
  expect(exported('GET /reset/:token', attributes)).toMatchObject({ name: 'GET /reset/:token', attributes });
});

test.each([
  ['url.full', 'https://me:pw@shop.test/a?token=abc&page=2', 'https://shop.test/a?token=REDACTED&page=2'],
  ['url.query', 'page=2&token=abc', 'page=2&token=REDACTED'],
  ['http.request.header.x_api_key', ['abc'], ['REDACTED']],
  ['db.connection_string', 'Server=db;Pwd=abc', 'REDACTED'],
  ['user.pin', 4471, 'REDACTED'],
  ['note', 'sent Bearer abcdef123456', 'sent Bearer REDACTED'],
])('%s loses its secret', (name, value, clean) => {
  expect(exported('work', { [name]: value }).attributes[name]).toEqual(clean);
});

test('a route with a secret parameter takes the place of the path, also when the app sets it on our span', () => {
  const attributes = { 'http.route': '/confirm/[token]', 'http.target': '/confirm/plum?page=2' };
  expect(exported('GET', attributes).attributes['http.target']).toBe('/confirm/[token]?page=2');

  const { spans, ours } = setUp();
  const span = ours('GET', { kind: SERVER, attributes: { 'url.path': '/confirm/plum', 'url.query': 'a=1' } });
  span.setAttributes({ 'http.route': '/confirm/[token]', 'url.query': 'token=plum' }).end();
  expect(spans[0].attributes).toMatchObject({ 'url.path': '/confirm/[token]', 'url.query': 'token=REDACTED' });
});

test("a middleware's span, which ends before the route is known, gets the route of its own request", () => {
  const { spans, ours, theirs } = setUp();
  const request = ours('GET', { kind: SERVER, attributes: { 'url.path': '/confirm/plum' } });
  const other = ours('GET', { kind: SERVER, attributes: { 'url.path': '/share/pear' } }, request);
  theirs('middleware GET /confirm/plum', { attributes: { 'http.target': '/confirm/plum?a=1' } }, request).end();
  other.setAttribute('http.route', '/share/[secret]').end();
  request.setAttribute('http.route', '/confirm/[token]').end();
  expect(spans[1]).toMatchObject({
    name: 'middleware GET /confirm/[token]',
    attributes: { 'http.target': '/confirm/[token]?a=1' },
  });
});

test('what spanAttributes adds to our CLIENT span is sanitized', () => {
  const { spans, ours } = setUp();
  ours('GET', { kind: CLIENT }).setAttribute('app.token', 'abc').end();
  expect(spans[0].attributes).toEqual({ 'app.token': 'REDACTED' });
});

test('with routesOnly, a name and a URL keep only their route, and nothing says who the user is', () => {
  const url = 'https://shop.test/users/42?q=ann';
  const attributes = { 'http.url': url, 'url.query': 'q=ann', 'client.address': '10.0.0.7' };
  const span = exported(`fetch GET ${url}`, attributes, { routesOnly: true });
  const route = 'https://shop.test/users/:id';
  expect([span.name, span.attributes]).toEqual([`fetch GET ${route}`, { 'http.url': route }]);
});

test('a long stack trace keeps its frames', () => {
  const frames = '\n    at run (/app/node_modules/some-package/dist/chunk-4f9a1c77be20d3e8a5b6c4d2.js:10:20)'.repeat(
    40,
  );
  const { attributes } = exported('work', { 'exception.stacktrace': `Error: password=abc${frames}` });
  expect(attributes['exception.stacktrace']).toBe(`Error: password=REDACTED${frames}`);
});

test('a log record that holds itself, or a huge list, is cut', () => {
  const body = { list: Array(1e5).fill('x') };
  body.self = body;
  const record = { body: [body, body], attributes: {}, instrumentationScope: { name: 'app' } };
  expect(JSON.stringify(toLogData(record, compileSettings({}))).length).toBeLessThan(50_000);
});

test("a framework's spans that repeat ours are INTERNAL, and any other keeps its kind", () => {
  const { spans, ours, theirs } = setUp();
  const http = { 'http.method': 'GET' };
  const request = ours('request', { kind: SERVER, attributes: http });
  const handler = theirs('handler', { kind: SERVER, attributes: http }, request);
  for (const [name, attributes] of [
    ['fetch', http],
    ['search', { ...http, 'db.system': 'elasticsearch' }],
  ]) {
    const outer = theirs(name, { kind: CLIENT, attributes }, handler);
    ours('attempt', { kind: CLIENT, attributes: http }, outer).end();
    outer.end();
  }
  theirs('unseen by us', { kind: CLIENT, attributes: http }, handler).end();
  request.end();
  handler.end();
  theirs('later request', { kind: SERVER, attributes: http }, request).end();
  expect(Object.fromEntries(spans.map(({ name, kind }) => [name, kind]))).toEqual({
    request: SERVER,
    handler: INTERNAL,
    fetch: INTERNAL,
    search: CLIENT,
    attempt: CLIENT,
    'unseen by us': CLIENT,
    'later request': SERVER,
  });
});
