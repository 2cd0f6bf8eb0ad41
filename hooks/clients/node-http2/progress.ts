import type { ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import { syntheticError } from '../../../src/agent/describe/failure';
import { nextTick } from '../../../src/shared/builtins';
import { guarded, type Patches } from '../../patching/patches';
import { slot } from '../../patching/slot';

interface Followed {
  readonly attempt: LiveAttempt;
  readonly socket: Socket;
  /** The response is gRPC's, so its trailers will say how the call went. */
  awaitsTrailers?: boolean;
}

const streams = slot<Followed>();

export function followStream(patches: Patches, stream: ClientHttp2Stream, followed: Followed): void {
  const prototype: object = Object.getPrototypeOf(stream);
  if (patches.isNew(prototype)) watchProgress(patches, prototype);
  streams.add(stream, followed);
  followed.attempt.request = stream;
  followed.attempt.isOver = isGone;
  followed.attempt.receivedBytes = 0;
  if (stream.writableEnded) followed.attempt.requestBodySize = 0;
  // `request()` destroys a stream whose signal has already aborted.
  if (stream.destroyed) followed.attempt.cancel(stream.errored ?? undefined);
}

function watchProgress(patches: Patches, prototype: object): void {
  const on = (method: string, observe: (followed: Followed, stream: ClientHttp2Stream, a: never, b: never) => void) =>
    patches.before(prototype, method, (stream: ClientHttp2Stream, first: never, second: never) => {
      const followed = streams.get(stream);
      if (!followed) return;
      if (followed.attempt.outcome === undefined) observe(followed, stream, first, second);
      // A stream outlives several collections, and would take all that we know of it along.
      if (followed.attempt.outcome !== undefined) streams.set(stream, undefined);
    });

  on('emit', (followed, stream, name: string, headers: IncomingHttpHeaders) => {
    const { attempt } = followed;
    if (name === 'timeout') attempt.timedOut = stream.listenerCount(name) > 0;
    if (name === 'trailers') {
      // Trailers end a response, and a gRPC client may close the stream as soon as it hears them.
      attempt.noteTrailers(headers);
      attempt.complete();
    }
    if (name !== 'response') return;
    followed.awaitsTrailers = headers['content-type']?.startsWith('application/grpc') === true;
    attempt.respond(Number(headers[':status']), '2', headers);
    if (attempt.target.method === 'CONNECT') attempt.complete();
  });

  on('push', (followed, stream, chunk: Buffer | null) => {
    const { attempt } = followed;
    if (chunk !== null) {
      attempt.receive(chunk.length);
      return;
    }
    // A whole body ends before its stream closes. Node also ends the body of a stream that was reset.
    const wasReset = stream.closed;
    inOrder(followed, () => {
      const isWhole = attempt.status !== undefined && (!wasReset || attempt.receivedBytes === attempt.declaredBytes);
      if (isWhole) attempt.complete();
      else attempt.fail(resetError(stream));
    });
  });

  on('close', (followed) => {
    const { attempt, socket } = followed;
    // Node closes every stream of a session whose socket has gone.
    if (!socket.destroyed) attempt.cancel();
    else inOrder(followed, () => attempt.fail(syntheticError('ECONNRESET', 'The connection closed mid-stream')));
  });

  on('_destroy', (followed, stream, error: unknown) => {
    const { attempt } = followed;
    if (stream.closed) inOrder(followed, () => attempt.fail(error ?? resetError(stream)));
    else attempt.cancel(error ?? undefined);
  });
}

/** Node emits `response` and `trailers` a tick late, so an ending from the same packet must wait behind them. */
function inOrder({ attempt, awaitsTrailers }: Followed, end: () => void): void {
  if (attempt.status === undefined || awaitsTrailers) nextTick(guarded, end);
  else end();
}

function isGone(stream: ClientHttp2Stream & { readonly _readableState?: { closeEmitted?: boolean } }): boolean {
  return stream._readableState?.closeEmitted === true;
}

function resetError(stream: ClientHttp2Stream): unknown {
  return syntheticError('ERR_HTTP2_STREAM_ERROR', `The peer closed the stream with code ${stream.rstCode}`);
}
