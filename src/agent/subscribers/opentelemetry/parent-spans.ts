// The `incoming` option: a SERVER span for each incoming request, and an INTERNAL one for each job.
import type { Attributes, Context, Span, TextMapGetter } from '@opentelemetry/api';
import { PARENT_GRACE_MS } from '../../../contract/outcomes';
import type {
  Arrival,
  IncomingRequest,
  ParentEnding,
  ParentWatch,
  ParentWatcher,
} from '../../../contract/parent-watcher';
import { now } from '../../../shared/clock';
import { knownMethods, OTHER_METHOD } from './attributes';
import { REMOTE_CALLER, RPC_METADATA, SUPPRESS_TRACING } from './context-keys';
import { ExpiringContext, type Expiry, TRACE_KEYS } from './expiring-context';
import type { OpenTelemetryApi } from './peers';
import type { Providers } from './providers';
import { arrivalAttributes, durationAttributes } from './server-attributes';
import { toHrTime } from './time';

const OUTCOME = 'http_instrumentation.outcome';
const NO_TRACE = '0'.repeat(32);
/** A `..` segment, however it is spelled. An app may serve `/assets/../admin` as `/admin`, so that is not ignored. */
const CLIMBS = /(?:[/\\]|%2f|%5c)(?:\.|%2e){2}(?:[/\\]|%2f|%5c|$)/i;

const PARENT_KEYS = [...TRACE_KEYS, RPC_METADATA, REMOTE_CALLER];
const IGNORED_KEYS = [SUPPRESS_TRACING];

const HEADERS: TextMapGetter<IncomingRequest> = {
  get: (request, name) => request.rawHeader(name),
  keys: (request) => request.rawHeaderNames(),
};

