// Names follow the stable semantic conventions for HTTP servers.
import type { Attributes } from '@opentelemetry/api';
import type { Arrival } from '../../../contract/parent-watcher';

/** What a sampler gets to see. `method` is a known one, or `_OTHER`. */
export function arrivalAttributes(arrival: Arrival, method: string): Attributes {
  const attributes: Attributes = {
    'http.request.method': method,
    'url.scheme': arrival.scheme,
    'url.path': arrival.path,
  };
  if (method !== arrival.method && arrival.method !== '') attributes['http.request.method_original'] = arrival.method;
  if (arrival.query !== undefined) attributes['url.query'] = arrival.query;
  if (arrival.host !== undefined) attributes['server.address'] = arrival.host;
  if (arrival.port !== undefined) attributes['server.port'] = arrival.port;
  if (arrival.userAgent) attributes['user_agent.original'] = arrival.userAgent;
  if (arrival.clientAddress !== undefined) attributes['client.address'] = arrival.clientAddress;
  if (arrival.peerAddress !== undefined) attributes['network.peer.address'] = arrival.peerAddress;
  if (arrival.peerPort !== undefined) attributes['network.peer.port'] = arrival.peerPort;
  if (arrival.httpVersion !== undefined) attributes['network.protocol.version'] = arrival.httpVersion;
  return attributes;
}

/** How a request was answered. */
export interface ServerReply {
  readonly status: number | undefined;
  readonly route: string | undefined;
  readonly errorType: string | undefined;
}

/** For `http.server.request.duration`. In alphabetical order, because the SDK sorts the names for every point. */
export function durationAttributes(arrival: Arrival, method: string, answer: ServerReply): Attributes {
  const attributes: Attributes = {};
  if (answer.errorType !== undefined) attributes['error.type'] = answer.errorType;
  attributes['http.request.method'] = method;
  if (answer.status !== undefined) attributes['http.response.status_code'] = answer.status;
  if (answer.route !== undefined) attributes['http.route'] = answer.route;
  if (arrival.httpVersion !== undefined) attributes['network.protocol.version'] = arrival.httpVersion;
  attributes['url.scheme'] = arrival.scheme;
  return attributes;
}
