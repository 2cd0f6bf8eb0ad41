// Once the headers are out, a framework can answer a handler's error only by closing the connection. That looks like
// a client that has left, but for who closed first.
import type { ServerResponse } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import { describeError } from '../../src/agent/describe/failure';
import { currentSettings } from '../../src/agent/describe/settings';
import type { RequestError } from '../../src/contract/event';

const CUT: RequestError = { name: '_OTHER', message: 'The server closed the connection in mid-response' };
/** What Node itself ends a stream with when the client or the network is the cause. */
const FROM_PEER = /^(?:ERR_HTTP2_|ECONNRESET$|EPIPE$|ETIMEDOUT$)/;
/** What `pipeline` destroys a response with after the client has left. */
const PREMATURE_CLOSE = 'ERR_STREAM_PREMATURE_CLOSE';

/** For a response that has closed unfinished. `undefined` if the server is not known to be the cause. */
export function whyResponseWasCut({ errored, headersSent, req }: ServerResponse): RequestError | undefined {
  const { socket } = req;
  if (!socket || socket.readableEnded) return undefined;
  if (errored && (errored as NodeJS.ErrnoException).code !== PREMATURE_CLOSE)
    return describeError(errored, currentSettings().sanitizer);
  return headersSent && !socket.errored ? CUT : undefined;
}

export function whyStreamWasCut({ errored }: ServerHttp2Stream): RequestError | undefined {
  const isOwn = errored && !FROM_PEER.test((errored as NodeJS.ErrnoException).code ?? '');
  return isOwn ? describeError(errored, currentSettings().sanitizer) : undefined;
}
