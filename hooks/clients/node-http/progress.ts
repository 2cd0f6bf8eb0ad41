import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import { isListening } from '../../../src/agent/delivery/audience';
import { syntheticError } from '../../../src/agent/describe/failure';
import { markIfMocked, watchSocket } from '../../mocks/sockets';
import type { Patches } from '../../patching/patches';
import { Carrier } from '../../patching/slot';
import { connectionOf, useConnection } from '../shared/connections';
import { hasUnreadResponse, watchUnread } from './unread';

/** The internals of a request and its response in Node 20 to 26. */
interface Request extends ClientRequest {
  /** The request line and headers, once they are fixed. */
  readonly _header?: string | null;
  readonly res?: Response | null;
}

interface Response extends IncomingMessage {
  readonly req?: Request;
  readonly upgrade?: boolean;
  /** Node discards the body without pushing it. */
  readonly _dumped?: boolean;
}

/** A request is offered to the claims once, although an agent may pass it on to another. */
type Stage = 'agentless' | 'offered' | LiveAttempt;

export class StageSlot extends Carrier {
  #value: Stage | undefined;

  static get(request: object): Stage | undefined {
    return #value in request ? request.#value : undefined;
  }

  static set(request: object, value: Stage): void {
    (#value in request ? request : new StageSlot(request)).#value = value;
  }
}

export function openAttempt(request: object | undefined): LiveAttempt | undefined {
  const stage = request && StageSlot.get(request);
  return typeof stage === 'object' && stage.outcome === undefined ? stage : undefined;
}

/**
 * Follows requests through prototype methods. Listeners would change what Node does: one for
 * `response` stops it from discarding an unread body, and one for `error` hides a crash.
 */
export function watchProgress(
  patches: Patches,
  requestPrototype: object,
  onEarlyError: (request: Request, error: unknown) => void,
): void {
  const responsePrototype = process.getBuiltinModule('node:http').IncomingMessage.prototype;

  patches.before(requestPrototype, 'emit', (request: Request, name: string, value: unknown) => {
    if (name === 'error') onEarlyError(request, value);
    const attempt = openAttempt(request);
    if (name === 'socket' && (attempt || isListening())) takeSocket(value as Socket, attempt);
    if (attempt) onRequestEvent(attempt, request, name, value);
  });

  patches.before(requestPrototype, 'destroy', (request: Request, error: unknown) => {
    const attempt = openAttempt(request);
    if (!attempt) return;
    noteSent(attempt, request);
    markIfMocked(attempt);
    attempt.cancel(error);
  });

  patches.before(responsePrototype, 'push', (response: Response, chunk: Buffer | null) => {
    const attempt = openAttempt(response.req);
    if (!attempt) return;
    if (chunk !== null) attempt.receive(chunk.length);
    else {
      attempt.receivedBytes = response._dumped ? undefined : (attempt.receivedBytes ?? 0);
      if (response.rawTrailers?.length > 0) attempt.noteTrailers(response.rawTrailers);
      watchUnread(response, attempt);
      attempt.complete();
      // A library may keep the request for long, and need not keep all that we know of it.
      StageSlot.set(response.req as Request, 'offered');
    }
  });

  patches.before(responsePrototype, '_destroy', (response: Response, error: unknown) => {
    const attempt = openAttempt(response.req);
    if (!attempt) return;
    if (response.socket?.destroyed) attempt.fail(error ?? connectionClosed());
    else attempt.cancel(error);
  });
}

function takeSocket(socket: Socket, attempt: LiveAttempt | undefined): void {
  const connection = connectionOf(socket);
  useConnection(connection, attempt);
  if (attempt) watchSocket(attempt, socket, connection);
}

function onRequestEvent(attempt: LiveAttempt, request: Request, name: string, value: unknown): void {
  switch (name) {
    case 'finish':
      noteSent(attempt, request);
      break;
    case 'response':
      respond(attempt, request, value as Response);
      break;
    case 'upgrade':
    case 'connect':
      respond(attempt, request, value as Response);
      attempt.complete();
      break;
    case 'timeout':
      // The default agent's idle timeout fires too, and means nothing unless the app listens.
      attempt.timedOut = request.listenerCount(name) > 0;
      break;
    case 'error':
      noteSent(attempt, request);
      markIfMocked(attempt);
      attempt.fail(value);
      break;
    case 'close':
      markIfMocked(attempt);
      // Node closes an upgrade that nobody listens for without emitting it.
      if (request.res?.upgrade) onRequestEvent(attempt, request, 'upgrade', request.res);
      else if (request.res?.complete) attempt.complete();
      else attempt.fail(connectionClosed());
      break;
  }
}

function noteSent(attempt: LiveAttempt, request: Request): void {
  if (attempt.wasSent || !request._header) return;
  noteTarget(attempt, request);
  attempt.wasSent = true;
  attempt.sentHead = request._header;
  const headers = attempt.noteHeaders(request._header);
  if (headers?.['content-length'] === undefined && headers?.['transfer-encoding'] === undefined) {
    attempt.requestBodySize = 0;
  }
}

/** A proxy's listeners change the method or path until the headers are fixed. The request line has what was sent. */
function noteTarget(attempt: LiveAttempt, { method, path, _header: header }: Request): void {
  const { target } = attempt;
  // nock's stand-in for a request that it refuses has no method.
  if (!header || !method || (method === target.method && path === target.path)) return;
  const [, sentMethod = method, sentPath = path] = /^(\S+) (\S+) HTTP/.exec(header) ?? [];
  if (sentMethod === target.method && sentPath === target.path) return;
  attempt.call.retarget(attempt, { ...target, method: sentMethod.toUpperCase(), path: sentPath });
}

function respond(attempt: LiveAttempt, request: Request, response: Response): void {
  noteSent(attempt, request);
  attempt.response = response;
  attempt.isUnread = hasUnreadResponse;
  markIfMocked(attempt);
  // nock 13's response has no version.
  attempt.respond(response.statusCode ?? 0, response.httpVersion ?? '1.1', response.rawHeaders);
}

function connectionClosed(): unknown {
  return syntheticError('ECONNRESET', 'The connection closed before the response ended');
}
