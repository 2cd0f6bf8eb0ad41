// The official exporters that the `OTEL_*` variables ask for. They read the rest of their settings themselves.
import type { SpanContext } from '@opentelemetry/api';
import type { ExportResult } from '@opentelemetry/core';
import { NativePromise } from '../../../shared/builtins';
import type { Packages } from '../packages';
import { type Batch, type ContextData, type Failure, type Kind, NO_ANSWER, type SpanData } from './batch';

interface Exporter {
  export(data: unknown, done: (result: ExportResult) => void): void;
}

/** Never rejects. */
export type Send = (batch: Batch) => Promise<Failure | undefined>;

/** A package and its class. */
type Maker = readonly [string, string];

/** An exporter pauses for at least 800 ms before a retry. With less time than that, it reports a failure at once. */
export const NO_RETRY = { timeoutMillis: 790 };

const ENCODINGS: NodeJS.Dict<string> = { grpc: 'grpc', 'http/json': 'http' };
const OTLP = {
  TRACES: ['trace', 'OTLPTraceExporter'],
  METRICS: ['metrics', 'OTLPMetricExporter'],
  LOGS: ['logs', 'OTLPLogExporter'],
} as const;
const OTHERS: Record<Kind, NodeJS.Dict<Maker>> = {
  TRACES: {
    zipkin: ['exporter-zipkin', 'ZipkinExporter'],
    jaeger: ['exporter-jaeger', 'JaegerExporter'],
    console: ['sdk-trace-base', 'ConsoleSpanExporter'],
  },
  METRICS: { console: ['sdk-metrics', 'ConsoleMetricExporter'] },
  LOGS: { console: ['sdk-logs', 'ConsoleLogRecordExporter'] },
};

/** The names in a variable such as OTEL_TRACES_EXPORTER. */
export function exporterNames(kind: Kind): string[] {
  const names = new Set(process.env[`OTEL_${kind}_EXPORTER`]?.match(/[^,\s]+/g) ?? ['otlp']);
  return names.has('none') ? [] : [...names];
}

export function isKnownExporter(kind: Kind, name: string): boolean {
  return name === 'otlp' || Object.hasOwn(OTHERS[kind], name);
}

export function isOtlpOverHttp(kind: Kind, names: readonly string[]): boolean {
  return names.join() === 'otlp' && encodingOf(kind) !== 'grpc';
}

function encodingOf(kind: Kind): string {
  const protocol = process.env[`OTEL_EXPORTER_OTLP_${kind}_PROTOCOL`] || process.env.OTEL_EXPORTER_OTLP_PROTOCOL;
  return ENCODINGS[protocol?.trim() ?? ''] ?? 'proto';
}

function makerOf(packages: Packages, kind: Kind, name: string): Maker {
  const other = OTHERS[kind][name];
  // The package was renamed in version 3.
  if (other?.[0] === 'sdk-trace-base' && packages.has('sdk-trace')) return ['sdk-trace', other[1]];
  const [signal, className] = OTLP[kind];
  return other ?? [`exporter-${signal}-otlp-${encodingOf(kind)}`, className];
}

export function openExporters(packages: Packages, kind: Kind, names: readonly string[], options?: object): Send {
  const exporters = names.map((name) => packages.create<Exporter>(...makerOf(packages, kind, name), options));
  const toSdkData = converter(packages);
  const sendWith = (exporter: Exporter, batch: Batch): Promise<Failure | undefined> =>
    new NativePromise<ExportResult>((resolve) => exporter.export(toSdkData(batch), resolve)).then(
      ({ code, error }) => (code === 0 ? undefined : toFailure(error)),
      toFailure,
    );
  return async (batch) => (await NativePromise.all(exporters.map((each) => sendWith(each, batch)))).find(Boolean);
}

/** Gives the data back the methods that the exporters call. */
function converter(packages: Packages): (batch: Batch) => unknown {
  const { resourceFromAttributes } = packages.get('resources');
  const { TraceState } = packages.get('core');
  const toContext = (data: ContextData): SpanContext =>
    (data.traceState ? { ...data, traceState: new TraceState(data.traceState) } : data) as SpanContext;
  return ({ kind, items, resource: attributes }) => {
    const resource = resourceFromAttributes(attributes);
    if (kind === 'METRICS') return { resource, scopeMetrics: items };
    if (kind === 'LOGS') return items.map((record) => ({ ...record, resource }));
    return (items as SpanData[]).map((span) => {
      const context = toContext(span.context);
      const links = span.links.map((link) => ({ ...link, context: toContext(link.context) }));
      const parentSpanContext = span.parent && toContext(span.parent);
      // Not a spread, which takes microseconds on Node 20.
      return Object.assign({ resource, parentSpanContext, ended: true, spanContext: () => context }, span, { links });
    });
  };
}

export function toFailure(error: unknown): Failure {
  const { code, message = '' } = (error ?? {}) as { code?: string | number; message?: string };
  if (/time(?:d )?out|deadline/i.test(message)) return NO_ANSWER;
  const cause = typeof code === 'number' ? `status ${code}` : (code ?? 'the collector did not take them');
  return { cause, mayHaveArrived: code === 'ECONNRESET' };
}
