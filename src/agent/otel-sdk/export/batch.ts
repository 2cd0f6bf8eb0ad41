// What is exported, as plain data that is already sanitized and can be posted to another thread.
import type { Attributes, SpanContext } from '@opentelemetry/api';
import type { ScopeMetrics } from '@opentelemetry/sdk-metrics';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';

/** As it is spelled in variables such as OTEL_TRACES_EXPORTER. */
export type Kind = 'TRACES' | 'METRICS' | 'LOGS';

/** The names of the exporters that send over the network. */
export type Destinations = Readonly<Record<Kind, readonly string[]>>;

export type ContextData = Pick<SpanContext, 'traceId' | 'spanId' | 'traceFlags'> & {
  readonly isRemote: true | undefined;
  readonly traceState: string | undefined;
};

type Always = 'name' | 'kind' | 'startTime' | 'endTime' | 'duration' | 'status' | 'attributes' | 'instrumentationScope';

export interface SpanData extends Pick<ReadableSpan, Always | `dropped${'Attributes' | 'Events' | 'Links'}Count`> {
  readonly context: ContextData;
  readonly parent: ContextData | undefined;
  readonly events: ReadableSpan['events'];
  readonly links: readonly { readonly context: ContextData; readonly attributes: Attributes }[];
}

/** Spans, log records, or the metrics of each scope. */
export type Item = SpanData | ScopeMetrics | object;

export interface Batch {
  readonly kind: Kind;
  readonly resource: Attributes;
  readonly items: readonly Item[];
}

export interface Failure {
  /** A status or an error's code. Never a message, which may quote a header. */
  readonly cause: string;
  /** The collector gave no answer, so it may have taken the batch all the same. */
  readonly mayHaveArrived: boolean;
}

export interface Loss extends Failure {
  readonly spans: number;
}

export const NO_ANSWER: Failure = { cause: 'no answer in time', mayHaveArrived: true };
