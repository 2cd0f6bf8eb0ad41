import { expectKeys, expectType, refuse } from '../../../shared/validate';

export interface PrometheusOptions {
  /**
   * Where the metrics are registered: a `Registry` of `@prometheus-io/client` or of `prom-client`.
   * @default the default `register` of the one that the app has loaded
   */
  // Not their own type, which would not compile in an app that has only the other package.
  registry?: {
    registerMetric(metric: never): void;
    getSingleMetric(name: string): unknown;
    removeSingleMetric(name: string): void;
  };
  /**
   * `'peer'` names the label of the called service `peer_service`. Use it on Kubernetes, where a ServiceMonitor
   * adds a `service` label of its own.
   * @default 'plain', which names it `service`
   */
  labelNames?: 'plain' | 'peer';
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

export function validate(options: PrometheusOptions): void {
  expectKeys('prometheusSubscriber options', options, ['registry', 'labelNames', 'routes', 'labelLimit', 'buckets']);
  const { registry, labelNames, routes, buckets } = options;
  expectType('routes', routes, 'boolean');
  if (labelNames !== undefined && labelNames !== 'plain' && labelNames !== 'peer')
    refuse('labelNames', '"plain" or "peer"', labelNames);
  if (registry !== undefined && typeof registry?.registerMetric !== 'function')
    refuse('registry', 'a Registry of @prometheus-io/client or prom-client', registry);
  const isRising = (bound: number, index: number): boolean =>
    Number.isFinite(bound) && bound > (buckets?.[index - 1] ?? 0);
  if (buckets !== undefined && !(Array.isArray(buckets) && buckets.every(isRising)))
    refuse('buckets', 'a rising list of seconds', buckets);
}
