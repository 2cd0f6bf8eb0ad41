// Follows a request through undici's channels, and tells its attempt of the connection, the response and the end.
import type { Readable } from 'node:stream';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import { syntheticError } from '../../../src/agent/describe/failure';
import type { RawHeaders } from '../../../src/agent/describe/headers/index';
import { findCanceller } from '../../../src/agent/describe/stack/canceller';
import { currentScope, type Scope } from '../../../src/agent/scope/scope';
import { COLLECTED } from '../../../src/contract/outcomes';
import { Buffer } from '../../../src/shared/builtins';
import { now } from '../../../src/shared/clock';
import { sourceOf } from '../../mocks/realms';
import { markIfMocked, watchSocket } from '../../mocks/sockets';
import type { Patches } from '../../patching/patches';
import { bySymbol, Carrier, equip } from '../../patching/slot';
import { connectionOf, type SocketConnection, useConnection } from '../shared/connections';
import { toUpperMethod } from '../shared/methods';
import { isUntouched } from '../shared/streams';
import { reportedErrors } from './app-request';
import type { Copies } from './copies';
import type { Dialling } from './dialling';
import type {
  ChunkMessage,
  ErrorMessage,
  HeadersMessage,
  Request,
  SendHeadersMessage,
  TrailersMessage,
} from './internals';
import { isRetryHandlerError } from './internals';

interface Followed {
  readonly call: Call;
  attempt: LiveAttempt;
  wasWritten: boolean;
  connection: SocketConnection | undefined;
  /** `'2'` until a `sendHeaders` message says otherwise, because undici 5 and 6 publish none over HTTP/2. */
  httpVersion: string;
  lastActiveAt: number | undefined;
}

class FollowedSlot extends Carrier {
  #value: Followed | undefined;

  static get(request: object): Followed | undefined {
    return #value in request ? request.#value : undefined;
  }

