// The SDK that the preload starts, in both supported versions: its last export in each protocol, and its settings.
import { EventEmitter, once } from 'node:events';
import { cpSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import grpc from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { appFolder } from '../support/apps.mjs';
import { ROOT } from '../support/child.mjs';
import { otlpEnv, startCollector } from '../support/collector.mjs';
import { nodeMajor } from '../support/libraries.mjs';
import { withSdk } from '../support/sdk.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const { TEST_KEY: key, TEST_CERT: cert, NODE_EXTRA_CA_CERTS: certFile } = process.env;

/** Keeps each request with its body as text, in which names can be found in any of the encodings. */
async function startRawCollector(server = http.createServer()) {
  const requests = [];
  server.on('request', async (request, response) => {
    const bytes = await buffer(request);
    const body = String(request.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
    requests.push({ path: request.url, headers: request.headers, body });
    response.end();
  });
  return { requests, origin: await serve(server) };
}

async function startGrpcCollector() {
  const [server, requests] = [new grpc.Server(), []];
  for (const service of ['trace.v1.TraceService', 'metrics.v1.MetricsService']) {
    const handle = ({ metadata, request }, done) => {
      requests.push({ service, headers: metadata.getMap(), body: request });
      done(null, '');
    };
    server.register(`/opentelemetry.proto.collector.${service}/Export`, handle, Buffer.from, String, 'unary');
  }
  onTestFinished(() => server.forceShutdown());
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  return { requests, origin: `http://127.0.0.1:${port}` };
}

const SHA = '9f7bdd5c1e04a8b36d27f90ce5a41b83d6072e1f';
const SDKS = [['0.223', 'node_modules'], ...(nodeMajor >= 22 ? [['0.302', 'test/matrix/node_modules']] : [])];

describe.each(SDKS)('sdk-node %s', (version, packages) => {
  /** A copy of the package finds its peers in the given folder. */
  function play(source, env, files = {}) {
    const cwd = appFolder(files, packages);
    for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
    writeFileSync(join(cwd, 'key.pem'), key);
    const api = `const api = require('@opentelemetry/api'), get = async (...args) => (await fetch(...args)).text();`;
    return withSdk(`${api} (async () => { ${source} })()`, env, { cwd }).done;
  }

  test("its exports are not the app's calls, also when the app's own span or flush starts them", async () => {
    const { requests, origin } = await startRawCollector();
    const source = `
      require('http-instrumentation').subscribe(({ route }) => console.log(route));
      api.trace.getTracer('app').startSpan('work').end();
      await api.trace.getTracerProvider().getDelegate().forceFlush();
      await get('${servers.http}/orders');
      await api.metrics.getMeterProvider().forceFlush();
      await get('${servers.http}/later');
      process.exit();`;
    const { stdout } = await play(source, { OTEL_EXPORTER_OTLP_ENDPOINT: origin });
    expect(requests.slice(0, 2).map(({ path }) => path)).toEqual(['/v1/traces', '/v1/metrics']);
    expect(stdout).toBe('/orders\n/later\n');
  });

  const callAndExit = () => `await get('${servers.http}/orders'); process.exit(4);`;
  const VARIABLES = {
    OTEL_EXPORTER_OTLP_HEADERS: 'api-key=a%20b==, team=all',
    OTEL_EXPORTER_OTLP_TRACES_HEADERS: 'team=traces',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
  };
  const SPANS = { headers: { 'api-key': 'a b==', team: 'traces' }, body: expect.stringContaining('/orders') };
  const METRICS = { headers: { team: 'all' }, body: expect.stringContaining('http.client.request.duration') };

  test('process.exit() exports protobuf, compressed, over mutual TLS', async () => {
    const { requests, origin } = await startRawCollector(
      https.createServer({ key, cert, ca: cert, requestCert: true }),
    );
    const result = await play(callAndExit(), {
      ...VARIABLES,
      NODE_EXTRA_CA_CERTS: '',
      OTEL_EXPORTER_OTLP_ENDPOINT: `${origin.replace('http', 'https')}/base`,
      OTEL_EXPORTER_OTLP_CERTIFICATE: certFile,
      OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE: certFile,
      OTEL_EXPORTER_OTLP_CLIENT_KEY: 'key.pem',
    });
    expect(result).toMatchObject({ code: 4, stderr: '' });
    const sorted = requests.toSorted((a, b) => a.path.localeCompare(b.path));
    expect(sorted).toMatchObject([
      { path: '/base/v1/metrics', ...METRICS },
      { path: '/base/v1/traces', ...SPANS },
    ]);
    expect(sorted[1].headers).toMatchObject({ 'content-type': 'application/x-protobuf', 'content-encoding': 'gzip' });
  });

  test('the spans of one scope are exported under it once', async () => {
    const { requests, origin } = await startRawCollector();
    const source = `for (const name of 'abc') api.trace.getTracer('the-scope').startSpan(name).end();`;
    await play(source, { OTEL_EXPORTER_OTLP_ENDPOINT: origin });
    expect(requests[0].body.match(/the-scope/g)).toHaveLength(1);
  });

  test('process.exit() exports by gRPC', async () => {
    const { requests, origin } = await startGrpcCollector();
    const env = { ...VARIABLES, OTEL_EXPORTER_OTLP_ENDPOINT: origin, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' };
    expect(await play(callAndExit(), env)).toMatchObject({ code: 4, stderr: '' });
    expect(requests.toSorted((a, b) => a.service.localeCompare(b.service))).toMatchObject([METRICS, SPANS]);
  });

  test('process.exit() exports to Zipkin, to the console, and the log records of the app', async () => {
    const { requests, origin } = await startRawCollector();
    const logs = version === '0.223' ? `require('@opentelemetry/api-logs').logs` : 'api.logs';
    const result = await play(`${logs}.getLogger('app').emit({ body: 'goodbye' }); ${callAndExit()}`, {
      OTEL_TRACES_EXPORTER: 'zipkin',
      OTEL_METRICS_EXPORTER: 'console',
      OTEL_BLRP_SCHEDULE_DELAY: '600000',
      OTEL_EXPORTER_ZIPKIN_ENDPOINT: `${origin}/zipkin`,
      OTEL_EXPORTER_OTLP_ENDPOINT: origin,
    });
    expect(result).toMatchObject({ code: 4, stderr: '', stdout: METRICS.body });
    const bodies = Object.fromEntries(requests.map(({ path, body }) => [path, body]));
    expect(JSON.parse(bodies['/zipkin'])).toMatchObject([{ kind: 'CLIENT', name: 'GET' }]);
    expect(bodies['/v1/logs']).toContain('goodbye');
  });

  test('a batch in flight is not sent again, and does not hold up the later ones', async () => {
    const names = [];
    let onFirstBatch;
    const hasFirstBatch = new Promise((resolve) => {
      onFirstBatch = resolve;
    });
    const origin = await serve(async (request, response) => {
      if (request.url === '/wait') return hasFirstBatch.then(() => response.end());
      const { resourceSpans } = JSON.parse(await buffer(request));
      names.push(...resourceSpans[0].scopeSpans[0].spans.map(({ name }) => name));
      // The first batch is never answered.
      return names.length === 1 ? onFirstBatch() : response.end('{}');
    });
    const result = await play(
      `const span = (name) => api.trace.getTracer('app').startSpan(name).end();
      const flush = () => void api.trace.getTracerProvider().getDelegate().forceFlush();
      span('sent'); flush();
      await require('http-instrumentation').silence(() => get('${origin}/wait'));
      span('begun'); flush(); span('queued'); process.exit();`,
      { OTEL_EXPORTER_OTLP_ENDPOINT: origin, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },
    );
    expect(names.sort()).toEqual(['begun', 'queued', 'sent']);
    expect(result.stderr).toMatch(/^http-instrumentation: 1 span may be lost.*\n$/);
  });

  test('a batch is sent again after a pause of more than 3 s, and a short metric interval is taken', async () => {
    const [traces, collector] = [[], new EventEmitter()];
    const arrived = once(collector, 'arrived');
    const origin = await serve(async (request, response) => {
      if (request.url === '/wait') return arrived.then(() => response.end());
      if (request.url !== '/v1/traces') return response.end();
      if (traces.push(String(await buffer(request))) === 1) return response.writeHead(503, { 'retry-after': 3 }).end();
      response.end(() => collector.emit('arrived'));
    });
    const result = await play(
      `api.trace.getTracer('app').startSpan('work').end(); await require('http-instrumentation').silence(() => get('${origin}/wait'));`,
      { OTEL_EXPORTER_OTLP_ENDPOINT: origin, OTEL_BSP_SCHEDULE_DELAY: '1', OTEL_METRIC_EXPORT_INTERVAL: '500' },
    );
    expect([result.stderr, traces]).toEqual(['', [expect.stringContaining('work'), traces[0]]]);
  });

  test.each([
    ['takes its time', (response) => setTimeout(() => response.end(), 1200), 'await flush();', 1],
    ['never answers', () => {}, '', 1],
    ['asks for a long pause', (response) => response.writeHead(503, { 'retry-after': 500 }).end(), '', 2],
  ])('a collector that %s starts no thread, holds no process, and gets each span', async (_, answer, flush, count) => {
    const [traces, collector] = [[], new EventEmitter()];
    const arrived = once(collector, 'arrived');
    const origin = await serve(async (request, response) => {
      if (request.url === '/wait') return arrived.then(() => response.end());
      if (request.url !== '/v1/traces' || traces.push(String(await buffer(request))) > 1) return response.end();
      answer(response);
      collector.emit('arrived');
    });
    const result = await play(
      `const { flush, silence } = require('http-instrumentation');
      process.on('worker', () => console.log('a thread'));
      api.trace.getTracer('app').startSpan('work').end(); ${flush}
      await silence(() => get('${origin}/wait'));`,
      { OTEL_EXPORTER_OTLP_ENDPOINT: origin, OTEL_BSP_SCHEDULE_DELAY: '1', OTEL_EXPORTER_OTLP_TIMEOUT: '600000' },
    );
    expect([result.code, result.stdout, result.stderr]).toEqual([0, '', '']);
    expect(traces).toEqual(Array(count).fill(expect.stringContaining('work')));
  });

  test('with no permission for a thread, flush() exports, and the loss at exit is told', async () => {
    const { spans, env } = await startCollector();
    const permission = nodeMajor >= 22 ? '--permission' : '--experimental-permission';
    const { stderr } = await play(
      `const span = (name) => api.trace.getTracer('app').startSpan(name).end();
      span('flushed'); await require('http-instrumentation').flush(); span('late'); process.exit();`,
      { ...env, NODE_OPTIONS: `${permission} --allow-fs-read=* ${nodeMajor >= 25 ? '--allow-net' : ''}` },
    );
    expect(spans.map(({ name }) => name)).toEqual(['flushed']);
    expect(stderr).toContain('1 span was lost, because the export at exit failed: it needs --allow-worker');
  });

  test('a mock of node:http gets no export', async () => {
    const { spans, env } = await startCollector();
    const { stdout } = await play(
      `require('node:http').request = () => console.log('mocked'); require('node:module').syncBuiltinESMExports();
      api.trace.getTracer('app').startSpan('work').end(); await require('http-instrumentation').flush();`,
      env,
    );
    expect([stdout, spans.length]).toEqual(['', 1]);
  });

  test("no secret leaves in the app's spans, metrics, log records or resource", async () => {
    const { requests, origin } = await startRawCollector();
    const logs = version === '0.223' ? `require('@opentelemetry/api-logs').logs` : 'api.logs';
    const source = `const url = 'https://vendor.test/prices?page=2&api_key=s3cr3t', tracer = api.trace.getTracer('app');
      const linked = tracer.startSpan('linked'), meter = api.metrics.getMeter('app');
      const span = tracer.startSpan('fetch ' + url, { attributes: { 'http.url': url, 'user.password': 's3cr3t', tenant: 's3cr3t' },
        links: [{ context: linked.spanContext(), attributes: { link: url } }] });
      span.recordException(new Error('no answer from ' + url));
      span.addEvent('got ' + url, { list: [url] }).setStatus({ code: 2, message: url }).end();
      meter.createCounter('orders').add(1, { counted: url });
      meter.createObservableGauge('depth').addCallback((gauge) => gauge.observe(1, { observed: url }));
      ${logs}.getLogger('app').emit({ body: { said: url, deep: { token: 's3cr3t' } }, attributes: { logged: url } });
      await require('http-instrumentation').shutdown();`;
    const env = {
      ...otlpEnv(origin),
      HTTP_INSTRUMENTATION_CONFIG: 'c.json',
      OTEL_RESOURCE_ATTRIBUTES: `db.password=s3cr3t,service.version=${SHA}`,
    };
    expect(await play(source, env, { 'c.json': '{ "redact": ["tenant"] }' })).toMatchObject({ code: 0, stderr: '' });
    const exported = requests.map(({ body }) => body).join();
    expect(exported).not.toContain('s3cr3t');
    // The name, URL, link, message, stack, event, list, status, counter, gauge, body and the record's attribute.
    expect(exported.match(/prices\?page=2&api_key=REDACTED/g)).toHaveLength(12);
    expect(exported).toContain(SHA);
  });

  test("a script that runs out of work exports its gauges, and hears 'beforeExit' once", async () => {
    const { requests, origin } = await startRawCollector();
    const result = await play(
      `api.metrics.getMeter('app').createObservableGauge('queue.length').addCallback((gauge) => gauge.observe(7));
      process.on('beforeExit', () => console.log('idle'));`,
      { OTEL_EXPORTER_OTLP_ENDPOINT: origin },
    );
    expect(result).toMatchObject({ code: 0, stdout: 'idle\n', stderr: '' });
    expect(requests).toMatchObject([{ body: expect.stringContaining('queue.length') }]);
  });

  test.each([
    [{ parents: true, opentelemetry: { propagateTo: ['/^other/'], routes: true } }, 'undefined', ['GET', 'GET /in']],
    [{ parents: true, opentelemetry: { incoming: false } }, 'string', ['GET']],
  ])("the config file %j sets the spans, and the operator's resource attributes win", async (config, header, names) => {
    const { spans, resources, env } = await startCollector();
    const { stdout } = await play(
      `const server = require('node:http').createServer((request) => { console.log(typeof request.headers.traceparent); process.exit(); });
      server.listen(0, '127.0.0.1', () => get('http://127.0.0.1:' + server.address().port + '/in'));`,
      { ...env, HTTP_INSTRUMENTATION_CONFIG: 'c.json', OTEL_RESOURCE_ATTRIBUTES: 'host.name=h,service.instance.id=i' },
      { 'c.json': JSON.stringify(config) },
    );
    expect([stdout, spans.map(({ name }) => name).sort()]).toEqual([`${header}\n`, names]);
    expect(resources).toMatchObject([{ 'host.name': 'h', 'service.instance.id': 'i' }]);
  });

  test("the app's own SDK gets the spans, also of a tracer from before it started", async () => {
    const [ours, theirs] = [await startCollector(), await startCollector()];
    const { stderr } = await play(
      `const early = api.trace.getTracer('early'), span = (name) => early.startSpan(name).end();
      span('before');
      process.env.OTEL_EXPORTER_OTLP_ENDPOINT = '${theirs.env.OTEL_EXPORTER_OTLP_ENDPOINT}';
      const sdk = new (require('@opentelemetry/sdk-node').NodeSDK)(); sdk.start();
      span('after'); await get('${servers.http}'); await sdk.shutdown();`,
      ours.env,
    );
    expect([ours, theirs].map(({ spans }) => spans.map(({ name }) => name))).toEqual([['before'], ['after', 'GET']]);
    expect(theirs.metrics).toHaveLength(1);
    expect(stderr.match(/HTTP_INSTRUMENTATION_OTEL=api/g)).toHaveLength(1);
  });
});
