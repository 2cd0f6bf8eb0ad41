// The OpenTelemetry SDK that the preload starts for HTTP_INSTRUMENTATION_OTEL=sdk, from its start to the process's end.

import { Part, withNeeds } from '../../contract/needs';
import type { SubscriberObject } from '../../contract/subscriber';
import { startGivingWay } from '../preload/give-way';
import { tellOperator } from '../runtime/stderr';
import { loadPeer } from '../subscribers/load-peer';
import { afterExitListeners } from './after-exit';
import { LastExport } from './last-export';
import type { NodeSdk } from './last-export/internals';
import { findExporters } from './last-export/sources';
import { watchSignals } from './signals';

type SdkModule = { NodeSDK: new (options: object) => NodeSdk };

/** What the SDK's life needs of the agent. */
export interface SdkHost {
  silence<Result>(fn: () => Result): Result;
  /** Ends the calls and parents that are still open, and so their spans. */
  endOpenSpans(): void;
  /** Exports in the SDK's own, asynchronous way. */
  flush(): Promise<unknown>;
}

/** Where the user has not set them. */
const SDK_DEFAULTS = {
  // Bounds how long an export to a dead collector can keep a script from ending.
  OTEL_EXPORTER_OTLP_TIMEOUT: '3000',
  // The default of the specification, which sdk-node 0.200 does not apply.
  OTEL_METRICS_EXPORTER: 'otlp',
  // The `process` detector would export the command line, secrets included.
  // A later detector wins, so `env`, which reads OTEL_RESOURCE_ATTRIBUTES, is last.
  OTEL_NODE_RESOURCE_DETECTORS: 'host,serviceinstance,env',
};

export function loadSdk(): SdkModule {
  return loadPeer('@opentelemetry/sdk-node', '@opentelemetry/sdk-node @opentelemetry/api');
}

/** Starts the SDK from the `OTEL_*` variables. Returns the subscriber through which `shutdown()` stops it. */
export function startSdk({ NodeSDK }: SdkModule, host: SdkHost): SubscriberObject {
  // Silenced, so that the exports that its timers start are not reported as the app's calls.
  const sdk = host.silence(() =>
    withDefaults(() => {
      const made = new NodeSDK({ instrumentations: [] });
      startGivingWay(() => made.start());
      return made;
    }),
  );
  silenceExporters(sdk, host);
  const stopWatching = exportAtTheEnd(new LastExport(sdk), host);
  const close = (): Promise<void> => sdk.shutdown().then(stopWatching, stopWatching);
  return withNeeds({ close }, { reads: Part.none, isSelfContained: true });
}

/** The app starts exports too, in its own async context: when it ends a span, writes a log record or flushes. */
function silenceExporters(sdk: NodeSdk, host: SdkHost): void {
  for (const exporter of findExporters(sdk)) {
    const send = exporter.export.bind(exporter);
    exporter.export = (batch, done) => host.silence(() => send(batch, done));
  }
}

function withDefaults<Result>(fn: () => Result): Result {
  const unset = Object.entries(SDK_DEFAULTS).filter(([name]) => !process.env[name]);
  const saved = unset.map(([name]) => [name, process.env[name]] as const);
  Object.assign(process.env, Object.fromEntries(unset));
  try {
    return fn();
  } finally {
    for (const [name, value] of saved) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

/** Do not call it silenced: the app's signal handlers run in the async context of this call. */
function exportAtTheEnd(lastExport: LastExport, host: SdkHost): () => void {
  let wasSignalled = false;
  function finish(ranOutOfWork: boolean): void {
    const loss = host.silence(() => lastExport.run());
    // A script that ends by itself keeps its output as it is, also where no collector runs.
    if (!loss || (ranOutOfWork && !wasSignalled)) return;
    const spans = `${loss.spans} ${loss.spans === 1 ? 'span was' : 'spans were'}`;
    tellOperator(`http-instrumentation: ${spans} lost, because the export at exit failed: ${loss.cause}`);
  }

  // Where the last export cannot work, a script that ends by itself can still use the SDK's own.
  // Only once, because any work that this starts brings another 'beforeExit'.
  const onIdle = (): void => void (lastExport.isPossible ? lastExport.observe() : host.flush()).catch(() => {});
  process.once('beforeExit', onIdle);
  const cancelAtExit = afterExitListeners(finish);
  const stopWatchingSignals = watchSignals({
    onFatal() {
      // At an exit the agent does this itself.
      host.endOpenSpans();
      finish(false);
    },
    onSurvived(signal) {
      // An app that handles SIGHUP reloads something, and goes on.
      if (signal === 'SIGHUP') return;
      wasSignalled = true;
      host.silence(() => lastExport.letProcessEnd());
      // With no handler, it is a container's first process. That ignores the signal, and SIGKILL will follow.
      if (process.listenerCount(signal) === 0 && process.pid === 1) void host.flush();
    },
  });
  return () => {
    process.off('beforeExit', onIdle);
    cancelAtExit();
    stopWatchingSignals();
  };
}
