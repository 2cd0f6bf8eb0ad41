// The meter provider of the preload's SDK. It is the SDK's own, with the SDK's readers and observable instruments.
// Only counters, gauges and histograms are ours, and each reader adds them to what it collects.
import type { Attributes, Meter, MetricOptions } from '@opentelemetry/api';
import type { InstrumentationScope } from '@opentelemetry/core';
import type { Resource } from '@opentelemetry/resources';
import type * as Sdk from '@opentelemetry/sdk-metrics';
import { NativePromise } from '../../../shared/builtins';
import { isolate } from '../../runtime/warn';
import { numberFromEnv } from '../export/queue';
import type { Packages } from '../packages';
import { type Redaction, Scrubber, sanitizeResource } from '../sanitize/attributes';
import { toScopeData } from '../sanitize/records';
import { Instrument, type InstrumentType, seriesKey } from './instrument';

const SUM = 3;

export interface MetricsHost {
  readonly packages: Packages;
  readonly resource: Resource;
  redaction(): Redaction;
  /** Gives the function that starts an export to the exporter of this name. */
  senderTo(name: string): (metrics: Sdk.ScopeMetrics[]) => void;
  flush(): Promise<void>;
}

/** One reader, with the instruments that count for it. */
interface Reading {
  readonly reader: Sdk.MetricReader;
  readonly instruments: Map<InstrumentationScope, Instrument[]>;
  /** Fills `observed`, and gives the errors of the app's callbacks. */
  observe(options?: { timeoutMillis?: number }): Promise<unknown[]>;
  observed: Sdk.ScopeMetrics[];
  /** Missing for Prometheus, which comes to fetch. */
  readonly send: ((metrics: Sdk.ScopeMetrics[]) => void) | undefined;
}

export class Metrics {
  readonly provider: Sdk.MeterProvider;
  readonly #readings: readonly Reading[];
  #isShutDown = false;

