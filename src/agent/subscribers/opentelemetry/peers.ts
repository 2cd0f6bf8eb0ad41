import type * as Api from '@opentelemetry/api';
import { loadPeer } from '../load-peer';

export type OpenTelemetryApi = Pick<
  typeof Api,
  'context' | 'createNoopMeter' | 'metrics' | 'propagation' | 'SpanKind' | 'SpanStatusCode' | 'trace'
>;

/** A copy, because the package's exports are getters, which are slow to read for every span. */
export function loadApi(): OpenTelemetryApi {
  const { context, createNoopMeter, metrics, propagation, SpanKind, SpanStatusCode, trace } = requireApi();
  return { context, createNoopMeter, metrics, propagation, SpanKind, SpanStatusCode, trace };
}

function requireApi(): typeof Api {
  // A literal name, so that an app's bundler takes the package along.
  try {
    return require('@opentelemetry/api');
  } catch {
    return loadPeer('@opentelemetry/api');
  }
}
