// Keys of OpenTelemetry's context. Those that @opentelemetry/core defines are public through `Symbol.for`.

/** Set by the SDK around its exports, and by us around an ignored request. No span starts beneath it. */
export const SUPPRESS_TRACING = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Where a framework's instrumentation finds the server span, and leaves the route. */
export const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

/** Our own key, for the `SpanContext` that came in the incoming request's headers. */
export const REMOTE_CALLER = Symbol.for('http-instrumentation.remoteCaller');