  /** `names` are those of OTEL_METRICS_EXPORTER. */
  constructor(
    names: readonly string[],
    private readonly host: MetricsHost,
  ) {
    this.#readings = names.map((name) => this.#openReading(name));
    const { MeterProvider } = host.packages.get('sdk-metrics');
    this.provider = new MeterProvider({ resource: host.resource, readers: this.#readings.map(({ reader }) => reader) });
    const getSdkMeter = this.provider.getMeter.bind(this.provider);
    const adopted = new WeakSet<Meter>();
    this.provider.getMeter = (name, version = '', options = {}) => {
      const meter = getSdkMeter(name, version, options);
      // After a shutdown, the SDK gives the API's shared meter, which does nothing.
      if (!adopted.has(meter) && meter !== host.packages.get('api').createNoopMeter())
        this.#adopt(meter, { ...options, name, version });
      adopted.add(meter);
      return meter;
    };
  }

  /** Reads the observable instruments for `sendNow`, which cannot wait for them. */
  async observe(): Promise<void> {
    for (const reading of this.#readings) if (reading.send) await reading.observe();
  }

  /** For a process that is ending. */
  sendNow(): void {
    if (!this.#isShutDown) for (const reading of this.#readings) reading.send?.(this.#take(reading));
  }

  shutdown(): Promise<void> {
    return this.provider.shutdown().finally(() => {
      this.#isShutDown = true;
    });
  }

  #openReading(name: string): Reading {
    const { packages } = this.host;
    const send = name === 'prometheus' ? undefined : this.host.senderTo(name);
    const reader = send
      ? this.#periodicReader(name, send)
      : packages.create<Sdk.MetricReader>('exporter-prometheus', 'PrometheusExporter');
    const collectObserved = reader.collect.bind(reader);
    const observe: Reading['observe'] = async (options) => {
      const { errors, resourceMetrics } = await collectObserved(options);
      // The process found new work after it had run out. These may be deltas, which no later export repeats.
      if (reading.observed.length > 0) send?.(reading.observed);
      reading.observed = resourceMetrics.scopeMetrics.map(({ scope, metrics }) => ({
        scope: toScopeData(scope, this.host.redaction()),
        metrics: metrics.map((metric) => this.#sanitizeObserved(metric)),
      }));
      return errors;
    };
    const reading: Reading = { reader, send, observe, observed: [], instruments: new Map() };
    reader.collect = async (options) => {
      const errors = await observe(options);
      // Only Prometheus's reader shows this resource. An export gets its own.
      const resource = send ? this.host.resource : this.#sanitizedResource();
      return { errors, resourceMetrics: { resource, scopeMetrics: this.#take(reading) } };
    };
    return reading;
  }

  #periodicReader(name: string, send: (metrics: Sdk.ScopeMetrics[]) => void): Sdk.MetricReader {
    const { packages, flush } = this.host;
    const exporter: Sdk.PushMetricExporter = {
      // The reader does not wait for the collector, because its timer would keep the process alive meanwhile.
      export({ scopeMetrics }, done) {
        send(scopeMetrics);
        done({ code: 0 });
      },
      forceFlush: flush,
      shutdown: () => NativePromise.resolve(),
    };
    if (name === 'otlp' && process.env.OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE) {
      // This exporter sends nothing. It is only asked what the variable means for each type of instrument.
      const official = packages.create<Required<Sdk.PushMetricExporter>>(
        'exporter-metrics-otlp-http',
        'OTLPMetricExporter',
      );
      exporter.selectAggregationTemporality = (type) => official.selectAggregationTemporality(type);
    }
    const exportIntervalMillis = numberFromEnv('OTEL_METRIC_EXPORT_INTERVAL') || 60_000;
    // The reader refuses a timeout that is longer than its interval.
    const exportTimeoutMillis = Math.min(numberFromEnv('OTEL_METRIC_EXPORT_TIMEOUT') || 30_000, exportIntervalMillis);
    const { PeriodicExportingMetricReader } = packages.get('sdk-metrics');
    return new PeriodicExportingMetricReader({ exporter, exportIntervalMillis, exportTimeoutMillis });
  }

  #adopt(meter: Meter, scope: InstrumentationScope): void {
    const known = new Map<string, Instrument[]>();
    const measuring = (type: InstrumentType, name: string, options: MetricOptions = {}) => {
      const key = `${type} ${name} ${options.unit ?? ''}`.toLowerCase();
      const instruments = known.get(key) ?? this.#createInstruments(scope, type, name, options);
      known.set(key, instruments);
      const record = (value: number, attributes: Attributes): void => {
        for (const instrument of instruments) instrument.record(value, attributes);
      };
      return (value: number, attributes: Attributes = {}): void => {
        isolate(this, 'Recording a measurement', record, value, attributes);
      };
    };
    meter.createCounter = (name, options) => ({ add: measuring('COUNTER', name, options) });
    meter.createUpDownCounter = (name, options) => ({ add: measuring('UP_DOWN_COUNTER', name, options) });
    meter.createGauge = (name, options) => ({ record: measuring('GAUGE', name, options) });
    meter.createHistogram = (name, options) => ({ record: measuring('HISTOGRAM', name, options) });
  }

  #createInstruments(
    scope: InstrumentationScope,
    type: InstrumentType,
    name: string,
    options: MetricOptions,
  ): Instrument[] {
    return this.#readings.map(({ reader, instruments }) => {
      const temporality = reader.selectAggregationTemporality(type as Sdk.InstrumentType);
      const instrument = new Instrument(name, type, options, temporality, (attributes) => this.#sanitize(attributes));
      const ofScope = instruments.get(scope) ?? [];
      ofScope.push(instrument);
      instruments.set(scope, ofScope);
      return instrument;
    });
  }

  #take({ instruments, observed }: Reading): Sdk.ScopeMetrics[] {
    const counted = [...instruments].flatMap(([scope, ofScope]) => {
      const metrics = ofScope.flatMap((instrument) => instrument.collect() ?? []);
      return metrics.length === 0 ? [] : { scope: toScopeData(scope, this.host.redaction()), metrics };
    });
    return [...counted, ...observed.splice(0)];
  }

  #sanitize(attributes: Attributes): Attributes {
    return new Scrubber(this.host.redaction(), attributes['http.route']).attributes(attributes);
  }

  /** Series that differed only in a secret become one, because a backend refuses two with the same attributes. */
  #sanitizeObserved(metric: Sdk.MetricData): Sdk.MetricData {
    const points = new Map<string, Sdk.DataPoint<number>>();
    for (const point of metric.dataPoints as Sdk.DataPoint<number>[]) {
      const attributes = this.#sanitize(point.attributes);
      const key = seriesKey(attributes);
      const earlier = metric.dataPointType === SUM ? (points.get(key)?.value ?? 0) : 0;
      points.set(key, { ...point, attributes, value: earlier + point.value });
    }
    return { ...metric, dataPoints: [...points.values()] } as Sdk.MetricData;
  }

  #sanitizedResource(): Resource {
    const { packages, resource, redaction } = this.host;
    return packages.get('resources').resourceFromAttributes(sanitizeResource(resource.attributes, redaction()));
  }
}
