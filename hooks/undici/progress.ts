import type { LiveAttempt } from '../../src/core/attempt';
import { isListening } from '../../src/core/audience';
import { now } from '../../src/core/clock';
import type { RawHeaders } from '../../src/core/headers';
import { connectionOf, useConnection } from '../shared/connections';
import type { Patches } from '../shared/patches';
import { bySymbol, Carrier } from '../shared/slot';
import type { Dispatchers } from './dispatchers';
import type {
  ChunkMessage,
  ErrorMessage,
  HeadersMessage,
  Request,
  RequestMessage,
  SendHeadersMessage,
} from './internals';

export interface Followed {
  readonly attempt: LiveAttempt;
  /** undici 5 and 6 publish no `sendHeaders` over HTTP/2, so that is what no such message means. */
  httpVersion: string;
  lastActiveAt: number | undefined;
}

export class FollowedSlot extends Carrier {
  #value: Followed | undefined;

  static get(request: object): Followed | undefined {
    return #value in request ? request.#value : undefined;
  }

  static set(request: object, value: Followed | undefined): void {
    (#value in request ? request : new FollowedSlot(request)).#value = value;
  }
}

/** A request of `fetch` outlives several collections, and would take all that we know of it along. */
function take(request: Request): Followed | undefined {
  const followed = FollowedSlot.get(request);
  if (followed) FollowedSlot.set(request, undefined);
  return followed;
}

export function watchProgress(patches: Patches, dispatchers: Dispatchers): void {
  patches.subscribe<SendHeadersMessage>('undici:client:sendHeaders', ({ request, headers, socket }) => {
    if (!isListening()) return;
    // In a bundle, a socket's client may be the only way to its copy of undici.
    const connection = connectionOf(socket);
    if (!connection.used) dispatchers.watch(bySymbol(socket, 'client'));
    const followed = FollowedSlot.get(request);
    useConnection(connection, followed?.attempt);
    if (!followed) return;
    // Reading `headers` makes V8 flatten it, so that is done once for each connection.
    connection.httpVersion ??= headers.startsWith(request.method) ? '1.1' : '2';
    followed.httpVersion = connection.httpVersion;
    if (connection.address?.path) followed.attempt.socketPath = connection.address.path;
    if (isHandshake(request)) watchUpgrade(patches, request);
  });

  patches.subscribe<HeadersMessage>('undici:request:headers', ({ request, response }) => {
    const followed = FollowedSlot.get(request);
    if (followed) respond(followed, request, response);
  });

  patches.subscribe<ChunkMessage>('undici:request:bodyChunkReceived', ({ request, chunk }) => {
    const followed = FollowedSlot.get(request);
    if (!followed) return;
    // The first chunk comes with the headers, whose time is known.
    if (followed.attempt.receivedBytes !== undefined) followed.lastActiveAt = now();
    followed.attempt.receivedBytes = (followed.attempt.receivedBytes ?? 0) + chunk.length;
  });

  patches.subscribe<RequestMessage>('undici:request:trailers', ({ request }) => {
    take(request)?.attempt.complete();
  });

  patches.subscribe<ErrorMessage>('undici:request:error', ({ request, error }) => {
    const followed = take(request);
    if (!followed) return;
    const { attempt } = followed;
    const { name, message } = (error ?? {}) as Partial<Error>;
    // An abort reason arrives here as it is. undici's own errors have a code, except the parser's.
    if (name === 'HTTPParserError') attempt.fail(error);
    else if (isCollected(error, message)) attempt.cancel(error, followed.lastActiveAt ?? attempt.respondedAt);
    else attempt.cancel(name === 'AbortError' ? (signalOf(request)?.reason ?? error) : error);
  });
}

/** undici 5 reports an abort without its reason, which tells a timeout from a cancel. */
function signalOf(request: Request): AbortSignal | undefined {
  return bySymbol(bySymbol(request, 'handler') ?? {}, 'kSignal') as AbortSignal | undefined;
}

/** `fetch` cancels a body that nobody read when its Response is collected, which may be much later. */
function isCollected(error: unknown, message: string | undefined): boolean {
  const text = typeof error === 'string' ? error : message;
  return text === 'Response object has been garbage collected';
}

function isHandshake(request: Request): boolean {
  return Boolean(request.upgrade) || request.method === 'CONNECT';
}

function respond({ attempt, httpVersion }: Followed, request: Request, response: HeadersMessage['response']): void {
  const { statusCode, headers } = response;
  if (statusCode < 200 && statusCode !== 101) return;
  const { body, contentLength } = request;
  attempt.requestBodySize = body === null ? 0 : Buffer.isBuffer(body) ? body.length : (contentLength ?? undefined);
  attempt.respond(statusCode, httpVersion, headers);
  if (statusCode === 101 || request.method === 'CONNECT') attempt.complete();
}

/** Early releases of each line of undici publish nothing for an upgrade. */
function watchUpgrade(patches: Patches, request: Request): void {
  const prototype: object = Object.getPrototypeOf(request);
  if (!patches.isNew(prototype)) return;
  const onUpgrade = (self: Request, statusCode: number | null, headers: RawHeaders): void => {
    const followed = FollowedSlot.get(self);
    if (followed && statusCode !== null) respond(followed, self, { statusCode, headers });
  };
  for (const name of ['onUpgrade', 'onRequestUpgrade']) patches.before(prototype, name, onUpgrade);
}
