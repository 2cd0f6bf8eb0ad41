// What observes the requests. Each mode starts before any client is loaded. `reported` counts what it saw.
import { AsyncLocalStorage } from 'node:async_hooks';
import diagnostics from 'node:diagnostics_channel';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { exportTo, startDatadog, startOfficial, startOfficialOtlp, startSdk, startSentry } from './peers.cjs';

const require = createRequire(import.meta.url);
const agent = () => require('http-instrumentation');

function counting(options, copy = agent()) {
  let events = 0;
  copy.initialize(options);
  copy.subscribe(() => events++);
  return { reported: () => events };
}

function takeCallCount(file) {
  const text = readFileSync(file, 'latin1');
  rmSync(file);
  const counted = [...text.matchAll(/^\{"event":"request\.http\.totals",.*?"calls":(\d+)/gm)];
  return counted.reduce((sum, [, calls]) => sum + Number(calls), text.split('{"event":"request.http",').length - 1);
}

function logging({ folder, parents = false }, options) {
  const file = join(folder, `${process.pid}.jsonl`);
  const { initialize, logSubscriber, shutdown, subscribe } = agent();
  initialize({ parents });
  subscribe(logSubscriber({ file, ...options }));
  return { reported: () => shutdown().then(() => takeCallCount(file)) };
}

/** The span, header and histogram point of this agent, made by hand with no hook at all. */
function spansByHand({ origins, client }) {
  const { reported } = startSdk([]);
  const { context, metrics, propagation, SpanKind, trace } = require('@opentelemetry/api');
  const tracer = trace.getTracer('bench');
  const histogram = metrics.getMeter('bench').createHistogram('http.client.request.duration', { unit: 's' });
  const port = Number(new URL(origins.http).port);
  const wrap = (send) => async (path) => {
    const startedAt = performance.now();
    const attributes = {
      ...{ 'http.request.method': 'GET', 'http_instrumentation.client': client, 'url.full': origins.http + path },
      ...{
        'server.address': '127.0.0.1',
        'server.port': port,
        'service.peer.name': '127.0.0.1',
        'url.template': '/v1/users/:id/orders',
      },
    };
    const span = tracer.startSpan('GET', { kind: SpanKind.CLIENT, attributes });
    const headers = {};
    propagation.inject(trace.setSpan(context.active(), span), headers);
    await send(path, headers);
    span.setAttributes({
      'http.response.status_code': 200,
      'network.protocol.version': '1.1',
      'network.peer.address': '127.0.0.1',
      'network.peer.port': port,
    });
    span.end();
    histogram.record((performance.now() - startedAt) / 1000, {
      'http.request.method': 'GET',
      'server.address': '127.0.0.1',
      'server.port': port,
      'http.response.status_code': 200,
      'network.protocol.version': '1.1',
    });
  };
  return { reported, wrap };
}

const FLOOR_CHANNELS = {
  starts: ['http.client.request.start', 'http2.client.stream.start', 'undici:request:create'],
  others: [
    'http.client.response.finish',
    'http2.client.stream.close',
    'undici:request:headers',
    'undici:request:trailers',
  ],
};

/**
 * `covers` says whether the mode sees a client at all, `silent` that it must report nothing, and `sends` that the sink
 * counts its calls. Its cost is given as a share of what `peer` adds.
 */
export const MODES = {
  bare: { label: 'bare', start: () => ({}) },
  control: { label: 'bare again', start: () => ({}) },
  channels: {
    label: 'channel listeners',
    covers: (client) => client !== 'node:http2' || Number.parseInt(process.versions.node, 10) > 20,
    start() {
      let starts = 0;
      for (const name of FLOOR_CHANNELS.starts) diagnostics.subscribe(name, () => starts++);
      for (const name of FLOOR_CHANNELS.others) diagnostics.subscribe(name, () => {});
      return { reported: () => starts };
    },
  },
  storage: {
    label: 'bare, in an `AsyncLocalStorage`',
    start() {
      const storage = new AsyncLocalStorage();
      return { around: (fn) => storage.run({}, fn) };
    },
  },
  idle: { label: 'agent, no listener', start: () => agent().initialize() ?? {} },
  silenced: { label: 'agent, in `silence`', silent: true, start: () => ({ ...counting(), around: agent().silence }) },
  counting: { label: 'agent, counting', start: () => counting() },
  rules: {
    label: 'agent, counting, 500 host rules',
    start: () =>
      counting({
        hosts: Array.from({ length: 500 }, (_, index) => ({ match: `*.host${index}.test`, service: `s${index}` })),
      }),
  },
  caller: { label: 'agent, counting, `caller`', start: () => counting({ caller: true }) },
  released: {
    label: 'the last release, counting',
    start: ({ folder }) => counting({}, require(join(folder, 'released'))),
  },
  log: {
    label: 'agent, JSON log',
    start: (setup) => logging(setup),
  },
  sampledLog: {
    label: 'agent, JSON log sampled at 0.01',
    start: (setup) => logging(setup, { sample: 0.01 }),
  },
  errorLog: {
    label: 'agent, JSON log at level `error`',
    silent: true,
    start: (setup) => logging(setup, { level: 'error' }),
  },
  prometheus: {
    label: 'agent, Prometheus',
    start({ parents = false }) {
      agent().initialize({ parents });
      agent().subscribe(require('http-instrumentation/prometheus').prometheusSubscriber({ routes: true }));
      const count = (text) =>
        [...text.matchAll(/_seconds_count.* (\d+)/g)].reduce((sum, [, calls]) => sum + Number(calls), 0);
      return { reported: () => require('prom-client').register.metrics().then(count) };
    },
  },
  spans: {
    label: 'agent, OpenTelemetry',
    start: () => startSdk([require('http-instrumentation/opentelemetry').openTelemetrySubscriber()]),
  },
  traced: {
    label: 'agent, server and client spans',
    start() {
      agent().initialize({ parents: true });
      return startSdk([require('http-instrumentation/opentelemetry').openTelemetrySubscriber({ incoming: true })]);
    },
  },
  otlp: {
    label: 'agent, `OTEL=sdk` to a collector',
    sends: true,
    peer: 'officialOtlp',
    start({ origins, parents }) {
      exportTo(origins.sink);
      Object.assign(process.env, {
        HTTP_INSTRUMENTATION_OTEL: 'sdk',
        HTTP_INSTRUMENTATION_LOG: 'off',
        HTTP_INSTRUMENTATION_PARENTS: parents ? 'on' : 'off',
      });
      require('http-instrumentation/register');
      return {};
    },
  },
  byHand: { label: 'same spans by hand', start: spansByHand },
  official: { label: 'official instrumentations', covers: (client) => client !== 'node:http2', start: startOfficial },
  officialOtlp: {
    label: 'official set-up to a collector',
    sends: true,
    covers: (client) => client !== 'node:http2',
    start: ({ origins }) => startOfficialOtlp(origins.sink) ?? {},
  },
  datadog: { label: 'dd-trace', sends: true, start: ({ origins }) => startDatadog(origins.sink) ?? {} },
  // It traces only the calls of an incoming request, and so none of the lone clients.
  sentry: {
    label: 'Sentry',
    sends: true,
    covers: () => false,
    start: ({ origins }) => startSentry(origins.sink) ?? {},
  },
};
