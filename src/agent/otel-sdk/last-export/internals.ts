// What the last export reads of the SDK's private members. Holds for sdk-node 0.200 to 0.302. The SDK's public
// ways to flush are all asynchronous, and no promise settles once a process is ending.
import type { Agent } from 'node:http';

export interface NodeSdk {
  start(): void;
  shutdown(): Promise<void>;
  readonly _resource?: { waitForAsyncAttributes?(): Promise<void> };
  readonly _tracerProvider?: { readonly _activeSpanProcessor?: { readonly _spanProcessors?: readonly Processor[] } };
  readonly _loggerProvider?: {
    readonly _sharedState?: { readonly registeredLogRecordProcessors?: readonly Processor[] };
  };
  readonly _meterProvider?: { readonly _sharedState?: Meters };
}

/** A processor that batches has one of the two queues. The console's has none, and prints at once. */
export interface Processor {
  readonly _exporter?: Exporter;
  readonly _finishedSpans?: unknown[];
  readonly _finishedLogRecords?: unknown[];
  readonly _maxExportBatchSize?: number;
}

export interface Meters {
  readonly resource: unknown;
  readonly metricCollectors?: readonly MetricCollector[];
  readonly meterSharedStates?: ReadonlyMap<string, Meter>;
}

/** Prometheus's reader is scraped, and has no exporter. */
export interface MetricCollector {
  readonly _metricReader?: { readonly _exporter?: Exporter };
}

export type HrTime = [seconds: number, nanoseconds: number];

interface Meter {
  readonly _instrumentationScope: unknown;
  readonly observableRegistry: { observe(time: HrTime): Promise<unknown> };
  readonly metricStorageRegistry: { getStorages(collector: MetricCollector): readonly MetricStorage[] };
}

interface MetricStorage {
  readonly _instrumentDescriptor: { readonly type: string };
  collect(collector: MetricCollector, time: HrTime): Metric | undefined;
}

interface Metric {
  /** 0 is delta, and 1 cumulative. */
  readonly aggregationTemporality: number;
}

interface ResourceMetrics {
  readonly resource: unknown;
  readonly scopeMetrics: readonly { readonly scope: unknown; readonly metrics: readonly Metric[] }[];
}

/** A list of spans or of log records, or the metrics of one moment. */
export type Batch = readonly unknown[] | ResourceMetrics;

export interface Exporter {
  export(batch: Batch, done: (result: { readonly code: number }) => void): void;
  /** OTLP's exporters. */
  readonly _delegate?: {
    readonly _serializer?: { serializeRequest(batch: Batch): Uint8Array };
    readonly _transport?: RetryingTransport | GrpcTransport;
  };
  /** Zipkin's exporter. */
  readonly _urlStr?: string;
  _send?: (spans: unknown) => void;
}

export interface RetryingTransport {
  readonly _transport: {
    readonly _parameters: { readonly url: string; readonly compression: string };
    readonly _utils?: { readonly agent?: Agent } | null;
    send(body: Uint8Array, timeout: number): Promise<unknown>;
  };
  retry(body: Uint8Array, timeout: number, delay: number): Promise<unknown>;
}

interface GrpcTransport {
  readonly _parameters: {
    readonly address: string;
    readonly grpcPath: string;
    readonly compression: string;
    credentials(): { _isSecure(): boolean };
  };
  readonly _client?: { getChannel(): { getConnectivityState(tryToConnect: boolean): number } };
}
