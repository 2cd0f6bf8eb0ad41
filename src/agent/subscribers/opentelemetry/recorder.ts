import type { Attributes, Context, Span, SpanContext, TextMapSetter } from '@opentelemetry/api';
import type { Attempt, AttemptStart, RequestError, RequestEvent } from '../../../contract/event';
import { CALLER_SPAN_ID } from '../../../contract/parent-watcher';
import type { AttemptWatcher } from '../../../contract/subscriber';
import { URL } from '../../../shared/builtins';
import { mapList } from '../../../shared/validate';
import { bareHost, compileHostPattern, type HostTest } from '../../runtime/host-pattern';
import { isolate } from '../../runtime/warn';
import { labelCap, OVERFLOW } from '../label-cap';
import { knownMethods, OTHER_METHOD, setDetailAttributes, setEndAttributes, startAttributes } from './attributes';
import { REMOTE_CALLER } from './context-keys';
import type { EndedAttempt, OpenTelemetryOptions } from './options';
import type { OpenTelemetryApi } from './peers';
import type { Providers } from './providers';
import { ThinContext } from './thin-context';
import { toHrTime } from './time';

/** A propagator passes on some of a caller's text as it came, such as the properties of a baggage entry. */
const VALID_HEADERS: TextMapSetter<Record<string, string>> = {
  set(headers, name, value) {
    if (!/[^\t\x20-\x7e]/.test(value)) headers[name] = value;
  },
};

/** Turns attempts into spans, trace headers and histogram points. */
export class Recorder {
  readonly #methods = knownMethods();
  readonly #propagateTo: readonly HostTest[] | undefined;
  readonly #capRoute: (route: string) => string;
  readonly #capOperation: (operation: string) => string;
  readonly #capHost: (host: string) => string;
  /** By host, a port that is within the limit. It spares joining the two for every point. */
  readonly #countedPorts = new Map<string, number>();
  readonly #capService: (service: string) => string;

  constructor(
    private readonly api: OpenTelemetryApi,
    private readonly providers: Providers,
    private readonly options: OpenTelemetryOptions,
    private readonly silence: (fn: () => void) => void,
  ) {
    this.#propagateTo = options.propagateTo && mapList('propagateTo', options.propagateTo, compileHostPattern);
    this.#capRoute = labelCap(options.labelLimit);
    this.#capOperation = labelCap(options.labelLimit);
    this.#capHost = labelCap(options.labelLimit);
    this.#capService = labelCap(options.labelLimit);
  }

  startAttempt(start: AttemptStart, parent: Context): AttemptWatcher & { [CALLER_SPAN_ID]: string | undefined } {
    const method = this.#methodOf(start);
    const span = this.#startSpan(start, method, parent);
    let headers: Record<string, string> | undefined;
    if (this.#propagateTo?.some((matches) => matches(start.host, start.port)) ?? true) {
      headers = {};
      this.api.propagation.inject(this.api.trace.setSpan(new ThinContext(parent), span), headers, VALID_HEADERS);
    }
    const uncount = this.options.extraMetrics ? this.#countActive(start, method) : undefined;
    const caller = parent.getValue(REMOTE_CALLER) as SpanContext | undefined;
    return {
      headers,
      [CALLER_SPAN_ID]: caller && caller.traceId === span.spanContext().traceId ? caller.spanId : undefined,
      onEnd: (attempt, callError, changed) => {
        uncount?.();
        const sent = changed ? this.#methodOf(changed) : method;
        if (changed) span.updateName(this.#nameOf(changed, sent)).setAttributes(startAttributes(changed, sent));
        this.silence(() => this.#end(span, changed ?? start, sent, attempt, callError));
      },
    };
  }

  /** For a call in which no request was seen, such as an `instrument` around a native client. */
  recordWhole(event: RequestEvent, parent: Context): void {
    const { method = '', url = '', uri = '', service = '', route = '' } = event;
    const parsed = URL.parse(url);
    const host = bareHost(parsed?.hostname ?? '');
    const port = Number(parsed?.port || (parsed?.protocol === 'https:' ? 443 : 80));
    const start: AttemptStart = { ...event, method, url, uri, service, route, host, port, resendCount: 0 };
    const known = this.#methodOf(start);
    const attempt = { ...event, method, url, uri, timings: {} };
    this.silence(() => this.#end(this.#startSpan(start, known, parent), start, known, attempt));
  }

  #countActive(start: AttemptStart, method: string): () => void {
    const active = this.providers.instruments?.extra?.active;
    const attributes: Attributes = { 'http.request.method': method };
    this.#addServer(attributes, start);
    active?.add(1, attributes);
    return () => active?.add(-1, attributes);
  }

  /** A host counts once for each of its ports, because each gives series of its own. */
  #addServer(attributes: Attributes, { host, port }: AttemptStart): void {
    if (this.#countedPorts.get(host) !== port) {
      if (this.#capHost(`${host}:${port}`) === OVERFLOW) {
        attributes['server.address'] = OVERFLOW;
        return;
      }
      this.#countedPorts.set(host, port);
    }
    attributes['server.address'] = host;
    attributes['server.port'] = port;
  }

  #methodOf({ method }: AttemptStart): string {
    return this.#methods.has(method) ? method : OTHER_METHOD;
  }