  static set(request: object, value: Followed | undefined): void {
    (#value in request ? request : new FollowedSlot(request)).#value = value;
  }
}

/** Empties the slot too. `fetch` keeps its request through several garbage collections, and would keep the call. */
function take(request: Request): Followed | undefined {
  const followed = FollowedSlot.get(request);
  if (followed) FollowedSlot.set(request, undefined);
  return followed;
}

export function followRequest(patches: Patches, request: Request, call: Call, attempt: LiveAttempt): void {
  equip(request, FollowedSlot);
  FollowedSlot.set(request, {
    call,
    attempt,
    wasWritten: false,
    connection: undefined,
    httpVersion: '2',
    lastActiveAt: undefined,
  });
  attempt.request = request;
  attempt.isOver = isOver;
  attempt.isUnread = hasUnreadBody;
  watchFirstByte(patches, request);
  if (isHandshake(request)) watchUpgrade(patches, request);
  if (call.scope.parent && call.hook === 'undici') carryParentToBody(patches, request);
}

/** Before 7.11, undici publishes no chunks. That is the copy behind `fetch` in Node 20 and 22. */
function watchFirstByte(patches: Patches, request: Request): void {
  const prototype: { readonly onData?: unknown } = Object.getPrototypeOf(request);
  if (!patches.isNew(prototype, watchFirstByte) || sourceOf(prototype.onData).includes('bodyChunkReceived')) return;
  patches.before(prototype, 'onData', (self: Request, chunk: Uint8Array) => {
    if (chunk.length > 0) FollowedSlot.get(self)?.attempt.noteFirstByte();
  });
}

function hasUnreadBody({ request }: LiveAttempt): boolean {
  return isUntouched((bySymbol(request ?? {}, 'handler') as { res?: Readable } | undefined)?.res);
}

/**
 * A body's events run in the async context of whichever request opened the socket. This gives them their own call's
 * parent, so that a call made from a `data` listener is not counted for another user's request.
 */
function carryParentToBody(patches: Patches, request: Request): void {
  const prototype: object = Object.getPrototypeOf(request);
  if (!patches.isNew(prototype, carryParentToBody)) return;
  const scopeFor = (self: Request): Scope | undefined => {
    const call = FollowedSlot.get(self)?.call;
    return call?.hook === 'undici' && call.scope.parent !== currentScope().parent
      ? { ...currentScope(), parent: call.scope.parent }
      : undefined;
  };
  for (const name of ['onData', 'onComplete', 'onResponseData', 'onResponseEnd'])
    patches.inScope(prototype, name, scopeFor);
}

function isOver({ completed, aborted }: Request): boolean {
  return completed === true || aborted === true;
}

/** undici writes one request a second time when the server has refused its stream, or has left it unanswered. */
function noteWritten(followed: Followed, request: Request): void {
  const { call, attempt } = followed;
  if (followed.wasWritten && attempt.outcome === undefined) {
    call.hold();
    attempt.fail(syntheticError('ERR_REQUEST_NOT_TAKEN', 'The server did not take the request, so it was sent again'));
    followed.attempt = call.startAttempt(attempt.target, request.headers) ?? attempt;
  }
  followed.wasWritten = true;
  // Another listener of the channels may have changed it.
  const method = toUpperMethod(request.method);
  if (request.path !== attempt.target.path || method !== attempt.target.method) {
    call.retarget(followed.attempt, { ...attempt.target, method, path: request.path });
  }
}

export function watchProgress(patches: Patches, copies: Copies, dialling: Dialling): void {
  patches.subscribe<SendHeadersMessage>('undici:client:sendHeaders', ({ request, headers, socket }) => {
    if (!isListening()) return;
    // In a bundle, a socket's client may be the only way to its copy of undici.
    const connection = connectionOf(socket);
    if (!connection.used) copies.watch(bySymbol(socket, 'client'));
    const followed = FollowedSlot.get(request);
    if (followed) noteWritten(followed, request);
    // undici takes a connection one turn of the event loop before it writes. In a busy process that turn is long, and
    // would look like a wait in the pool. So the wait counts only until the connection became free.
    useConnection(connection, followed?.attempt, connection.freeSince);
    connection.freeSince = undefined;
    if (!followed) return;
    followed.connection = connection;
    // Reading `headers` makes V8 flatten it, so that is done once for each connection.
    connection.httpVersion ??= headers.startsWith(request.method) ? '1.1' : '2';
    followed.httpVersion = connection.httpVersion;
    if (followed.httpVersion === '1.1') watchSocket(followed.attempt, socket, connection);
    if (followed.httpVersion === '1.1') followed.attempt.sentHead = headers;
    if (connection.address?.path) followed.attempt.socketPath = connection.address.path;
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
    followed.attempt.receive(chunk.length);
  });

  patches.subscribe<TrailersMessage>('undici:request:trailers', ({ request, trailers }) => {
    const followed = take(request);
    if (!followed) return;
    const endedAt = now();
    if (followed.connection) followed.connection.freeSince = endedAt;
    if (trailers) followed.attempt.noteTrailers(trailers);
    followed.attempt.end('completed', undefined, endedAt);
  });

  patches.subscribe<ErrorMessage>('undici:request:error', ({ request, error }) => {
    if (typeof error === 'object' && error !== null) reportedErrors.add(error);
    const followed = take(request);
    if (!followed) return;
    const { attempt } = followed;
    markIfMocked(attempt);
    const { name, message } = (error ?? {}) as Partial<Error>;
    // A connector's error is never the app's cancel, even when undici names it an abort, as for a proxy's refusal.
    if (error === dialling.lastError && error !== undefined) attempt.fail(error);
    // Before undici 7, the retry handler aborts a response that it will not pass on.
    else if (isRetryHandlerError(error) && (attempt.status ?? 0) >= 300) attempt.complete();
    else if (isCollected(error, message)) attempt.cancel(error, followed.lastActiveAt ?? attempt.respondedAt, 'app');
    else {
      // undici passes on the signal's reason as the error. If the request had no connection yet, it does so much
      // later, when the app's `abort()` is no longer on the stack. So the reason itself shows that the app cancelled.
      const reason = abortReasonOf(request);
      const isReason = reason !== undefined && (reason === error || name === 'AbortError');
      attempt.cancel(isReason ? reason : error, undefined, isReason && findCanceller() !== 'timer' ? 'app' : undefined);
    }
  });
}

/** undici 5 reports an abort without its reason, which tells a timeout from a cancel. */
function abortReasonOf(request: Request): unknown {
  const handler: { readonly reason?: unknown } = bySymbol(request, 'handler') ?? {};
  return handler.reason ?? (bySymbol(handler, 'kSignal') as AbortSignal | undefined)?.reason;
}

/** `fetch` cancels a body that nobody read when its Response is collected, which may be much later. */
function isCollected(error: unknown, message: string | undefined): boolean {
  return (typeof error === 'string' ? error : message) === COLLECTED;
}

function isHandshake(request: Request): boolean {
  return Boolean(request.upgrade) || request.method === 'CONNECT';
}

function respond({ attempt, httpVersion }: Followed, request: Request, response: HeadersMessage['response']): void {
  const { statusCode, headers } = response;
  if (statusCode < 200 && statusCode !== 101) return;
  const { body, contentLength } = request;
  attempt.requestBodySize = body === null ? 0 : Buffer.isBuffer(body) ? body.length : (contentLength ?? undefined);
  markIfMocked(attempt);
  attempt.respond(statusCode, httpVersion, headers);
  // Over HTTP/2 an upgrade succeeds with a 200.
  if (statusCode === 101 || request.method === 'CONNECT' || (request.upgrade && httpVersion === '2'))
    attempt.complete();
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
