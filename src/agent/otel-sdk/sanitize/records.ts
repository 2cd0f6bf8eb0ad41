// Copies a span or a log record into plain, sanitized data. What is not named here is not exported.
import type { Attributes, SpanContext } from '@opentelemetry/api';
import type { InstrumentationScope } from '@opentelemetry/core';
import type { ReadableLogRecord } from '@opentelemetry/sdk-logs';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import type { ContextData, SpanData } from '../export/batch';
import { type Redaction, Scrubber } from './attributes';

/** What the agent itself writes as a span ends, from an event that is already sanitized. */
const OWN_AT_THE_END = /^(?:http_instrumentation\.|network\.p|http\.response\.status_code$)/;

/** One of the agent's spans as it began. The app may have changed it since. */
export interface OwnStart {
  readonly name: string;
  /** A copy, or the span's own object if only the agent can write to it. */
  readonly attributes: Attributes;
}

export function routeOf({ attributes }: ReadableSpan): unknown {
  return attributes['http.route'] ?? attributes['next.route'];
}

export function pathOf({ attributes }: ReadableSpan): string | undefined {
  const target = attributes['url.path'] ?? attributes['http.target'];
  return typeof target === 'string' ? target.split('?', 1)[0] : undefined;
}

export function toSpanData(
  span: ReadableSpan,
  own: OwnStart | undefined,
  route: unknown,
  redaction: Redaction,
): SpanData {
  const { attributes, status, parentSpanContext } = span;
  const scrubber = new Scrubber(redaction, route, own ? undefined : pathOf(span));
  const isClean = (name: string, value: unknown): boolean =>
    own?.attributes[name] === value ? name !== 'url.path' || !scrubber.hidesPath : OWN_AT_THE_END.test(name);
  return {
    name: span.name === own?.name ? span.name : scrubber.text(String(span.name)),
    kind: span.kind,
    context: toContextData(span.spanContext(), redaction),
    parent: parentSpanContext && toContextData(parentSpanContext, redaction),
    startTime: span.startTime,
    endTime: span.endTime,
    duration: span.duration,
    status: status.message ? { code: status.code, message: scrubber.text(status.message) } : { code: status.code },
    attributes: attributes === own?.attributes ? attributes : scrubber.attributes(attributes, own && isClean),
    events: span.events.map(({ name, time, attributes, droppedAttributesCount = 0 }) => ({
      name: scrubber.text(String(name)),
      time,
      attributes: scrubber.attributes(attributes),
      droppedAttributesCount,
    })),
    links: span.links.map((link) => ({
      context: toContextData(link.context, redaction),
      attributes: scrubber.attributes(link.attributes),
    })),
    instrumentationScope: toScopeData(span.instrumentationScope, redaction),
    droppedAttributesCount: span.droppedAttributesCount,
    droppedEventsCount: span.droppedEventsCount,
    droppedLinksCount: span.droppedLinksCount,
  };
}

export function toLogData(record: ReadableLogRecord, redaction: Redaction): object {
  const scrubber = new Scrubber(redaction);
  return {
    hrTime: record.hrTime,
    hrTimeObserved: record.hrTimeObserved,
    spanContext: record.spanContext && { ...toContextData(record.spanContext, redaction), traceState: undefined },
    severityNumber: record.severityNumber,
    severityText: scrubber.value(record.severityText),
    eventName: scrubber.value(record.eventName),
    attributes: scrubber.attributes(record.attributes as Attributes),
    body: scrubber.value(record.body),
    instrumentationScope: toScopeData(record.instrumentationScope, redaction),
    droppedAttributesCount: record.droppedAttributesCount,
  };
}

function toContextData(context: SpanContext, { sanitizer }: Redaction): ContextData {
  const { traceId, spanId, traceFlags, isRemote } = context;
  // Vendors keep their own ids in the state, so only a certain secret counts.
  const state = context.traceState?.serialize();
  const traceState = state && !sanitizer.holdsSecret(state) ? state : undefined;
  return { traceId, spanId, traceFlags, isRemote: isRemote || undefined, traceState };
}

/** The exporters group log records by the identity of this object. */
const scopes = new WeakMap<InstrumentationScope, InstrumentationScope>();

export function toScopeData(scope: InstrumentationScope, redaction: Redaction): InstrumentationScope {
  let data = scopes.get(scope);
  if (!data) {
    const { name, attributes } = scope as InstrumentationScope & { attributes?: Attributes };
    const scrubber = new Scrubber(redaction);
    const cleanName = redaction.sanitizer.holdsSecret(String(name)) ? scrubber.text(name) : name;
    data = { ...scope, name: cleanName, ...(attributes && { attributes: scrubber.attributes(attributes) }) };
    scopes.set(scope, data);
  }
  return data;
}
