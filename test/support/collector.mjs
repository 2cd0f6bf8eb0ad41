import http from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { listen } from './server.mjs';

const plain = (value) => (value.intValue === undefined ? Object.values(value)[0] : Number(value.intValue));
const withAttributes = (item) => ({
  ...item,
  attributes: Object.fromEntries(item.attributes.map(({ key, value }) => [key, plain(value)])),
});

/** Receives OTLP over HTTP in its JSON encoding. `env` points an SDK at it. */
export async function startCollector() {
  const [spans, metrics, resources] = [[], [], []];
  const { port, close } = await listen(
    http.createServer(async (request, response) => {
      const { resourceSpans = [], resourceMetrics = [] } = await json(request);
      resources.push(...resourceSpans.map(({ resource }) => withAttributes(resource).attributes));
      spans.push(
        ...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans.map(withAttributes))),
      );
      for (const { name, histogram } of resourceMetrics.flatMap(({ scopeMetrics }) =>
        scopeMetrics.flatMap((scope) => scope.metrics),
      )) {
        if (name === 'http.client.request.duration') metrics.push(...histogram.dataPoints.map(withAttributes));
      }
      response.end('{}');
    }),
  );
  onTestFinished(close);
  return { spans, metrics, resources, env: otlpEnv(`http://127.0.0.1:${port}`) };
}

export const otlpEnv = (endpoint) => ({
  OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
  OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
});
