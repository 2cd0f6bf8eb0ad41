// The parts of the preload that only some settings need, and that the others are spared loading.

import { findSdk, startSdk } from '../src/agent/otel-sdk/sdk';
import type { Config } from '../src/agent/preload/config-file';
import type { Environment } from '../src/agent/preload/environment';
import { statsdSubscriber } from '../src/agent/subscribers/statsd';
import { UdpClient } from '../src/agent/subscribers/statsd/udp-client';
import { Part, withNeeds } from '../src/contract/needs';
import type { SubscriberObject } from '../src/contract/subscriber';
import { agent, redaction } from './agent';

export { readConfigFile } from '../src/agent/preload/config-file';

export function openStatsd(
  { host, port }: NonNullable<Environment['statsd']>,
  tagNames: Environment['statsdTags'],
): SubscriberObject {
  const client = new UdpClient(host, port);
  const lifeCycle = { flush: () => client.flush(), close: () => client.close() };
  const subscriber = { ...statsdSubscriber(client, tagNames && { tagNames }), ...lifeCycle };
  return withNeeds(subscriber, { reads: Part.none, isSelfContained: true });
}

export function openOpenTelemetry(mode: 'sdk' | 'api', { options, opentelemetry }: Config): SubscriberObject[] {
  const sdk = mode === 'sdk' ? findSdk() : undefined;
  const { openTelemetrySubscriber } = require('./opentelemetry') as typeof import('./opentelemetry');
  const incoming = opentelemetry?.incoming ?? (mode === 'sdk' && options.parents === true);
  const subscriber = openTelemetrySubscriber({ ...opentelemetry, incoming }) as SubscriberObject;
  if (!sdk) return [subscriber];
  const lifeCycle = startSdk(sdk, {
    hasSpanCallback: opentelemetry?.spanAttributes !== undefined,
    silence: agent().silence,
    endOpenSpans: () => agent().endNow?.(),
    redaction: agent().redaction ?? redaction,
  });
  return lifeCycle ? [subscriber, lifeCycle] : [subscriber];
}
