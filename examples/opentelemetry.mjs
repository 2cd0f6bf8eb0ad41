// A span for each attempt of a redirected call. Swap the exporter for your own.
import { NodeSDK, tracing } from '@opentelemetry/sdk-node';
import { openTelemetrySubscriber } from 'http-instrumentation/opentelemetry';
import { startServer } from './local-server.mjs';

const sdk = new NodeSDK({
  instrumentations: [openTelemetrySubscriber({ routes: true })],
  traceExporter: new tracing.ConsoleSpanExporter(),
  autoDetectResources: false,
  metricReaders: [],
  logRecordProcessors: [],
});
sdk.start();

const { api } = await startServer();
await (await fetch(`${api}/me`)).text();
await sdk.shutdown();
