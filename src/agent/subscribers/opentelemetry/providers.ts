import type { Histogram, Meter, MeterProvider, Tracer, TracerProvider, UpDownCounter } from '@opentelemetry/api';
import { name, version } from '../../../../package.json';
import { NativePromise, setImmediate } from '../../../shared/builtins';
import { DURATION_BUCKETS } from '../buckets';
import type { OpenTelemetryApi } from './peers';

const SIZE_BUCKETS = [0, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];

export const SCOPE_NAME: string = name;
export const SCOPE_VERSION: string = version;

interface Flushable {
  getDelegate?(): Flushable;
  forceFlush?(): Promise<void>;
}

interface Instruments {
  readonly duration: Histogram;
  /** Those that the conventions call opt-in. */
  readonly extra:
    | { readonly active: UpDownCounter; readonly requestSize: Histogram; readonly responseSize: Histogram }
    | undefined;
}

/** The tracer and instruments of whichever providers are current: an app may start its SDK after the preload. */
export class Providers {
  tracerProvider: TracerProvider | undefined;
  meterProvider: MeterProvider | undefined;
  #tracer: { provider: TracerProvider; tracer: Tracer } | undefined;
  #server: { provider: MeterProvider; duration: Histogram | undefined } | undefined;
  #meter: { provider: MeterProvider; instruments: Instruments | undefined } | undefined;

  constructor(
    private readonly api: OpenTelemetryApi,
    private readonly wantsExtra: boolean,
  ) {}

  get tracer(): Tracer {
    const provider = this.tracerProvider ?? this.api.trace.getTracerProvider();
    if (this.#tracer?.provider !== provider) {
      this.#tracer = { provider, tracer: provider.getTracer(SCOPE_NAME, SCOPE_VERSION) };
    }
    return this.#tracer.tracer;
  }

  /** `undefined` while metrics are off, which spares building their attributes. */
  get instruments(): Instruments | undefined {
    const provider = this.meterProvider ?? this.api.metrics.getMeterProvider();
    if (this.#meter?.provider !== provider) this.#meter = { provider, instruments: this.#createInstruments(provider) };
    return this.#meter.instruments;
  }

  /** `undefined` while metrics are off. */
  get serverDuration(): Histogram | undefined {
    const provider = this.meterProvider ?? this.api.metrics.getMeterProvider();
    if (this.#server?.provider !== provider) {
      const meter = this.#meterOf(provider);
      this.#server = { provider, duration: meter && createDuration(meter, 'server') };
    }
    return this.#server.duration;
  }

  /** A collector that is down is the SDK's to report, so a failed flush is no error here. */
  async flush(): Promise<void> {
    // At exit no export can finish, and this wait keeps one from starting.
    await new NativePromise((resolve) => setImmediate(resolve));
    const providers = [
      this.tracerProvider ?? this.api.trace.getTracerProvider(),
      this.meterProvider ?? this.api.metrics.getMeterProvider(),
    ] as Flushable[];
    await NativePromise.allSettled(
      providers.map(async (provider) => (provider.getDelegate?.() ?? provider).forceFlush?.()),
    );
  }

  #meterOf(provider: MeterProvider): Meter | undefined {
    const meter = provider.getMeter(SCOPE_NAME, SCOPE_VERSION);
    return meter === this.api.createNoopMeter() ? undefined : meter;
  }

  #createInstruments(provider: MeterProvider): Instruments | undefined {
    const meter = this.#meterOf(provider);
    if (!meter) return undefined;
    const size = (side: string): Histogram =>
      meter.createHistogram(`http.client.${side}.body.size`, {
        description: `Size of HTTP client ${side} bodies.`,
        unit: 'By',
        advice: { explicitBucketBoundaries: SIZE_BUCKETS },
      });
    const active = (): UpDownCounter =>
      meter.createUpDownCounter('http.client.active_requests', {
        description: 'Number of active HTTP requests.',
        unit: '{request}',
      });
    return {
      duration: createDuration(meter, 'client'),
      extra: this.wantsExtra
        ? { active: active(), requestSize: size('request'), responseSize: size('response') }
        : undefined,
    };
  }
}

function createDuration(meter: Meter, side: 'client' | 'server'): Histogram {
  return meter.createHistogram(`http.${side}.request.duration`, {
    description: `Duration of HTTP ${side} requests.`,
    unit: 's',
    advice: { explicitBucketBoundaries: [...DURATION_BUCKETS] },
  });
}
