import type { Context, MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { RequestEvent } from '../../../contract/event';
import { Part, withNeeds } from '../../../contract/needs';
import { PARENT_WATCHER } from '../../../contract/parent-watcher';
import type { SubscriberObject } from '../../../contract/subscriber';
import { SUPPRESS_TRACING } from './context-keys';
import { compileIgnored, hasCallbacks, type OpenTelemetryOptions, validateOptions } from './options';
import { ParentSpans } from './parent-spans';
import { loadApi } from './peers';
import { Providers, SCOPE_NAME, SCOPE_VERSION } from './providers';
import { Recorder } from './recorder';

/** A subscriber that also has the shape of OpenTelemetry's `Instrumentation`. */
export interface OpenTelemetrySubscriber extends SubscriberObject<Context> {
  readonly instrumentationName: string;
  readonly instrumentationVersion: string;
  /** Subscribes, and calls `initialize` if nothing has: with `incoming`, that turns `parents` on. */
  enable(): void;
  disable(): void;
  setTracerProvider(provider: TracerProvider): void;
  setMeterProvider(provider: MeterProvider): void;
  getConfig(): { enabled?: boolean };
  setConfig(config: { enabled?: boolean }): void;
}

/** What the subscriber needs of the agent. */
export interface Host {
  /** Starts the agent with the subscriber, and returns the function that takes it off. */
  attach(subscriber: OpenTelemetrySubscriber): () => void;
  silence(fn: () => void): void;
  /** Gives a cheaper `silence`, which may leave its caller's async context. */
  keepSilence(): Host['silence'];
}

export function createSubscriber(options: OpenTelemetryOptions, host: Host): OpenTelemetrySubscriber {
  validateOptions(options);
  const ignored = compileIgnored(options);
  const api = loadApi();
  const providers = new Providers(api, options.extraMetrics ?? false);
  providers.tracerProvider = options.tracerProvider;
  providers.meterProvider = options.meterProvider;
  // A user's callback may read the async context of its call.
  const recorder = new Recorder(api, providers, options, hasCallbacks(options) ? host.silence : host.keepSilence());
  let detach: (() => void) | undefined;

  function onEvent(event: RequestEvent, parent: Context | undefined): void {
    if (event.attempts.length === 0 && parent && !parent.getValue(SUPPRESS_TRACING))
      recorder.recordWhole(event, parent);
  }

  const subscriber: OpenTelemetrySubscriber = {
    onCallStart: () => api.context.active(),
    onAttemptStart: (start, parent = api.context.active()) =>
      parent.getValue(SUPPRESS_TRACING) ? undefined : recorder.startAttempt(start, parent),
    onEvent,
    flush: () => providers.flush(),

    instrumentationName: SCOPE_NAME,
    instrumentationVersion: SCOPE_VERSION,
    enable() {
      detach = host.attach(subscriber);
    },
    disable() {
      detach?.();
      detach = undefined;
    },
    setTracerProvider(provider) {
      providers.tracerProvider = options.tracerProvider ?? provider;
    },
    setMeterProvider(provider) {
      // `registerInstrumentations` passes the no-op provider when the real one is not set up yet.
      const isReal = provider.getMeter(SCOPE_NAME, SCOPE_VERSION) !== api.createNoopMeter();
      providers.meterProvider = options.meterProvider ?? (isReal ? provider : undefined);
    },
    getConfig: () => ({ enabled: detach !== undefined }),
    setConfig: ({ enabled = true }) => (enabled ? subscriber.enable() : subscriber.disable()),
  };
  if (options.incoming) {
    Object.assign(subscriber, {
      [PARENT_WATCHER]: new ParentSpans({ api, providers, silence: host.silence }, ignored),
    });
  }
  const details = options.details || options.extraMetrics ? Part.details : Part.none;
  return withNeeds(subscriber, {
    // Ending a span is the one step that can start an export, and the recorder silences it itself.
    isSelfContained: !hasCallbacks(options),
    wantsEvent: ({ hasAttempts }) => !hasAttempts,
    reads: hasCallbacks(options) ? Part.all : Part.url | Part.route | Part.attempts | details,
  });
}
