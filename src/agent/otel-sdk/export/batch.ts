// What is exported, as plain data that is already sanitized and can be posted to another thread.
import type { Attributes, SpanContext } from '@opentelemetry/api';
import type { ScopeMetrics } from '@opentelemetry/sdk-metrics';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';

/** As it is spelled in variables such as OTEL_TRACES_EXPORTER. */
export type Kind = 'TRACES' | 'METRICS' | 'LOGS';

export type ContextData = Pick<SpanContext, 'traceId' | 'spanId' | 'traceFlags'> & {
  readonly isRemote: true | undefined;
  readonly traceState: string | undefined;
};

type Always = 'name' | 'kind' | 'startTime' | 'endTime' | 'duration' | 'status' | 'attributes' | 'instrumentationScope';

export interface SpanData extends Pick<ReadableSpan, Always> {
  readonly context: ContextData;
  readonly parent: ContextData | undefined;
  readonly events: ReadableSpan['events'];
  readonly links: readonly { readonly context: ContextData; readonly attributes: Attributes }[];
  /** How many the SDK's limits left out. */
  readonly dropped: readonly [attributes: number, events: number, links: number];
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

export const NO_ANSWER: Failure = { cause: 'no answer in time', mayHaveArrived: true };
