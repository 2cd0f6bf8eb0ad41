import type { Attributes, Span } from '@opentelemetry/api';
import type { Attempt, AttemptStart, Caller } from '../../../contract/event';
import { GRPC_ERROR, GRPC_STATUSES } from '../../../contract/grpc';

// Names follow the semantic conventions for HTTP clients. What they lack is under our own prefix.
const OWN = 'http_instrumentation';
const DEFAULT_METHODS = 'CONNECT,DELETE,GET,HEAD,OPTIONS,PATCH,POST,PUT,QUERY,TRACE';

export const OTHER_METHOD = '_OTHER';

/** The variable replaces the default list, and its letter case matters. */
export function knownMethods(): ReadonlySet<string> {
  const list = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.trim() || DEFAULT_METHODS;
  return new Set(list.split(',').map((method) => method.trim()));
}

/** What a sampler gets to see. An `instrument` call may have no method or URL. */
export function startAttributes(start: AttemptStart, method: string): Attributes {
  const attributes: Attributes = { 'http.request.method': method, 'http_instrumentation.client': start.client };
  if (start.uri !== '') attributes['url.full'] = start.uri;
  if (start.host !== '') {
    attributes['server.address'] = start.host;
    attributes['server.port'] = start.port;
    attributes['service.peer.name'] = start.service;
    attributes['url.template'] = start.route;
  }
  if (method !== start.method && start.method !== '') attributes['http.request.method_original'] = start.method;
  if (start.resendCount > 0) attributes['http.request.resend_count'] = start.resendCount;
  if (start.operation !== undefined) attributes['http_instrumentation.operation'] = start.operation;
  if (start.caller) addCaller(attributes, start.caller);
  return attributes;
}

function addCaller(attributes: Attributes, caller: Caller): void {
  attributes['code.file.path'] = caller.file;
  attributes['code.line.number'] = caller.line;
  if (caller.package !== undefined) attributes[`${OWN}.caller.package`] = caller.package;
}

/** One by one, because the SDK would only take an object apart again. */
export function setEndAttributes(span: Span, attempt: Attempt, errorType: string | undefined): void {
  const { status, httpVersion, remotePort, outcome, retryAfter, idempotencyKeyHash } = attempt;
  if (status !== undefined) span.setAttribute('http.response.status_code', status);
  if (httpVersion !== undefined) span.setAttribute('network.protocol.version', httpVersion);
  if (errorType !== undefined) span.setAttribute('error.type', errorType);
  const peer = attempt.remoteAddress ?? attempt.socketPath;
  if (peer !== undefined) span.setAttribute('network.peer.address', peer);
  if (remotePort !== undefined) span.setAttribute('network.peer.port', remotePort);
  if (outcome === 'aborted' || outcome === 'unfinished') span.setAttribute(`${OWN}.outcome`, outcome);
  if (retryAfter !== undefined) span.setAttribute(`${OWN}.retry_after`, retryAfter);
  if (idempotencyKeyHash !== undefined) span.setAttribute(`${OWN}.idempotency_key_hash`, idempotencyKeyHash);
  if (attempt.requestId !== undefined) span.setAttribute('http_instrumentation.request_id', attempt.requestId);
  if (attempt.deprecation) setEach(span, `${OWN}.deprecation`, attempt.deprecation);
  if (attempt.rateLimit) setEach(span, `${OWN}.rate_limit`, attempt.rateLimit);
  if (attempt.error?.name === GRPC_ERROR) setGrpcStatus(span, attempt.error.code);
  if (attempt.requestHeaders) setEach(span, 'http.request.header', attempt.requestHeaders);
  if (attempt.responseHeaders) setEach(span, 'http.response.header', attempt.responseHeaders);
}

/** The conventions for RPC give the status by its name. Their earlier versions, which backends still read, by its number. */
function setGrpcStatus(span: Span, name = 'UNKNOWN'): void {
  span.setAttribute('rpc.system.name', 'grpc').setAttribute('rpc.status_code', name);
  if (GRPC_STATUSES.includes(name)) span.setAttribute('rpc.grpc.status_code', GRPC_STATUSES.indexOf(name));
}

export function setDetailAttributes(span: Span, attempt: Attempt): void {
  span.setAttributes({
    'url.scheme': attempt.url.split(':', 1)[0] || undefined,
    'http.request.body.size': attempt.requestBodySize,
    'http.response.body.size': attempt.responseBodySize,
    [`${OWN}.connection_reused`]: attempt.reused,
    [`${OWN}.first_byte`]: attempt.firstByte,
  });
  setEach(span, `${OWN}.timing`, attempt.timings);
}

/** The conventions want a header's value as a list. */
function setEach(span: Span, prefix: string, fields: object): void {
  for (const [name, value] of Object.entries(fields)) {
    if (value?.constructor === Object) setEach(span, `${prefix}.${name}`, value);
    else span.setAttribute(`${prefix}.${name}`, typeof value === 'string' ? [value] : value);
  }
}
