import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { Target } from '../../../src/agent/describe/destination';
import { parseUrl } from '../../../src/sanitize/limits';
import { connectionOf, toOrigin } from '../shared/connections';

/** The options that Node 20 to 26 give to `agent.addRequest`: the caller's, merged with its URL. */
export interface AgentOptions {
  readonly port?: number | string;
  readonly socketPath?: string;
  readonly [key: string]: unknown;
}

let last = { protocol: '', host: '', port: undefined as AgentOptions['port'], origin: '' };

/** Reusing the string spares building and hashing it for each request to the same place. */
function originOf(protocol: string, host: string, port: AgentOptions['port']): string {
  if (host !== last.host || port !== last.port || protocol !== last.protocol) {
    last = { protocol, host, port, origin: toOrigin(protocol, host, port) };
  }
  return last.origin;
}

export function targetFromOptions(request: ClientRequest, options: AgentOptions): Target {
  // For a unix socket, got and follow-redirects fill in hosts that the app never named.
  const host = options.socketPath && (request.host === 'unix' || request.host === '::1') ? 'localhost' : request.host;
  return {
    method: request.method,
    origin: originOf(request.protocol, host, options.port),
    path: request.path,
    socketPath: options.socketPath || undefined,
  };
}

/** A request with `createConnection` and no agent keeps its port only in its socket and `Host` header. */
export function targetFromSocket(request: ClientRequest, socket: Socket | undefined): Target {
  const address = socket && connectionOf(socket).address;
  const header = parseUrl(`${request.protocol}//${request.getHeader('host') ?? ''}`);
  const named = parseUrl(toOrigin(request.protocol, request.host, undefined));
  const isDirect = address?.host === request.host && !address.path;
  const fromHeader = header?.hostname === named?.hostname ? header?.port || undefined : undefined;
  return {
    method: request.method,
    origin: toOrigin(request.protocol, request.host, isDirect ? address.port : fromHeader),
    path: request.path,
    socketPath: address?.path || undefined,
  };
}
