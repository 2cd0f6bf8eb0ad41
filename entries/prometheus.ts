import { createSubscriber, type PrometheusOptions } from '../src/agent/subscribers/prometheus';
import type { SubscriberObject } from '../src/contract/subscriber';
import { agent } from './agent';

export type { PrometheusOptions };

/**
 * Metrics for each call, in the app's own Prometheus registry. Give the result to `subscribe`.
 * @throws if an option is bad, or neither `@prometheus-io/client` nor `prom-client` is installed.
 */
export function prometheusSubscriber(options: PrometheusOptions = {}): SubscriberObject {
  return createSubscriber(options, () => agent().pending());
}
