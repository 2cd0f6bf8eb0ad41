/** The name of the event: its diagnostics channel, and the `event` field of a JSON log line. */
export const EVENT_NAME = 'request.http';

/**
 * - `completed`: a whole response came, whatever its status.
 * - `failed`: a network error, a timeout or a broken body.
 * - `aborted`: the app cancelled.
 * - `unfinished`: the process exited, or the agent was shut down, first.
 */
export type Outcome = 'completed' | 'failed' | 'aborted' | 'unfinished';

/** The root cause of a failure, scrubbed. */
export interface RequestError {
  readonly name: string;
  readonly code?: string;
  readonly message: string;
}

/** Where an attempt spent its time, in ms. A phase that did not happen or cannot be seen is absent. */
export interface Timings {
  /** Until a connection was free, or a new one was started. */
  readonly queue?: number;
  readonly dns?: number;
  readonly connect?: number;
  readonly tls?: number;
  /** From a ready connection to the response's headers. Includes sending the request. */
  readonly wait?: number;
  /** From the response's headers to the end of its body. */
  readonly download?: number;
}

export interface RateLimit {
  readonly limit?: number;
  readonly remaining?: number;
  /** Ms from the response until the limit resets. */
  readonly reset?: number;
}

/** Where in the code a call was made. */
export interface Caller {
  /** The dependency that made the call. Absent for the app's own code. */
  readonly package?: string;
  readonly file: string;
  readonly line: number;
}

/** One request on the wire. */
export interface Attempt {
  readonly method: string;
  readonly url: string;
  readonly uri: string;
  readonly status?: number;
  readonly outcome: Outcome;
  readonly error?: RequestError;
  /** Epoch ms. */
  readonly startTime: number;
  /** Ms, to the end of the response's body. */
  readonly duration: number;
  /** `1.0`, `1.1` or `2`. */
  readonly httpVersion?: string;
  /** Why this attempt follows the one before it. */
  readonly reason?: 'redirect' | 'retry';
  readonly socketPath?: string;
  readonly timings: Timings;
  /** The peer of the socket, so the proxy if there is one. */
  readonly remoteAddress?: string;
  readonly remotePort?: number;
  /** Whether the connection had carried a request before. */
  readonly reused?: boolean;
  /** Bytes, as sent. */
  readonly requestBodySize?: number;
  /** Bytes, as received: before any decompression. */
  readonly responseBodySize?: number;
  /** The `Retry-After` header, as ms from the response. */
  readonly retryAfter?: number;
  readonly rateLimit?: RateLimit;
  /** A short hash of the `Idempotency-Key` header. Equal hashes mark retries of one operation. */
  readonly idempotencyKeyHash?: string;
  /** Present when a credential, in the URL or a header, was sent over `http:`. */
  readonly secretInClear?: true;
  /** The headers that the `headers` option lists, by lower-case name. */
  readonly requestHeaders?: Readonly<Record<string, string>>;
  readonly responseHeaders?: Readonly<Record<string, string>>;
}

/** One call: what the app asked for, with every request that it took. Plain, frozen data. */
export interface RequestEvent {
  /** No other call has it, in any process. Absent in a log from 0.1.0. */
  readonly id?: string;
  /** A hook's name, or the name from `withClient` or `instrument`. */
  readonly client: string;
  /** Requests on the wire. */
  readonly count: number;
  /** Upper case. Absent, like the URL and status, for an `instrument` call to several targets. */
  readonly method?: string;
  /** Scheme, host, port unless default, and path. */
  readonly url?: string;
  /** `url` plus the query, with secret values replaced by `REDACTED`. */
  readonly uri?: string;
  /** The name that a host rule gives, or else the host. */
  readonly service?: string;
  /** The path with its ids folded: `/users/:id`. */
  readonly route?: string;
  /** The final response's status, if one came. */
  readonly status?: number;
  readonly outcome: Outcome;
  readonly error?: RequestError;
  /** Epoch ms. */
  readonly startTime: number;
  /** Ms by the monotonic clock, to the end of the response's body. */
  readonly duration: number;
  /** The `id` of the first call, when a library repeats it as this new one. */
  readonly retryOf?: string;
  /** Present with the `caller` option. */
  readonly caller?: Caller;
  /** In order. Of more than 100, the first 50 and the last 50. */
  readonly attempts: readonly Attempt[];
}

/** What a call is doing now. `library` is the time between attempts, such as a retry's back-off. */
export type Phase = keyof Timings | 'library';

/** A call in flight. */
export interface PendingCall
  extends Pick<
    RequestEvent,
    'id' | 'client' | 'count' | 'method' | 'url' | 'uri' | 'service' | 'route' | 'status' | 'startTime' | 'caller'
  > {
  /** Ms since the call started. */
  readonly age: number;
  readonly phase: Phase;
}

/** A request about to be made, sanitized. */
export interface RequestStart {
  readonly client: string;
  readonly method: string;
  readonly url: string;
  readonly uri: string;
  /** Without brackets or port. */
  readonly host: string;
  readonly port: number;
  readonly service: string;
  readonly route: string;
}

export interface AttemptStart extends RequestStart {
  /** The `id` of the event that will hold this attempt. */
  readonly id?: string;
  /** Epoch ms. */
  readonly startTime: number;
  /** How many redirects and retries came before this attempt. */
  readonly resendCount: number;
  readonly socketPath?: string;
  readonly caller?: Caller;
}

/** An event or attempt while it is being filled in. */
export type Draft<T> = { -readonly [Key in keyof T]: T[Key] };
