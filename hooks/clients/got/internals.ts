import type { Target } from '../../../src/agent/describe/destination';
import { parseUrl } from '../../../src/sanitize/limits';

// The `got:*` channels of got 14.6 to 16. Older releases have none.

export interface Message {
  /** got 16 keeps it across a retry; got 14 does not. */
  readonly requestId: string;
}

export interface StartMessage extends Message {
  readonly url: string;
  readonly method: string;
}

export interface EndMessage extends Message {
  readonly statusCode: number;
}

export interface ErrorMessage extends Message {
  readonly error: GotError;
}

export interface GotError {
  readonly request?: GotRequest;
  readonly options?: { readonly method: string; readonly url?: URL | string; readonly http2?: boolean };
  readonly cause?: { readonly code?: unknown };
}

/** got's own stream for one try, with its redirects. */
export interface GotRequest {
  readonly _requestId?: string;
  readonly options?: { readonly followRedirect?: unknown; readonly throwHttpErrors?: boolean };
  /** Set when the app uses the promise API. */
  readonly _noPipe?: boolean;
}

interface ResponseStream {
  readonly request?: GotRequest;
  readonly _readableState?: { readonly pipes?: readonly ResponseStream[] };
}

export function toTarget(method: string, text: string): Target | undefined {
  const url = parseUrl(text);
  return url ? { method, origin: url.origin, path: url.pathname + url.search } : undefined;
}

const DECOMPRESSION_STAGES = 3;

export function pipedFrom(stream: ResponseStream | undefined): ResponseStream | undefined {
  return stream?._readableState?.pipes?.[0];
}

/** got marks the response with its request, or, for a compressed one, the stream that it is piped to. */
export function gotRequestOf(response: object | undefined): GotRequest | undefined {
  let stream: ResponseStream | undefined = response;
  for (let stage = 0; stream && !stream.request && stage < DECOMPRESSION_STAGES; stage++) {
    stream = pipedFrom(stream);
  }
  return stream?.request;
}
