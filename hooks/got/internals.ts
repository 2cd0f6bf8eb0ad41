// The `got:*` channels of got 14.6 to 16. Older releases have none.

export interface Message {
  /** got 16 keeps it across a retry; got 14 does not. */
  readonly requestId: string;
}

export interface StartMessage extends Message {
  readonly url: string;
  readonly method: string;
  /** The same object that got passed to `http.request`. */
  readonly headers: object;
}

export interface CreateMessage extends Message {
  readonly url: string;
  readonly method: string;
}

export interface ErrorMessage extends Message {
  readonly error: { readonly request?: GotRequest };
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

const DECOMPRESSION_STAGES = 3;

/** got marks the response with its request, or, for a compressed one, the stream that it is piped to. */
export function requestOf(response: object | undefined): GotRequest | undefined {
  let stream: ResponseStream | undefined = response;
  for (let stage = 0; stream && !stream.request && stage < DECOMPRESSION_STAGES; stage++) {
    stream = stream._readableState?.pipes?.[0];
  }
  return stream?.request;
}
