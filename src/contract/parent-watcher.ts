// How a built-in subscriber hears that a parent starts, and makes a context active for the parent's code.
// None of this is public.
import type { RequestError } from './event';

/** A subscriber keeps its `ParentWatcher` under this key. */
export const PARENT_WATCHER = Symbol.for('http-instrumentation.parentWatcher');

/**
 * An `AttemptWatcher` keeps under this key the id of the span that sent the incoming request. A trace header that
 * holds this id was copied from that request, as a proxy does, and so gives way to the watcher's own.
 */
export const CALLER_SPAN_ID = Symbol.for('http-instrumentation.callerSpanId');

/** Where OpenTelemetry's context keeps the active span. */
export const SPAN_KEY = Symbol.for('OpenTelemetry Context Key SPAN');

/** Each method runs in the async context where the parent starts. The first watcher that answers takes the parent. */
export interface ParentWatcher {
  onRequestStart(request: IncomingRequest): ParentWatch | undefined;
  /** `name` is sanitized, and `startTime` is in epoch ms. */
  onJobStart(name: string, startTime: number): ParentWatch | undefined;
}

/** A request that a server has just received. It must not be kept, because it holds the request itself. */
export interface IncomingRequest {
  /** Epoch ms. */
  readonly startTime: number;
  /** The path as sent. It is not sanitized, so it may only be compared and never exported. */
  readonly rawPath: string;
  /** True where the caller is code of this process and no connection is used, as with Fastify's `inject`. */
  readonly isInjected: boolean;
  /** True where the request's context stays behind in its caller's code, and so must expire as soon as it ends. */
  readonly isMadeUp: boolean;
  /** Whether OpenTelemetry's own http instrumentation sees this request too. */
  isTracedElsewhere(): boolean;
  /** For a propagator to read trace headers. The value is not sanitized. */
  rawHeader(name: string): string | undefined;
  rawHeaderNames(): string[];
  describe(): Arrival;
}

/** What may be exported of an incoming request. Every field is sanitized and bounded. */
export interface Arrival {
  /** Empty if it is no plain word. */
  readonly method: string;
  readonly scheme: 'http' | 'https';
  readonly httpVersion: string | undefined;
  readonly path: string;
  /**
   * Whether the route, once it is known, should replace `path`. It should with `routesOnly`, and where the route
   * shows that the path holds a secret, as `/reset/:token` does.
   */
  readonly hidesPath: (route: string) => boolean;
  readonly query: string | undefined;
  /** The host and port that the client asked for, before any proxy. */
  readonly host: string | undefined;
  readonly port: number | undefined;
  readonly userAgent: string | undefined;
  /** Of the client, before any proxy. */
  readonly clientAddress: string | undefined;
  /** Of the other end of the connection. */
  readonly peerAddress: string | undefined;
  readonly peerPort: number | undefined;
}

export interface ContextRunner {
  /** Calls `fn` with a tracing context active. It adds `WATCH_FRAMES` to the stack. */
  run<Result>(fn: () => Result): Result;
}

/** One watcher's hold on one parent. The parent's code runs in its context. */
export interface ParentWatch extends ContextRunner {
  /** The trace that the parent's spans belong to. */
  readonly traceId: string | undefined;
  /** Runs once. */
  onEnd(ending: ParentEnding): void;
}

/** `run` itself, OpenTelemetry's `context.with`, its context manager's `with`, and that manager's storage. */
export const WATCH_FRAMES = 4;

export interface ParentEnding {
  /** `aborted` if the connection closed before the response was out, and `unfinished` at exit or `shutdown()`. */
  readonly outcome: 'completed' | 'aborted' | 'failed' | 'unfinished';
  /** In ms. */
  readonly duration: number;
  readonly status: number | undefined;
  /** What a job's promise rejected with, or why the server itself cut its response short. */
  readonly error: RequestError | undefined;
  /** From `nameParent`. */
  readonly name: string | undefined;
  readonly route: string | undefined;
  /** The route, or its end where the pattern of its mount is unknown. */
  findPattern(): string | undefined;
  /** The framework's pattern, sanitized. It never holds a part of the request's own path. */
  findRoute(): string | undefined;
  /** For a route that the watcher has from elsewhere. */
  sanitizeRoute(route: string): string;
}
