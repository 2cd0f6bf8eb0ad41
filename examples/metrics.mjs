// Prometheus metrics for an app that stays as it is: node --import ./metrics.mjs app.js
import { createServer } from 'node:http';
import { isMainThread } from 'node:worker_threads';
import { Registry } from '@prometheus-io/client';
import { initialize, subscribe } from 'http-instrumentation';
import { prometheusSubscriber } from 'http-instrumentation/prometheus';

if (isMainThread) {
  // A registry of its own, which the app cannot clear.
  const registry = new Registry();
  initialize();
  subscribe(prometheusSubscriber({ registry, labelNames: 'peer' }));

  const server = createServer(async (_, response) =>
    response.setHeader('content-type', registry.contentType).end(await registry.metrics()),
  );
  // A port that is taken must not crash the app, and neither the server nor a scrape may keep it alive.
  server.on('error', (error) => console.error(`No metrics are served: ${error.message}`));
  server.on('connection', (socket) => socket.unref());
  server.listen(Number(process.env.METRICS_PORT ?? 9464), process.env.METRICS_HOST).unref();
}
