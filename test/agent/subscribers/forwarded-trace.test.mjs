// A proxy copies its caller's trace headers to the request that it makes.
import http2 from 'node:http2';
import { SpanKind } from '@opentelemetry/api';
import { NodeSDK, tracing } from '@opentelemetry/sdk-node';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { initialize, silence, subscribe } from '../../../entries/index.ts';
import { openTelemetrySubscriber } from '../../../entries/opentelemetry.ts';
import { until, useAgent } from '../../support/agent.mjs';
import { clients, readBody } from '../../support/clients.mjs';
import { nodeMajor } from '../../support/libraries.mjs';
import { serve } from '../../support/serve.mjs';
import { startServers } from '../../support/server.mjs';

// Started silenced, the upstream servers get no spans of their own.
const servers = {};
beforeAll(async () => void Object.assign(servers, await silence(startServers)));
afterAll(() => servers.close());
useAgent();
const exporter = new tracing.InMemorySpanExporter();
const sdk = new NodeSDK({
  autoDetectResources: false,
  spanProcessors: [new tracing.SimpleSpanProcessor(exporter)],
  metricReaders: [],
  logRecordProcessors: [],
});
beforeAll(() => sdk.start());
afterAll(() => sdk.shutdown());
beforeEach(() => {
  servers.reset();
  exporter.reset();
});

const TRACE = 'a'.repeat(32);
const CALLERS = `00-${TRACE}-${'b'.repeat(16)}-01`;

/** Runs `forward` for one incoming request. Gives the headers that arrived, and the client span's `traceparent`. */
async function proxy(forward, options) {
  initialize({ parents: true });
  subscribe(openTelemetrySubscriber({ incoming: true, ...options }));
  const origin = await serve((_, response) => forward().finally(() => response.end()));
  await silence(async () => (await fetch(origin, { headers: { traceparent: CALLERS, tracestate: 'v=1' } })).text());
  await until(() => expect(exporter.getFinishedSpans()).toHaveLength(2));
  const span = exporter.getFinishedSpans().find(({ kind }) => kind === SpanKind.CLIENT);
  return { sent: servers.received[0].headers, ours: `00-${TRACE}-${span.spanContext().spanId}-01` };
}

test.each(clients.filter((client) => !(client.http2 && client.losesScopeInQueue)))(
  "$name sends its own span's id in place of the caller's",
  async (client) => {
    const { request, close } = client.connect();
    const headers = Object.freeze({ TraceParent: CALLERS, 'x-copy': CALLERS });
    const { sent, ours } = await proxy(() => request(servers[client.protocol], { headers }));
    expect(sent).toMatchObject({ traceparent: ours, tracestate: 'v=1', 'x-copy': CALLERS });
    await close();
  },
);

test.skipIf(nodeMajor < 24)("HTTP/2's list of headers is copied, and not changed", async () => {
  const session = http2.connect(servers.h2c);
  onTestFinished(() => session.close());
  const list = Object.freeze([':path', '/', 'traceparent', CALLERS]);
  const { sent, ours } = await proxy(() => readBody(session.request(list)));
  expect(sent.traceparent).toBe(ours);
});

test.each([
  ["the app's own", { traceparent: `00-${TRACE}-${'c'.repeat(16)}-01` }],
  ['signed for AWS', { traceparent: CALLERS, authorization: 'AWS4-HMAC-SHA256 SignedHeaders=host;traceparent' }],
  ['in a message signature', { traceparent: CALLERS, 'signature-input': 'sig=("@path" "traceparent")' }],
  ['for a host outside propagateTo', { traceparent: CALLERS }, { propagateTo: [] }],
])('a traceparent stays that is %s', async (_, headers, options = {}) => {
  const { sent } = await proxy(async () => (await fetch(servers.http, { headers })).text(), options);
  expect([sent.traceparent, sent.tracestate]).toEqual([headers.traceparent, undefined]);
});
