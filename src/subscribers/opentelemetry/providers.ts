import type { Histogram, MeterProvider, Tracer, TracerProvider } from '@opentelemetry/api';
import { name, version } from '../../../package.json';
import { NativePromise, setImmediate } from '../../base/builtins';
import type { OpenTelemetryApi } from './peers';

const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

export const SCOPE_NAME: string = name;
export const SCOPE_VERSION: string = version;

interface Flushable {
  getDelegate?(): Flushable;
  forceFlush?(): Promise<void>;
}

/** The tracer and histogram of whichever providers are current: an app may start its SDK after the preload. */
export class Providers {
  tracerProvider: TracerProvider | undefined;
  meterProvider: MeterProvider | undefined;
  #tracer: { provider: TracerProvider; tracer: Tracer } | undefined;
  #meter: { provider: MeterProvider; histogram: Histogram | undefined } | undefined;

  constructor(private readonly api: OpenTelemetryApi) {}

  get tracer(): Tracer {
    const provider = this.tracerProvider ?? this.api.trace.getTracerProvider();
    if (this.#tracer?.provider !== provider) {
      this.#tracer = { provider, tracer: provider.getTracer(SCOPE_NAME, SCOPE_VERSION) };
    }
    return this.#tracer.tracer;
  }

  /** `undefined` while metrics are off, which spares building their attributes. */
  get histogram(): Histogram | undefined {
    const provider = this.meterProvider ?? this.api.metrics.getMeterProvider();
    if (this.#meter?.provider !== provider) this.#meter = { provider, histogram: this.#createHistogram(provider) };
    return this.#meter.histogram;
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

  #createHistogram(provider: MeterProvider): Histogram | undefined {
    const meter = provider.getMeter(SCOPE_NAME, SCOPE_VERSION);
    if (meter === this.api.createNoopMeter()) return undefined;
    return meter.createHistogram('http.client.request.duration', {
      description: 'Duration of HTTP client requests.',
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    });
  }
}
