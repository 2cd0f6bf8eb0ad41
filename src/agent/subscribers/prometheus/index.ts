import type { PendingCall, RequestEvent } from '../../../contract/event';
import { Part, withNeeds } from '../../../contract/needs';
import type { SubscriberObject } from '../../../contract/subscriber';
import { DURATION_BUCKETS } from '../buckets';
import { DEFAULT_LIMIT, labelCap } from '../label-cap';
import { chooseClient, type Registry } from './clients';
import { takeOverCounting } from './durations';
import { type PrometheusOptions, validate } from './options';
import { RateLimits } from './rate-limits';

export type { PrometheusOptions };

type Labels = Record<string, string>;

const NONE = 'none';

export function createSubscriber(options: PrometheusOptions, pending: () => readonly PendingCall[]): SubscriberObject {
  validate(options);
  const { routes = false, labelLimit = DEFAULT_LIMIT, buckets = DURATION_BUCKETS } = options;
  const { client, registries } = chooseClient(options.registry as Registry | undefined);
  const label = (limit = labelLimit): ((value: string | undefined) => string) => {
    const cap = labelCap(limit);
    return (value) => (value && value !== NONE ? cap(value) : NONE);
  };
  const caps = {
    service: label(),
    method: label(),
    // A low limit must not turn a 503 into `other`, where no alert would see it.
    status: label(Math.max(labelLimit, DEFAULT_LIMIT)),
    route: label(),
    operation: label(),
  };
  const serviceLabel = options.labelNames === 'peer' ? 'peer_service' : 'service';
  const labelsOf = (service: string): Labels => ({ [serviceLabel]: service });
  const services = new Set<string>();

  const histogram = {
    name: 'http_client_request_duration_seconds',
    help: 'Duration of outgoing HTTP calls.',
    labelNames: [serviceLabel, 'method', 'status', 'outcome', ...(routes ? ['route', 'operation'] : [])],
    buckets: [...buckets],
  };
  const durations = takeOverCounting(register(registries, client.Histogram<string>, histogram), histogram);
  const retries = register(registries, client.Counter<string>, {
    name: 'http_client_retries_total',
    help: 'Requests that repeated one that went wrong.',
    labelNames: [serviceLabel],
    // A counter that appears with its first retry would hide that one from `rate()`.
    collect(): void {
      for (const service of services) retries.inc(labelsOf(service), 0);
    },
  });
  const requestsLeft = registerRateLimit('http_client_rate_limit_remaining', 'Requests');
  const tokensLeft = registerRateLimit('http_client_rate_limit_remaining_tokens', 'Tokens');
  const inFlight = register(registries, client.Gauge<string>, {
    name: 'http_client_requests_in_flight',
    help: 'Outgoing HTTP calls in flight.',
    labelNames: [serviceLabel],
    // Counted at each scrape, so that a request pays nothing for it.
    collect(): void {
      const calls = pending().map(({ service }) => noteService(service));
      for (const service of services) inFlight.set(labelsOf(service), 0);
      for (const service of calls) inFlight.inc(labelsOf(service));
    },
  });

  function registerRateLimit(name: string, unit: string): RateLimits {
    const readings = new RateLimits();
    const gauge = register(registries, client.Gauge<string>, {
      name,
      help: `${unit} left, by the latest response that said, until the limit resets.`,
      labelNames: [serviceLabel],
      // The workers of a cluster draw on one limit, so their readings must not be added up.
      aggregator: 'min',
      collect(): void {
        gauge.reset();
        for (const [service, left] of readings.current()) gauge.set(labelsOf(service), left);
      },
    });
    return readings;
  }

  /** Gives the label's value. */
  function noteService(name: string | undefined): string {
    const service = caps.service(name);
    services.add(service);
    return service;
  }

  function onEvent(event: RequestEvent): void {
    const { service = NONE, method = NONE, status = NONE, outcome, route = NONE, operation = NONE } = event;
    let series = durations
      .with(service, noteService)
      .with(method, caps.method)
      .with(status.toString(), caps.status)
      .with(outcome, String);
    if (routes) series = series.with(route, caps.route).with(operation, caps.operation);
    series.observe(event.duration / 1000);
    if (event.attempts.length > 0) noteAttempts(event);
  }

  function noteAttempts({ service, attempts }: RequestEvent): void {
    for (const attempt of attempts) {
      if (attempt.reason === 'retry') retries.inc(labelsOf(noteService(service)));
      if (!attempt.rateLimit) continue;
      requestsLeft.note(noteService(service), attempt, attempt.rateLimit);
      tokensLeft.note(noteService(service), attempt, attempt.rateLimit.tokens);
    }
  }
  return withNeeds({ onEvent }, { reads: routes ? Part.route : Part.none, isSelfContained: true });
}

const OURS = Symbol.for('http-instrumentation.metric');

/** A second subscriber on one registry, as after a reload in development, replaces the first one's metrics. */
function register<Settings extends { name: string }, Metric>(
  registries: Registry[],
  Kind: new (settings: Settings) => Metric,
  settings: NoInfer<Settings>,
): Metric {
  for (const registry of registries) {
    const known = registry.getSingleMetric(settings.name);
    if (known && OURS in known) registry.removeSingleMetric(settings.name);
  }
  return Object.defineProperty(new Kind({ ...settings, registers: registries }), OURS, { value: true });
}
