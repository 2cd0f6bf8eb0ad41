import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../src/core/attempt';
import { syntheticError } from '../../src/core/failure';
import { isListening } from '../../src/core/fanout';
import { useSocket } from '../shared/connections';
import type { Patches } from '../shared/patches';
import { slot } from '../shared/slot';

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

export const attempts = slot<LiveAttempt>();

/**
 * Follows requests through prototype methods. Listeners would change what Node does: one for
 * `response` stops it from discarding an unread body, and one for `error` hides a crash.
 */
export function watchProgress(
  patches: Patches,
  requestPrototype: object,
  onEarlyError: (request: Request) => void,
): void {
  const responsePrototype = process.getBuiltinModule('node:http').IncomingMessage.prototype;

  patches.before(requestPrototype, 'emit', (request: Request, name: string, value: unknown) => {
    if (name === 'error') onEarlyError(request);
    const attempt = attempts.get(request);
    if (name === 'socket' && isListening()) useSocket(value as Socket, attempt);
    else if (attempt && attempt.outcome === undefined) onRequestEvent(attempt, request, name, value);
  });

  patches.before(requestPrototype, 'destroy', (request: Request, error: unknown) => {
    attempts.get(request)?.cancel(error);
  });

  patches.before(responsePrototype, 'push', (response: Response, chunk: Buffer | null) => {
    const attempt = response.req && attempts.get(response.req);
    if (!attempt) return;
    if (chunk !== null) attempt.receivedBytes = (attempt.receivedBytes ?? 0) + chunk.length;
    else {
      attempt.receivedBytes = response._dumped ? undefined : (attempt.receivedBytes ?? 0);
      attempt.complete();
    }
  });

  patches.before(responsePrototype, '_destroy', (response: Response, error: unknown) => {
    const attempt = response.req && attempts.get(response.req);
    if (!attempt || attempt.outcome !== undefined) return;
    if (response.socket?.destroyed) attempt.fail(error ?? connectionClosed());
    else attempt.cancel(error);
  });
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
      attempt.fail(value);
      break;
    case 'close':
      // Node closes an upgrade that nobody listens for without emitting it.
      if (request.res?.upgrade) onRequestEvent(attempt, request, 'upgrade', request.res);
      else if (request.res?.complete) attempt.complete();
      else attempt.fail(connectionClosed());
      break;
  }
}

function noteSent(attempt: LiveAttempt, request: Request): void {
  if (attempt.wasSent || !request._header) return;
  const headers = attempt.send(request._header);
  if (headers['content-length'] === undefined && headers['transfer-encoding'] === undefined) {
    attempt.requestBodySize = 0;
  }
}

function respond(attempt: LiveAttempt, request: Request, response: Response): void {
  noteSent(attempt, request);
  attempt.response = response;
  attempt.respond(response.statusCode ?? 0, response.httpVersion, response.rawHeaders);
}

function connectionClosed(): unknown {
  return syntheticError('ECONNRESET', 'The connection closed before the response ended');
}
