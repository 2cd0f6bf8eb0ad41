import type { SubscriberObject } from '../src/contract/subscriber';
import { createSubscriber, type PrometheusOptions } from '../src/subscribers/prometheus';
import { agent } from './agent';

export type { PrometheusOptions };

/**
 * Metrics for each call, in the app's own prom-client registry. Give the result to `subscribe`.
 * @throws if an option is bad or `prom-client` is not installed.
 */
export function prometheusSubscriber(options: PrometheusOptions = {}): SubscriberObject {
  return createSubscriber(options, () => agent().pending());
}
