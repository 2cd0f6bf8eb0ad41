/** The name of the event: its diagnostics channel, and the `event` field of a JSON log line. */
export const EVENT_NAME = 'request.http';

/** An event's `test` under a runner that does not tell which test is running. */
export const UNKNOWN_TEST = 0;

/**
 * - `completed`: a whole response came, whatever its status.
 * - `failed`: a network error, a timeout, a broken body, or a gRPC status other than OK.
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
  /** Where a vendor also limits tokens. */
  readonly tokens?: Omit<RateLimit, 'tokens'>;
}

/** The endpoint is going away. Times are epoch ms. */
export interface Deprecation {
  /** Since when, or from when, it is deprecated. */
  readonly date?: number;
  /** When it will stop answering. */
  readonly sunset?: number;
}

export interface Frame {
  readonly file: string;
  /** Counts from 1. It is 0 where the code was changed in memory and no source map vouches for a line. */
  readonly line: number;
}

/** Where in the code a call was made: the first frame above the HTTP client. Source maps apply. */
export interface Caller extends Frame {
  /** The dependency that made the call. Absent for the app's own code. */
  readonly package?: string;
  /** The dependencies on the stack, innermost first, where there are several. */
  readonly packages?: readonly string[];
  /** Up to five frames of the app's own code, innermost first, also above an SDK and across `await`. */
  readonly frames?: readonly Frame[];
}

/** The piece of work that a call was made for: an incoming request, or a `withParent`. */
export interface Parent {
  readonly id: string;
  /** `GET /orders/:number`, or the name given to `withParent`. */
  readonly name: string;
  /** The name is the request's folded path and no route's pattern, so a word in it may be a parameter's value. */
  readonly guessed?: true;
  /** The incoming `X-Request-Id`. */
  readonly requestId?: string;
  /** From the incoming `traceparent`. */
  readonly traceId?: string;
}

/** A parent that made at least one call, once it and its calls have ended. */
export interface EndedParent extends Parent {
  /** Present when the function given to `withParent` threw or rejected. */
  readonly failed?: true;
  /** Of the response, if one was sent. */
  readonly status?: number;
  /** Epoch ms. */
  readonly startTime: number;
  readonly duration: number;
  /** A call and those that are a `retryOf` it count as one, judged by the last. */
  readonly calls: number;
  readonly failures: number;
  /** The ms of its duration during which some call was in flight, or an SDK waited to retry one. */
  readonly waited: number;
  /**
   * With three calls or more: how many runs of the same work waited beside it and made no call. If they share a queue,
   * some of its calls may be theirs.
   */
  readonly idlePeers?: number;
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
  /** Ms from its start to the first byte of the response's body. */
  readonly firstByte?: number;
  /** The peer of the socket, so the proxy if there is one. */
  readonly remoteAddress?: string;
  readonly remotePort?: number;
  /** Whether the connection had carried a request before. */
  readonly reused?: boolean;
  /** Present when the client would have kept the connection, and the response's `Connection` header said `close`. */
  readonly closedByServer?: true;
  /** Bytes, as sent. */
  readonly requestBodySize?: number;
  /** Bytes, as received: before any decompression. */
  readonly responseBodySize?: number;
  /** `retry-after-ms` or `Retry-After`, as ms from the response. */
  readonly retryAfter?: number;
  readonly rateLimit?: RateLimit;
  /** The id that the vendor's support asks for, from `x-request-id` or the like. */
  readonly requestId?: string;
  readonly deprecation?: Deprecation;
  /** Present when the attempt was cut off with a body that nobody had begun to read. */
  readonly unread?: true;
  /** A short hash of the `Idempotency-Key` header. Equal hashes mark retries of one operation. */
  readonly idempotencyKeyHash?: string;
  /** Present when the request carried a condition, or a token other than that key, by which the server can tell a repeat. */
  readonly conditional?: true;
  /** Present when an earlier response's `Link` header named this URL as its next or previous page. */
  readonly linked?: true;
  /**
   * Present with the `caller` option. Within one process, it is the same for requests whose headers ask for the same
   * answer. The part before the dot is the same for the same credentials. It is keyed with a random secret, so it
   * says nothing of the headers.
   */
  readonly headersDigest?: string;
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
  /** Present with the `routesOnly` option, where calls with the same `uri` may have had different URLs. */
  readonly routeOnly?: true;
  /** The name that a host rule gives, or else the host. */
  readonly service?: string;
  /** The path with its ids folded: `/users/:id`. */
  readonly route?: string;
  /** What the call does where the route does not say: `GetItem`. */
  readonly operation?: string;
  /** The final response's status, if one came. */
  readonly status?: number;
  readonly outcome: Outcome;
  readonly error?: RequestError;
  /** Epoch ms. */
  readonly startTime: number;
  /** Ms by the monotonic clock, to the end of the response's body. */
  readonly duration: number;
  /** Present when a mock library is known to have answered. Its times and connections then say nothing. */
  readonly mocked?: true;
  /** The `id` of the first call, when a library repeats it as this new one. */
  readonly retryOf?: string;
  /** Present inside `withParent`, and in a server's request with the `parents` option. */
  readonly parent?: Parent;
  /** Present with the `caller` option. */
  readonly caller?: Caller;
  /**
   * Present with the `caller` option under a test runner. Within one process, it is the same number for the calls of one
   * test. It is 0 where the runner does not tell which test is running.
   */
  readonly test?: number;
  /** The title of that test or hook, sanitized, where the runner tells it. */
  readonly testName?: string;
  /** The file of that test, where the runner tells it. */
  readonly testFile?: string;
  /** In order. Of more than 100, the first 50 and the last 50. */
  readonly attempts: readonly Attempt[];
}

/** What a call is doing now. `library` is the time between attempts, such as a retry's back-off. */
export type Phase = keyof Timings | 'library';

/** A call in flight. */
export interface PendingCall
  extends Pick<
    RequestEvent,
    | 'id'
    | 'client'
    | 'count'
    | 'method'
    | 'url'
    | 'uri'
    | 'service'
    | 'route'
    | 'status'
    | 'startTime'
    | 'caller'
    | 'parent'
    | 'operation'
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
  readonly operation?: string;
  readonly parent?: Parent;
  readonly socketPath?: string;
  readonly caller?: Caller;
}

/** An event or attempt while it is being filled in. */
export type Draft<T> = { -readonly [Key in keyof T]: T[Key] };
