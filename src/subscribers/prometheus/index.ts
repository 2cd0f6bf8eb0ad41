import type * as Client from 'prom-client';
import { expectKeys, expectType, refuse } from '../../base/validate';
import type { PendingCall, RequestEvent } from '../../contract/event';
import { makingNoRequests, type SubscriberObject } from '../../contract/subscriber';
import { DURATION_BUCKETS } from '../buckets';
import { labelCap } from '../label-cap';
import { loadPeer } from '../load-peer';

export interface PrometheusOptions {
  /**
   * Where the metrics are registered.
   * @default prom-client's global `register`
   */
  registry?: Client.Registry<Client.RegistryContentType>;
  /**
   * Also label the histogram by `route` and `operation`.
   * @default false
   */
  routes?: boolean;
  /**
   * How many distinct values a label may have. Later ones become `other`.
   * @default 200
   */
  labelLimit?: number;
  /**
   * The histogram's upper bounds, in seconds.
   * @default those of OpenTelemetry's conventions, from 0.005 to 10
   */
  buckets?: readonly number[];
}

type Labels = Record<string, string>;

export function createSubscriber(options: PrometheusOptions, pending: () => readonly PendingCall[]): SubscriberObject {
  validate(options);
  const client = loadClient();
  const { registry = client.register, routes = false, labelLimit, buckets = DURATION_BUCKETS } = options;
  const label = (): ((value: string | undefined) => string) => {
    const cap = labelCap(labelLimit);
    return (value) => (value ? cap(value) : 'none');
  };
  const caps = { service: label(), method: label(), status: label(), route: label(), operation: label() };

  // A second subscriber on one registry, as after a reload in development, replaces the first one's metrics.
  const register = <Metric>(
    name: string,
    make: (settings: { name: string; registers: Client.Registry<Client.RegistryContentType>[] }) => Metric,
  ): Metric => {
    const known = registry.getSingleMetric(name);
    if (known && OURS in known) registry.removeSingleMetric(name);
    return Object.defineProperty(make({ name, registers: [registry] }), OURS, { value: true });
  };
  const labelNames = ['service', 'method', 'status', 'outcome', ...(routes ? ['route', 'operation'] : [])];
  const byService = { labelNames: ['service'] };
  const duration = register(
    'http_client_request_duration_seconds',
    (settings) =>
      new client.Histogram({
        ...settings,
        help: 'Duration of outgoing HTTP calls.',
        labelNames,
        buckets: [...buckets],
      }),
  );
  const retries = register(
    'http_client_retries_total',
    (settings) =>
      new client.Counter({ ...settings, ...byService, help: 'Requests that repeated one that went wrong.' }),
  );
  const remaining = register(
    'http_client_rate_limit_remaining',
    (settings) =>
      new client.Gauge({ ...settings, ...byService, help: 'Requests left, by the latest response that said.' }),
  );
  const services = new Set<string>();
  // Counted at each scrape, so that a request pays nothing for it.
  function collect(this: Client.Gauge): void {
    const calls = pending().map(({ service }) => caps.service(service));
    for (const service of calls) services.add(service);
    for (const service of services) this.set({ service }, 0);
    for (const service of calls) this.inc({ service });
  }
  register(
    'http_client_requests_in_flight',
    (settings) => new client.Gauge({ ...settings, ...byService, help: 'Outgoing HTTP calls in flight.', collect }),
  );

  function onEvent(event: RequestEvent): void {
    const service = caps.service(event.service);
    if (!services.has(service)) {
      services.add(service);
      // A counter that appears with its first retry would hide that one from `rate()`.
      retries.inc({ service }, 0);
    }
    const labels: Labels = {
      service,
      method: caps.method(event.method),
      status: caps.status(event.status?.toString()),
      outcome: event.outcome,
    };
    if (routes) {
      labels.route = caps.route(event.route);
      labels.operation = caps.operation(event.operation);
    }
    duration.observe(labels, event.duration / 1000);
    for (const { reason, rateLimit } of event.attempts) {
      if (reason === 'retry') retries.inc({ service });
      if (rateLimit?.remaining !== undefined) remaining.set({ service }, rateLimit.remaining);
    }
  }
  return makingNoRequests({ onEvent });
}

const OURS = Symbol.for('http-instrumentation.metric');

function validate(options: PrometheusOptions): void {
  expectKeys('prometheusSubscriber options', options, ['registry', 'routes', 'labelLimit', 'buckets']);
  const { registry, routes, buckets } = options;
  expectType('routes', routes, 'boolean');
  if (registry !== undefined && typeof registry?.registerMetric !== 'function')
    refuse('registry', 'a Registry of prom-client', registry);
  const isRising = (bound: number, index: number): boolean =>
    Number.isFinite(bound) && bound > (buckets?.[index - 1] ?? 0);
  if (buckets !== undefined && !(Array.isArray(buckets) && buckets.every(isRising)))
    refuse('buckets', 'a rising list of seconds', buckets);
}

function loadClient(): typeof Client {
  // A literal name, so that an app's bundler takes the package along.
  try {
    return require('prom-client');
  } catch {
    return loadPeer('prom-client');
  }
}