/** What the SDK's spans show besides the API's `Span`. */
type SdkSpan = Span & {
  readonly kind?: number;
  readonly ended?: boolean;
  readonly name?: string;
  readonly attributes?: Attributes;
};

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
    const active = ExpiringContext.settle(api.context.active());
    if (active.getValue(SUPPRESS_TRACING) || this.#hasOthersSpan(active) || request.isTracedElsewhere())
      return undefined;
    // A made-up request may start in the context that another one, still running, has left behind.
    const { isMadeUp } = request;
    const staysInTrace = request.isInjected && !(isMadeUp && active.getValue(RPC_METADATA));
    const outer = staysInTrace ? active : this.#withoutTrace(active);
    const expiryOf = (keys: readonly symbol[]): Expiry => ({
      at: undefined,
      keys,
      afterwards: isMadeUp ? outer : undefined,
      isJob: false,
    });
    if (this.#isIgnored(request))
      return new IgnoredRequest(
        api,
        new ExpiringContext(active.setValue(SUPPRESS_TRACING, true), expiryOf(IGNORED_KEYS)),
      );

    const arrival = request.describe();
    const method = this.#methods.has(arrival.method) ? arrival.method : OTHER_METHOD;
    const { startTime } = request;
    const caller = api.propagation.extract(outer, request, HEADERS);
    const span = providers.tracer.startSpan(
      verbOf(method),
      { kind: api.SpanKind.SERVER, attributes: arrivalAttributes(arrival, method), startTime: toHrTime(startTime) },
      caller,
    );
    const metadata = new RpcMetadata(span);
    let context = api.trace.setSpan(caller, span).setValue(RPC_METADATA, metadata);
    const sender = api.trace.getSpanContext(caller);
    if (sender?.isRemote) context = context.setValue(REMOTE_CALLER, sender);
    return new RequestSpan(
      this.tools,
      new ExpiringContext(context, expiryOf(PARENT_KEYS)),
      metadata,
      startTime,
      arrival,
      method,
    );
  }

  onJobStart(name: string, startTime: number): ParentWatch | undefined {
    const { api, providers } = this.tools;
    const around = api.context.active();
    // A job that sets the timer for its own next run would otherwise make one endless trace.
    const followsJob = around instanceof ExpiringContext && around.expiry.isJob && around.expiry.at !== undefined;
    const settled = ExpiringContext.settle(around);
    const active = followsJob ? this.#withoutTrace(settled) : settled;
    if (active.getValue(SUPPRESS_TRACING)) return undefined;
    const span = providers.tracer.startSpan(name, { startTime: toHrTime(startTime) }, active);
    const expiry: Expiry = { at: undefined, keys: PARENT_KEYS, afterwards: undefined, isJob: true };
    return new JobSpan(this.tools, new ExpiringContext(api.trace.setSpan(active, span), expiry), span, startTime);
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

/** Work that a parent leaves behind stays in its trace for as long as its calls keep it as their parent. */
function startExpiry({ expiry }: ExpiringContext): void {
  expiry.at = now() + (expiry.afterwards ? 0 : PARENT_GRACE_MS);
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
    private readonly context: ExpiringContext,
  ) {}

  run<Result>(fn: () => Result): Result {
    return this.api.context.with(this.context, fn);
  }

  onEnd(): void {
    startExpiry(this.context);
  }
}

class RequestSpan implements ParentWatch {
  constructor(
    private readonly tools: Tools,
    private readonly context: ExpiringContext,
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
    startExpiry(this.context);
    const { span } = this.metadata;
    const histogram = providers.serverDuration;
    if (!histogram && !span.isRecording()) return;

    const { status, outcome, duration, error } = ending;
    const onSpan = span.attributes?.['http.route'];
    const given = onSpan ?? ending.route ?? this.metadata.route;
    const route = typeof given === 'string' && given !== '' ? ending.sanitizeRoute(given) : ending.findRoute();
    // The conventions blame a 4xx on the client.
    const errorType = status !== undefined && status >= 500 ? String(status) : (error?.code ?? error?.name);
    histogram?.record(duration / 1000, durationAttributes(this.arrival, this.method, { status, route, errorType }));
    if (!span.isRecording()) return;

    if (status !== undefined) span.setAttribute('http.response.status_code', status);
    if (route !== undefined && onSpan === undefined) span.setAttribute('http.route', route);
    const verb = verbOf(this.method);
    const name = ending.name ?? (route && `${verb} ${route}`);
    // A name that the app has given the span stays.
    if (name && (span.name ?? verb) === verb) span.updateName(name);
    const pattern = route ?? ending.findPattern();
    if (pattern !== undefined && this.arrival.hidesPath(pattern)) span.setAttribute('url.path', pattern);
    if (outcome !== 'completed') span.setAttribute(OUTCOME, outcome);
    if (errorType !== undefined)
      span
        .setAttribute('error.type', errorType)
        .setStatus({ code: api.SpanStatusCode.ERROR, ...(error && { message: error.message }) });
    silence(() => span.end(toHrTime(this.startTime + duration)));
  }
}

class JobSpan implements ParentWatch {
  constructor(
    private readonly tools: Tools,
    private readonly context: ExpiringContext,
    private readonly span: Span,
    private readonly startTime: number,
  ) {}

  get traceId(): string | undefined {
    return traceIdOf(this.span);
  }

  run<Result>(fn: () => Result): Result {
    return this.tools.api.context.with(this.context, fn);
  }

  onEnd({ outcome, duration, error, name, route }: ParentEnding): void {
    const { span, tools } = this;
    startExpiry(this.context);
    const given = name ?? route;
    if (given !== undefined) span.updateName(given);
    if (route !== undefined) span.setAttribute('http.route', route);
    if (outcome === 'unfinished') span.setAttribute(OUTCOME, outcome);
    if (outcome === 'failed') {
      span.setAttribute('error.type', error?.code ?? error?.name ?? '_OTHER');
      span.setStatus({ code: tools.api.SpanStatusCode.ERROR, ...(error && { message: error.message }) });
    }
    tools.silence(() => span.end(toHrTime(this.startTime + duration)));
  }
}