  #nameOf(start: AttemptStart, method: string): string {
    const verb = method === OTHER_METHOD ? 'HTTP' : method;
    return this.options.routes && start.route !== '' ? `${verb} ${this.#capRoute(start.route)}` : verb;
  }

  #startSpan(start: AttemptStart, method: string, parent: Context): Span {
    const name = this.#nameOf(start, method);
    const attributes = startAttributes(start, method);
    return this.providers.tracer.startSpan(
      name,
      { kind: this.api.SpanKind.CLIENT, attributes, startTime: toHrTime(start.startTime) },
      parent,
    );
  }

  #end(span: Span, start: AttemptStart, method: string, attempt: Attempt, callError?: RequestError): void {
    const error = callError ?? (attempt.outcome === 'failed' ? (attempt.error ?? UNKNOWN_ERROR) : undefined);
    const errorType = error ? (error.code ?? error.name) : this.#errorOfStatus(start, attempt);
    if (span.isRecording()) {
      setEndAttributes(span, attempt, errorType);
      if (this.options.details) setDetailAttributes(span, attempt);
      if (this.options.spanAttributes) span.setAttributes(ask(this.options.spanAttributes, start, attempt) ?? {});
      // The conventions leave out a description that the status code already gives.
      const code = this.api.SpanStatusCode.ERROR;
      if (errorType !== undefined) span.setStatus(error ? { code, message: error.message } : { code });
    }
    span.end(toHrTime(attempt.startTime + attempt.duration));
    const { instruments } = this.providers;
    if (!instruments) return;
    const attributes = this.#metricAttributes(start, method, attempt, errorType);
    instruments.duration.record(attempt.duration / 1000, attributes);
    if (attempt.requestBodySize !== undefined)
      instruments.extra?.requestSize.record(attempt.requestBodySize, attributes);
    if (attempt.responseBodySize !== undefined)
      instruments.extra?.responseSize.record(attempt.responseBodySize, attributes);
  }

  #errorOfStatus(start: AttemptStart, attempt: Attempt): string | undefined {
    const { status } = attempt;
    if (status === undefined) return undefined;
    const { isErrorStatus } = this.options;
    const verdict =
      isErrorStatus && isolate(isErrorStatus, 'isErrorStatus()', () => isErrorStatus(status, ended(start, attempt)));
    return (verdict ?? status >= 400) ? String(status) : undefined;
  }

  #metricAttributes(start: AttemptStart, method: string, attempt: Attempt, errorType: string | undefined): Attributes {
    // In alphabetical order, because the SDK sorts the names for every point.
    const attributes: Attributes = {};
    if (errorType !== undefined) attributes['error.type'] = errorType;
    attributes['http.request.method'] = method;
    if (attempt.status !== undefined) attributes['http.response.status_code'] = attempt.status;
    if (attempt.httpVersion !== undefined) attributes['network.protocol.version'] = attempt.httpVersion;
    if (start.host !== '') {
      this.#addServer(attributes, start);
      if (start.service !== start.host) attributes['service.peer.name'] = this.#capService(start.service);
      if (this.options.routes) attributes['url.template'] = this.#capRoute(start.route);
      if (this.options.routes && start.operation)
        attributes['http_instrumentation.operation'] = this.#capOperation(start.operation);
    }
    const { metricAttributes } = this.options;
    return metricAttributes ? { ...attributes, ...ask(metricAttributes, start, attempt) } : attributes;
  }
}

const UNKNOWN_ERROR: RequestError = { name: '_OTHER', message: 'The request failed' };

function ended({ client, service, route }: AttemptStart, attempt: Attempt): EndedAttempt {
  return { ...attempt, client, service, route };
}

/** A callback that throws must not keep the span from ending. */
function ask(
  callback: (attempt: EndedAttempt) => Attributes | undefined,
  start: AttemptStart,
  attempt: Attempt,
): Attributes | undefined {
  return isolate(callback, 'An attributes callback', () => callback(ended(start, attempt)));
}
