import { createSubscriber, type OpenTelemetrySubscriber } from '../src/agent/subscribers/opentelemetry';
import type { EndedAttempt, OpenTelemetryOptions } from '../src/agent/subscribers/opentelemetry/options';
import { agent } from './agent';

export type { EndedAttempt, OpenTelemetryOptions, OpenTelemetrySubscriber };

const silence = (fn: () => void): void => (agent().runSilenced ?? agent().silence)(fn);

/**
 * Spans, trace headers and the duration histogram. Give the result to `subscribe`, or to
 * `new NodeSDK({ instrumentations })`, which then starts the agent too.
 * @throws if an option is bad or `@opentelemetry/api` is not installed.
 */
export function openTelemetrySubscriber(options: OpenTelemetryOptions = {}): OpenTelemetrySubscriber {
  return createSubscriber(options, {
    attach(subscriber) {
      if (!agent().isInitialized()) agent().initialize(options.incoming ? { parents: true } : {});
      return agent().subscribe(subscriber);
    },
    silence,
    keepSilence: () => agent().keepSilence?.() ?? silence,
  });
}
