// The `incoming` option: a SERVER span for each incoming request, and an INTERNAL one for each job.
import type { Context, Span, TextMapGetter } from '@opentelemetry/api';
import type {
  Arrival,
  IncomingRequest,
  ParentEnding,
  ParentWatch,
  ParentWatcher,
} from '../../../contract/parent-watcher';
import { knownMethods, OTHER_METHOD } from './attributes';
import { REMOTE_CALLER, RPC_METADATA, SUPPRESS_TRACING } from './context-keys';
import type { OpenTelemetryApi } from './peers';
import type { Providers } from './providers';
import { arrivalAttributes, durationAttributes } from './server-attributes';
import { toHrTime } from './time';

const OUTCOME = 'http_instrumentation.outcome';
const NO_TRACE = '0'.repeat(32);
/** A `..` segment, however it is spelled. An app may serve `/assets/../admin` as `/admin`, so that is not ignored. */
const CLIMBS = /(?:[/\\]|%2f|%5c)(?:\.|%2e){2}(?:[/\\]|%2f|%5c|$)/i;

const HEADERS: TextMapGetter<IncomingRequest> = {
  get: (request, name) => request.rawHeader(name),
  keys: (request) => request.rawHeaderNames(),
};

/** What the SDK's spans show besides the API's `Span`. */
type SdkSpan = Span & { readonly kind?: number; readonly ended?: boolean };

/** OpenTelemetry's `RPCMetadata` for HTTP. It is a class so that ours can be told from another's. */
class RpcMetadata {
  readonly type = 'http';
  /** A framework's instrumentation, or the app, may set it. */
  route: unknown;

  constructor(readonly span: SdkSpan) {}
}

interface Tools {
  readonly api: OpenTelemetryApi;
  readonly providers: Providers;
  /** Ending a span can start an export, whose requests must not be reported. */
  readonly silence: (fn: () => void) => void;
}

export class ParentSpans implements ParentWatcher {
  readonly #methods = knownMethods();

  constructor(
    private readonly tools: Tools,
    private readonly ignored: readonly ((path: string) => boolean)[],
  ) {}

  onRequestStart(request: IncomingRequest): ParentWatch | undefined {
    const { api, providers } = this.tools;
    const active = api.context.active();
    if (active.getValue(SUPPRESS_TRACING) || this.#hasOthersSpan(active) || request.isTracedElsewhere())
      return undefined;
    if (this.#isIgnored(request)) return new IgnoredRequest(api, active.setValue(SUPPRESS_TRACING, true));

    const arrival = request.describe();
    const method = this.#methods.has(arrival.method) ? arrival.method : OTHER_METHOD;
    const { startTime } = request;
    const caller = api.propagation.extract(request.isInjected ? active : this.#withoutTrace(active), request, HEADERS);
    const span = providers.tracer.startSpan(
      verbOf(method),
      { kind: api.SpanKind.SERVER, attributes: arrivalAttributes(arrival, method), startTime: toHrTime(startTime) },
      caller,
    );
    const metadata = new RpcMetadata(span);
    let context = api.trace.setSpan(caller, span).setValue(RPC_METADATA, metadata);
    const sender = api.trace.getSpanContext(caller);
    if (sender?.isRemote) context = context.setValue(REMOTE_CALLER, sender);
    return new RequestSpan(this.tools, context, metadata, startTime, arrival, method);
  }

  onJobStart(name: string, startTime: number): ParentWatch | undefined {
    const { api, providers } = this.tools;
    const active = api.context.active();
    if (active.getValue(SUPPRESS_TRACING)) return undefined;
    const span = providers.tracer.startSpan(name, { startTime: toHrTime(startTime) }, active);
    return new JobSpan(this.tools, api.trace.setSpan(active, span), span, startTime);
  }

  #isIgnored(request: IncomingRequest): boolean {
    if (this.ignored.length === 0) return false;
    const path = request.rawPath;
    return this.ignored.some((matches) => matches(path)) && !CLIMBS.test(path);
  }

  /** Another instrumentation's patch lies on top of ours, and has just made its server span active. */
  #hasOthersSpan(active: Context): boolean {
    const { trace, SpanKind } = this.tools.api;
    const metadata = active.getValue(RPC_METADATA) as Partial<RpcMetadata> | undefined;
    if (metadata?.span && !(metadata instanceof RpcMetadata) && !metadata.span.ended) return true;
    const span: SdkSpan | undefined = trace.getSpan(active);
    return span?.kind === SpanKind.SERVER && span !== metadata?.span && !span.ended;
  }

  /**
   * A connection inherits the context in which `listen` was called, and a start-up span there must not adopt every
   * request. The rest of the context stays, because other tools keep their own state in it, as Sentry does its scopes.
   */
  #withoutTrace(active: Context): Context {
    const { trace, propagation } = this.tools.api;
    const withoutSpan = trace.getSpan(active) ? trace.deleteSpan(active) : active;
    return propagation.getBaggage(withoutSpan) ? propagation.deleteBaggage(withoutSpan) : withoutSpan;
  }
}

