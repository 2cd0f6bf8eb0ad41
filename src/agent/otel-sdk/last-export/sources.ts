// What the SDK holds and has not exported: queued spans and log records, and the metrics.
import { NativeDate } from '../../../shared/builtins';
import { addressOf, type Kind } from './address';
import type { Batch, Exporter, HrTime, Meters, MetricCollector, NodeSdk, Processor } from './internals';
import { Outlet } from './outlet';

const DEFAULT_BATCH_SIZE = 512;
const DELTA = 0;

/** What waits for one exporter. */
export interface Source {
  readonly kind: Kind;
  /** Missing when the exporter's insides are not as we know them. */
  readonly outlet: Outlet | undefined;
  /** Takes it all out of the SDK. `hasObserved` says that the callbacks of observable instruments have just run. */
  take(hasObserved: boolean): Batch[];
}

function partsOf(sdk: NodeSdk): {
  spans: readonly Processor[];
  logs: readonly Processor[];
  meters: Meters | undefined;
} {
  return {
    spans: sdk._tracerProvider?._activeSpanProcessor?._spanProcessors ?? [],
    logs: sdk._loggerProvider?._sharedState?.registeredLogRecordProcessors ?? [],
    meters: sdk._meterProvider?._sharedState,
  };
}

export function findExporters(sdk: NodeSdk): Exporter[] {
  const { spans, logs, meters } = partsOf(sdk);
  const readers = meters?.metricCollectors?.map((collector) => collector._metricReader) ?? [];
  return [...spans, ...logs, ...readers].flatMap((owner) => owner?._exporter ?? []);
}

export function findSources(sdk: NodeSdk): Source[] {
  const { spans, logs, meters } = partsOf(sdk);
  return [
    ...spans.flatMap((processor) => fromProcessor(processor, 'TRACES')),
    ...logs.flatMap((processor) => fromProcessor(processor, 'LOGS')),
    ...(meters?.metricCollectors?.flatMap((collector) => fromMeters(meters, collector)) ?? []),
  ];
}

/** Runs the callbacks of observable instruments, whose values arrive by promise. */
export async function observeInstruments(sdk: NodeSdk): Promise<void> {
  for (const meter of sdk._meterProvider?._sharedState?.meterSharedStates?.values() ?? [])
    await meter.observableRegistry.observe(currentTime());
}

function openOutlet(exporter: Exporter, kind: Kind): Outlet | undefined {
  try {
    const address = addressOf(exporter, kind);
    return address && new Outlet(exporter, address);
  } catch {
    return undefined;
  }
}

function fromProcessor(processor: Processor, kind: Kind): Source[] {
  // The SDK replaces the list at each export.
  const queue = (): unknown[] | undefined => processor._finishedSpans ?? processor._finishedLogRecords;
  if (!queue()) return [];
  const outlet = processor._exporter && openOutlet(processor._exporter, kind);
  const take = (): Batch[] => {
    const batches = outlet?.takeUnsent() ?? [];
    const waiting = queue() ?? [];
    while (waiting.length > 0) batches.push(waiting.splice(0, processor._maxExportBatchSize || DEFAULT_BATCH_SIZE));
    return batches;
  };
  return [{ kind, outlet, take }];
}

function fromMeters(meters: Meters, collector: MetricCollector): Source[] {
  const exporter = collector._metricReader?._exporter;
  if (!exporter) return [];
  const outlet = openOutlet(exporter, 'METRICS');
  const take = (hasObserved: boolean): Batch[] => {
    const latest = collectMetrics(meters, collector, hasObserved);
    // Cumulative metrics that did not get out are part of the latest.
    if (outlet) return [...outlet.takeUnsent().filter(hasDeltas), ...latest];
    // The console's exporter prints before it returns.
    if (exporter.constructor.name === 'ConsoleMetricExporter')
      for (const batch of latest) exporter.export(batch, () => {});
    return [];
  };
  return [{ kind: 'METRICS', outlet, take }];
}

/** The steps of the reader's `collect()`, without its promises. Gives one batch, or none if there is no metric. */
function collectMetrics(meters: Meters, collector: MetricCollector, hasObserved: boolean): Batch[] {
  const time = currentTime();
  const scopeMetrics = [...(meters.meterSharedStates?.values() ?? [])].flatMap((meter) => {
    const metrics = meter.metricStorageRegistry
      .getStorages(collector)
      // An observable instrument that was not asked again would give its old value as the present one.
      .filter(({ _instrumentDescriptor: { type } }) => hasObserved || !type.startsWith('OBSERVABLE'))
      .flatMap((storage) => storage.collect(collector, time) ?? []);
    return metrics.length === 0 ? [] : { scope: meter._instrumentationScope, metrics };
  });
  return scopeMetrics.length === 0 ? [] : [{ resource: meters.resource, scopeMetrics }];
}

function hasDeltas(batch: Batch): boolean {
  const metrics = 'scopeMetrics' in batch ? batch.scopeMetrics.flatMap((scope) => scope.metrics) : [];
  return metrics.some(({ aggregationTemporality }) => aggregationTemporality === DELTA);
}

function currentTime(): HrTime {
  const ms = NativeDate.now();
  return [Math.floor(ms / 1000), (ms % 1000) * 1e6];
}
