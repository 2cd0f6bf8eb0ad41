// The OpenTelemetry SDK that the preload starts for HTTP_INSTRUMENTATION_OTEL=sdk. The SDK makes spans and log records,
// and its exporters send them. The part between is ours, so that all is sanitized and can be taken out at exit.
import type { Attributes } from '@opentelemetry/api';
import type { LogRecordProcessor } from '@opentelemetry/sdk-logs';
import type * as SdkNode from '@opentelemetry/sdk-node';
import { Part, withNeeds } from '../../contract/needs';
import { APP_GOES_ON, type SubscriberObject } from '../../contract/subscriber';
import { NativePromise } from '../../shared/builtins';
import { startGivingWay } from '../preload/give-way';
import { isolate, warnOnce } from '../runtime/warn';
import { findPeer } from '../subscribers/load-peer';
import { exportAtTheEnd } from './ending';
import type { Item, Kind } from './export/batch';
import { exporterNames, isKnownExporter, openExporters } from './export/exporters';
import { ExportingOutput, type Output } from './export/output';
import { exportForWorkers, outputOfWorker } from './export/workers';
import { Metrics } from './metrics';
import { Packages } from './packages';
import { detectResource } from './resource';
import { type Redaction, sanitizeResource } from './sanitize/attributes';
import { toLogData } from './sanitize/records';
import { SanitizingProcessor } from './span-processor';

/** What the SDK needs of the agent. */
export interface SdkHost {
  /** Whether the option `spanAttributes` is set. */
  readonly hasSpanCallback: boolean;
  silence<Result>(fn: () => Result): Result;
  redaction(): Redaction;
  /** Ends the calls and parents that are still open, and so their spans. */
  endOpenSpans(): void;
}

/** Throws if sdk-node is not installed. */
export function findSdk(): Packages {
  return new Packages(findPeer('@opentelemetry/sdk-node', '@opentelemetry/sdk-node @opentelemetry/api'));
}

/** Starts the SDK from the `OTEL_*` variables. Returns the subscriber through which it is flushed and stopped. */
export function startSdk(packages: Packages, host: SdkHost): SubscriberObject | undefined {
  if (packages.get('core').getBooleanFromEnv('OTEL_SDK_DISABLED')) return undefined;
  // Silenced, so that nothing that its timers start is reported as the app's.
  const { sdk, metrics, output, takeFromWorkers } = host.silence(() => assemble(packages, host));
  const flush = (): Promise<void> => output.flush();
  const flushAll = (): Promise<unknown> => NativePromise.allSettled([metrics?.provider.forceFlush(), flush()]);
  const stopWatching = exportAtTheEnd({
    endOpenSpans: host.endOpenSpans,
    onIdle: async () => (output.worksAtExit ? metrics?.observe() : flushAll()),
    flush: flushAll,
    finish: () =>
      output.finish(() => {
        takeFromWorkers?.();
        metrics?.sendNow();
      }),
  });
  async function close(): Promise<void> {
    await NativePromise.allSettled([sdk.shutdown(), metrics?.shutdown(), flush()]);
    stopWatching();
  }
  // At exit the rest is sent later, after the app's listeners.
  const flushIfAsked = (reason?: string): unknown => reason === APP_GOES_ON && flush();
  return withNeeds({ flush: flushIfAsked, close }, { reads: Part.none, isSelfContained: true });
}

interface Parts {
  readonly sdk: SdkNode.NodeSDK;
  readonly metrics: Metrics | undefined;
  readonly output: Output;
  readonly takeFromWorkers: (() => void) | undefined;
}

function assemble(packages: Packages, { redaction, hasSpanCallback }: SdkHost): Parts {
  const api = packages.get('api');
  const names = {
    TRACES: chooseExporters('TRACES'),
    METRICS: chooseExporters('METRICS'),
    LOGS: chooseExporters('LOGS'),
  };
  const remote = (kind: Kind): string[] => names[kind].filter((name) => name !== 'console' && name !== 'prometheus');
  const destinations = { TRACES: remote('TRACES'), METRICS: remote('METRICS'), LOGS: remote('LOGS') };
  const detected = detectResource(packages);
  const resource = (): Attributes => sanitizeResource(detected.attributes, redaction());
  const detached = process.getBuiltinModule('node:async_hooks').AsyncLocalStorage.snapshot();
  const ofWorker = outputOfWorker();
  const output = ofWorker ?? new ExportingOutput({ packages, destinations, resource, detached });
  const flusherOf = (kind: Kind) => (): Promise<void> => output.flush(kind);

  /** The console's exporter prints at once, and in this thread. */
  function printerOf(kind: Kind): ((items: Item[]) => void) | undefined {
    const print = names[kind].includes('console') ? openExporters(packages, kind, ['console']) : undefined;
    return print && ((items) => void print({ kind, resource: resource(), items }));
  }
  function adderOf(kind: 'TRACES' | 'LOGS'): (item: Item) => void {
    const print = printerOf(kind);
    return (item) => {
      print?.([item]);
      if (destinations[kind].length > 0) output.add(kind, item);
    };
  }
  function metricSenderTo(name: string): (items: Item[]) => void {
    const print = name === 'console' ? printerOf('METRICS') : undefined;
    const send = print ?? ((items) => output.send({ kind: 'METRICS', resource: resource(), items }));
    return (items) => items.length > 0 && send(items);
  }

  const spans = new SanitizingProcessor({
    hasSpanCallback,
    redaction,
    spanIn: api.trace.getSpan,
    add: adderOf('TRACES'),
    flush: flusherOf('TRACES'),
  });
  const addLog = adderOf('LOGS');
  const logs: LogRecordProcessor = {
    onEmit: (record) => isolate(logs, 'Exporting a log record', () => addLog(toLogData(record, redaction()))),
    forceFlush: flusherOf('LOGS'),
    shutdown: async () => {},
  };
  const metrics =
    names.METRICS.length > 0
      ? new Metrics(names.METRICS, {
          packages,
          resource: detected,
          redaction,
          senderTo: metricSenderTo,
          flush: flusherOf('METRICS'),
        })
      : undefined;
  const sdk = withoutSdkMetrics(() => {
    const made = packages.create<SdkNode.NodeSDK>('sdk-node', 'NodeSDK', {
      resource: detected,
      autoDetectResources: false,
      spanProcessors: names.TRACES.length > 0 ? [spans] : [],
      logRecordProcessors: names.LOGS.length > 0 ? [logs] : [],
    });
    startGivingWay(() => {
      made.start();
      if (metrics) api.metrics.setGlobalMeterProvider(metrics.provider);
    });
    return made;
  });
  return { sdk, metrics, output, takeFromWorkers: ofWorker ? undefined : exportForWorkers(output) };
}

function chooseExporters(kind: Kind): string[] {
  return exporterNames(kind).filter((name) => {
    if (isKnownExporter(kind, name) || (kind === 'METRICS' && name === 'prometheus')) return true;
    warnOnce({}, `OTEL_${kind}_EXPORTER names an exporter that is not known`, name);
    return false;
  });
}

/** NodeSDK 0.200 has no option that keeps it from making a meter provider of its own. */
function withoutSdkMetrics<Result>(fn: () => Result): Result {
  const { OTEL_METRICS_EXPORTER: saved } = process.env;
  process.env.OTEL_METRICS_EXPORTER = 'none';
  try {
    return fn();
  } finally {
    if (saved === undefined) delete process.env.OTEL_METRICS_EXPORTER;
    else process.env.OTEL_METRICS_EXPORTER = saved;
  }
}