function verbOf(method: string): string {
  return method === OTHER_METHOD ? 'HTTP' : method;
}

/** With no SDK, a span has an id of zeros. */
function traceIdOf(span: Span): string | undefined {
  const { traceId } = span.spanContext();
  return traceId === NO_TRACE ? undefined : traceId;
}

/** Nothing that it does is traced, or a health check's queries would each start a trace of their own. */
class IgnoredRequest implements ParentWatch {
  readonly traceId = undefined;

  constructor(
    private readonly api: OpenTelemetryApi,
    private readonly context: Context,
  ) {}

  run<Result>(fn: () => Result): Result {
    return this.api.context.with(this.context, fn);
  }

  onEnd(): void {}
}

class RequestSpan implements ParentWatch {
  constructor(
    private readonly tools: Tools,
    private readonly context: Context,
    private readonly metadata: RpcMetadata,
    private readonly startTime: number,
    private readonly arrival: Arrival,
    private readonly method: string,
  ) {}

  get traceId(): string | undefined {
    return traceIdOf(this.metadata.span);
  }

  run<Result>(fn: () => Result): Result {
    return this.tools.api.context.with(this.context, fn);
  }

  onEnd(ending: ParentEnding): void {
    const { api, providers, silence } = this.tools;
    const { span, route: given } = this.metadata;
    const histogram = providers.serverDuration;
    if (!histogram && !span.isRecording()) return;

    const { status, outcome, duration } = ending;
    const route = typeof given === 'string' && given !== '' ? ending.sanitizeRoute(given) : ending.findRoute();
    // The conventions blame a 4xx on the client.
    const errorType = status !== undefined && status >= 500 ? String(status) : undefined;
    histogram?.record(duration / 1000, durationAttributes(this.arrival, this.method, { status, route, errorType }));
    if (!span.isRecording()) return;

    if (status !== undefined) span.setAttribute('http.response.status_code', status);
    if (route !== undefined) span.setAttribute('http.route', route).updateName(`${verbOf(this.method)} ${route}`);
    if (route !== undefined && this.arrival.hidesPath(route)) span.setAttribute('url.path', route);
    if (outcome !== 'completed') span.setAttribute(OUTCOME, outcome);
    if (errorType !== undefined)
      span.setAttribute('error.type', errorType).setStatus({ code: api.SpanStatusCode.ERROR });
    silence(() => span.end(toHrTime(this.startTime + duration)));
  }
}

class JobSpan implements ParentWatch {
  constructor(
    private readonly tools: Tools,
    private readonly context: Context,
    private readonly span: Span,
    private readonly startTime: number,
  ) {}

  get traceId(): string | undefined {
    return traceIdOf(this.span);
  }

  run<Result>(fn: () => Result): Result {
    return this.tools.api.context.with(this.context, fn);
  }

  onEnd({ outcome, duration, error }: ParentEnding): void {
    const { span, tools } = this;
    if (outcome === 'unfinished') span.setAttribute(OUTCOME, outcome);
    if (outcome === 'failed') {
      span.setAttribute('error.type', error?.code ?? error?.name ?? '_OTHER');
      span.setStatus({ code: tools.api.SpanStatusCode.ERROR, ...(error && { message: error.message }) });
    }
    tools.silence(() => span.end(toHrTime(this.startTime + duration)));
  }
}
