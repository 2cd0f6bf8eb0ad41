// Starts the peers. CommonJS, so that it can be a preload with no loader cost of its own.

const CLIENT = 2;

/** One SDK set-up for every mode that uses it: batched spans to an exporter that counts, and metrics on. */
function startSdk(instrumentations) {
  const { NodeSDK, metrics, tracing } = require('@opentelemetry/sdk-node');
  let spans = 0;
  const exporter = {
    export(batch, done) {
      // A server's own spans are not calls.
      for (const { kind } of batch) if (kind === CLIENT) spans++;
      done({ code: 0 });
    },
    shutdown: async () => {},
  };
  const processor = new tracing.BatchSpanProcessor(exporter, { maxQueueSize: 100_000 });
  const metricReaders = [new (class extends metrics.MetricReader {})()];
  new NodeSDK({
    instrumentations,
    spanProcessors: [processor],
    metricReaders,
    logRecordProcessors: [],
    autoDetectResources: false,
  }).start();
  return { reported: () => processor.forceFlush().then(() => spans) };
}

function officialInstrumentations() {
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
  return [new HttpInstrumentation(), new UndiciInstrumentation()];
}

function startOfficial() {
  return startSdk(officialInstrumentations());
}

/** Points an SDK that starts from its variables at the collector. The queue is long, so that no span is dropped. */
function exportTo(collector) {
  Object.assign(process.env, {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector,
    OTEL_BSP_MAX_QUEUE_SIZE: '100000',
    OTEL_METRIC_EXPORT_INTERVAL: '10000',
    OTEL_LOGS_EXPORTER: 'none',
  });
}

function startOfficialOtlp(collector) {
  exportTo(collector);
  const { NodeSDK } = require('@opentelemetry/sdk-node');
  new NodeSDK({ instrumentations: officialInstrumentations() }).start();
}

function startSentry(sink) {
  require('../../test/matrix/node_modules/@sentry/node').init({
    dsn: `${sink.replace('//', '//key@')}/1`,
    tracesSampleRate: 1,
    sendClientReports: false,
    // Beyond this many requests in flight, Sentry drops what it would send.
    transportOptions: { bufferSize: 100_000 },
  });
}

function startDatadog(sink) {
  Object.assign(process.env, {
    DD_TRACE_AGENT_URL: sink,
    DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
    DD_REMOTE_CONFIGURATION_ENABLED: 'false',
    DD_CRASHTRACKING_ENABLED: 'false',
    DD_TRACE_STARTUP_LOGS: 'false',
    DD_TRACE_DISABLED_PLUGINS: 'net,dns',
  });
  require('../../test/matrix/node_modules/dd-trace').init({ flushInterval: 200 });
}

module.exports = { exportTo, startDatadog, startOfficial, startOfficialOtlp, startSdk, startSentry };
