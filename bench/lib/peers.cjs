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

function startOfficial() {
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
  return startSdk([new HttpInstrumentation(), new UndiciInstrumentation()]);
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

module.exports = { startSdk, startOfficial, startDatadog };
