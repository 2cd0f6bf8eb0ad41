import type { Attributes, MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { Attempt, RequestStart } from '../../../contract/event';
import { compilePathTemplate } from '../../../contract/path-template';
import { expectKeys, expectType, mapList, refuse } from '../../../shared/validate';

/** An attempt that has ended, with what is known of its call. */
export type EndedAttempt = Attempt & Pick<RequestStart, 'client' | 'service' | 'route'>;

export interface OpenTelemetryOptions {
  /**
   * Give each `withParent` job a span and, with the agent's `parents` on, each incoming request a SERVER
   * span that continues its caller's trace.
   * @default false
   */
  incoming?: boolean;
  /**
   * Incoming requests that are not traced: paths, or route templates.
   * @example ['/health', '/jobs/:id/status', '/assets/*']
   */
  ignoreIncoming?: readonly string[];
  /**
   * The hosts that get trace headers, written like a host rule's `match`. An empty list sends none.
   * @default every host
   * @example ['*.internal.example.com']
   */
  propagateTo?: readonly (string | RegExp)[];
  /**
   * Whether a response's status makes the span an error.
   * @default (status) => status >= 400
   * @example (status) => status >= 500
   */
  isErrorStatus?: (status: number, attempt: EndedAttempt) => boolean;
  /**
   * More attributes for a span, set as it ends.
   * @example (attempt) => ({ 'app.vendor': attempt.service })
   */
  spanAttributes?: (attempt: EndedAttempt) => Attributes | undefined;
  /**
   * More attributes for the duration histogram. Keep their values few.
   * @example (attempt) => ({ 'app.client': attempt.client })
   */
  metricAttributes?: (attempt: EndedAttempt) => Attributes | undefined;
  /**
   * Put the route in span names (`GET /users/:id`) and on the histogram as `url.template`, with the operation beside it.
   * @default false
   */
  routes?: boolean;
  /**
   * Add timings, body sizes, connection reuse and `url.scheme` to spans.
   * @default false
   */
  details?: boolean;
  /**
   * Also record `http.client.active_requests` and the two histograms of body sizes.
   * @default false
   */
  extraMetrics?: boolean;
  /**
   * How many distinct routes, services and hosts the metrics may have. Later ones become `other`.
   * @default 200
   */
  labelLimit?: number;
  /** @default the global provider */
  tracerProvider?: TracerProvider;
  /** @default the global provider */
  meterProvider?: MeterProvider;
}

const CALLBACKS = ['isErrorStatus', 'spanAttributes', 'metricAttributes'] as const;
const SWITCHES = ['incoming', 'routes', 'details', 'extraMetrics'] as const;

export function validateOptions(options: OpenTelemetryOptions): void {
  const others = ['ignoreIncoming', 'propagateTo', 'labelLimit', 'tracerProvider', 'meterProvider'];
  expectKeys('openTelemetrySubscriber options', options, [...CALLBACKS, ...SWITCHES, ...others]);
  for (const name of CALLBACKS) expectType(name, options[name], 'function');
  for (const name of SWITCHES) expectType(name, options[name], 'boolean');
}

export function hasCallbacks(options: OpenTelemetryOptions): boolean {
  return CALLBACKS.some((name) => options[name] !== undefined);
}

/** A test for each entry of `ignoreIncoming`. Throws on a bad one. */
export function compileIgnored({ ignoreIncoming }: OpenTelemetryOptions): ((path: string) => boolean)[] {
  return mapList(
    'ignoreIncoming',
    ignoreIncoming,
    (template, position) =>
      (typeof template === 'string' ? compilePathTemplate(template) : undefined) ??
      refuse(position, 'a path such as "/health", "/jobs/:id/status" or "/assets/*"', template),
  );
}
