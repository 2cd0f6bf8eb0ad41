import type { Attributes } from '@opentelemetry/api';
import type { Attempt, AttemptStart, Caller } from '../../core/event';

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
  if (start.caller) addCaller(attributes, start.caller);
  return attributes;
}

function addCaller(attributes: Attributes, caller: Caller): void {
  attributes['code.file.path'] = caller.file;
  attributes['code.line.number'] = caller.line;
  if (caller.package !== undefined) attributes[`${OWN}.caller.package`] = caller.package;
}

/** What the span and the histogram share. */
export function addResult(attributes: Attributes, attempt: Attempt, errorType: string | undefined): Attributes {
  if (attempt.status !== undefined) attributes['http.response.status_code'] = attempt.status;
  if (attempt.httpVersion !== undefined) attributes['network.protocol.version'] = attempt.httpVersion;
  if (errorType !== undefined) attributes['error.type'] = errorType;
  return attributes;
}

export function endAttributes(attempt: Attempt, errorType: string | undefined): Attributes {
  const attributes = addResult({}, attempt, errorType);
  const peer = attempt.remoteAddress ?? attempt.socketPath;
  if (peer !== undefined) attributes['network.peer.address'] = peer;
  if (attempt.remotePort !== undefined) attributes['network.peer.port'] = attempt.remotePort;
  if (attempt.outcome === 'aborted' || attempt.outcome === 'unfinished') attributes[`${OWN}.outcome`] = attempt.outcome;
  if (attempt.retryAfter !== undefined) attributes[`${OWN}.retry_after`] = attempt.retryAfter;
  if (attempt.idempotencyKeyHash !== undefined) attributes[`${OWN}.idempotency_key_hash`] = attempt.idempotencyKeyHash;
  if (attempt.rateLimit) addEach(attributes, `${OWN}.rate_limit`, attempt.rateLimit);
  if (attempt.requestHeaders) addEach(attributes, 'http.request.header', attempt.requestHeaders);
  if (attempt.responseHeaders) addEach(attributes, 'http.response.header', attempt.responseHeaders);
  return attributes;
}

export function detailAttributes(attempt: Attempt): Attributes {
  const attributes: Attributes = {
    'url.scheme': attempt.url.split(':', 1)[0] || undefined,
    'http.request.body.size': attempt.requestBodySize,
    'http.response.body.size': attempt.responseBodySize,
    [`${OWN}.connection_reused`]: attempt.reused,
  };
  addEach(attributes, `${OWN}.timing`, attempt.timings);
  return attributes;
}

/** The conventions want a header's value as a list. */
function addEach(attributes: Attributes, prefix: string, fields: object): void {
  for (const [name, value] of Object.entries(fields)) {
    attributes[`${prefix}.${name}`] = typeof value === 'string' ? [value] : value;
  }
}
