import type { AsyncResource } from 'node:async_hooks';
import type { Attempt, Draft, Outcome, PendingCall, Phase, RequestError, Timings } from '../../contract/event';
import { frozenIfWhole, Part, type Parts } from '../../contract/needs';
import { now } from '../../shared/clock';
import { round } from '../../shared/round';
import type { Watch } from '../delivery/fanout';
import type { SanitizedTarget, Target } from '../describe/destination';
import { asFailure, classify, describeError, type Failure } from '../describe/failure';
import { grpcErrorIn, grpcErrorInTrailers } from '../describe/headers/grpc-status';
import { holdsCredential } from '../describe/headers/header-facts';
import { findHeader, type PickedHeaders, type RawHeaders } from '../describe/headers/index';
import { parseRetryAfter, tellsOfRateLimit } from '../describe/headers/rate-limit';
import { digestHeaders } from '../describe/headers/request-digest';
import type { Settings } from '../describe/settings';
import { type Canceller, findCanceller } from '../describe/stack/canceller';
import { type Connection, type Marks, measure } from '../describe/timings';

const REDIRECT_STATUSES = new Set([300, 301, 302, 303, 307, 308]);
/** A body counts as unread only after this long. Before that, the app may be about to read it. */
export const LEFT_UNREAD_MS = 100;
const CLOSE = /\bclose\b/i;
const OK = 200;
const MISDIRECTED = 421;
const NO_TIMINGS: Timings = Object.freeze({});

/** What an attempt needs of its call. */
export interface AttemptOwner {
  readonly settings: Settings;
  readonly epochOffset: number;
  readonly ignored: boolean;
  mocked: boolean;
  readonly context: AsyncResource | undefined;
  /** The method or path was changed after the attempt had started, and before it was sent. */
  retarget(attempt: LiveAttempt, target: Target): void;
  snapshot(): PendingCall;
  headersKnown(attempt: LiveAttempt, picked: PickedHeaders, raw: RawHeaders): void;
  attemptResponded(attempt: LiveAttempt): void;
  attemptEnded(attempt: LiveAttempt): void;
}

/** One request in flight. Hooks call its verbs; the first ending wins and later ones do nothing. */
export class LiveAttempt implements Marks {
  outcome: Outcome | undefined;
  status: number | undefined;
  reason: Attempt['reason'];
  /** The raw `Location` of a redirect. */
  location: string | undefined;
  /** The library's own response object, for the hook that claimed the call. */
  response: object | undefined;
  /** Asks the library's own request whether it is over. An audit uses it to find an end that the hook has missed. */
  isOver: ((request: never) => boolean) | undefined;
  /** What `isOver` is given. */
  request: object | undefined;
  /** Whether nobody has begun to read the body. Asked of an attempt that is cut off. */
  isUnread: ((attempt: LiveAttempt) => boolean) | undefined;
  watches: readonly Watch[] | undefined;
  socketPath: string | undefined;

  connection: Connection | undefined;
  assignedAt: number | undefined;
  reused: boolean | undefined;
  respondedAt: number | undefined;
  endedAt: number | undefined;

  /** The request line and headers as they were written, over HTTP/1. */
  sentHead: string | undefined;
  requestBodySize: number | undefined;
  /** Absent where the client does not show the body's chunks. */
  receivedBytes: number | undefined;
  /** The library saw its timeout expire, so a cancel that follows is a failure. */
  timedOut = false;
  wasSent = false;
  wasChanged = false;

  #wasUnread = false;
  #cause: unknown;
  #grpcError: RequestError | undefined;
  #firstByteAt: number | undefined;
  #httpVersion: string | undefined;
  #headersDigest: string | undefined;
  #requestHeaders: PickedHeaders | undefined;
  #responseHeaders: PickedHeaders | undefined;
  #rawResponseHeaders: RawHeaders | undefined;

  constructor(
    readonly call: AttemptOwner,
    public target: Target,
    public destination: SanitizedTarget,
    readonly startedAt: number,
  ) {
    this.socketPath = target.socketPath;
  }

  /**
   * The request has a connection, which may still be opening. A hook that learns of this late passes `freeSince`, the
   * time at which the connection became free, so that the delay does not count as `queue`.
   */
  assign(connection: Connection, freeSince?: number): void {
    if (this.outcome !== undefined) return;
    this.reused = connection.used;
    this.connection = connection;
    this.assignedAt = freeSince === undefined ? now() : Math.max(freeSince, this.startedAt);
  }

  /** Reads the request's headers. A hook calls it again whenever they may have changed. */
  noteHeaders(headers: RawHeaders): PickedHeaders | undefined {
    if (this.call.settings.caller) this.#headersDigest = digestHeaders(this.target.method, headers);
    this.#requestHeaders = this.call.settings.headers.request.pick(headers);
    if (this.#requestHeaders) this.call.headersKnown(this, this.#requestHeaders, headers);
    return this.#requestHeaders;
  }

  respond(status: number, httpVersion: string, headers: RawHeaders): void {
    if (this.outcome !== undefined) return;
    this.respondedAt = now();
    this.timedOut = false;
    this.status = status;
    this.#httpVersion = httpVersion;
    this.#rawResponseHeaders = headers;
    this.#responseHeaders = this.call.settings.headers.response.pick(headers);
    if (status >= 300 && REDIRECT_STATUSES.has(status)) this.location = this.#responseHeaders?.location;
    if (status === OK) this.#grpcError = grpcErrorIn(this.#responseHeaders);
    this.call.attemptResponded(this);
  }

  /** A chunk of the response's body has come, with this many bytes. */
  receive(bytes: number): void {
    if (bytes > 0) this.noteFirstByte();
    this.receivedBytes = (this.receivedBytes ?? 0) + bytes;
  }

  noteFirstByte(): void {
    this.#firstByteAt ??= now();
  }

  /** A hook calls it before it ends the attempt. */
  noteTrailers(trailers: RawHeaders): void {
    if (this.status === OK) this.#grpcError ??= grpcErrorInTrailers(trailers);
  }

  /** In ms, if the response says how long to wait before a retry. */
  get retryAfter(): number | undefined {
    return (
      this.#responseHeaders && parseRetryAfter(this.#responseHeaders, (this.respondedAt ?? 0) + this.call.epochOffset)
    );
  }

  /** The body's length as the response declared it. */
  get declaredBytes(): number | undefined {
    if (this.target.method === 'HEAD' || this.status === 204 || this.status === 304) return 0;
    return toSize(findHeader(this.#rawResponseHeaders, 'content-length'));
  }

  complete(): void {
    this.end('completed');
  }

  /** The network or the peer ended the request. */
  fail(error: unknown): void {
    this.#endBadly(asFailure(error));
  }

  /** The app or its library ended the request, with or without a reason. */
  cancel(reason?: unknown, at?: number, canceller?: Canceller): void {
    if (this.outcome !== undefined) return;
    // A client routinely drops the body of a redirect or a 421 before it asks again. That is no cancel.
    if (this.asksAgain && !this.timedOut && classify(reason, 'app').outcome === 'aborted') this.complete();
    else this.#endBadly(classify(reason, this.timedOut ? 'timer' : (canceller ?? findCanceller())), at);
  }

  /** Whether the response tells the client to make another request. */
  get asksAgain(): boolean {
    return this.location !== undefined || this.status === MISDIRECTED;
  }

  /** For `onAttemptEnd`, when a hook finds that what looked like a cancel was its library giving up. */
  blame(error: unknown): void {
    this.outcome = 'failed';
    this.#cause = error;
  }

  #endBadly({ outcome, cause }: Failure, at?: number): void {
    this.end(outcome, cause, at);
  }

  end(outcome: Outcome, cause?: unknown, at?: number): void {
    if (this.outcome !== undefined) return;
    // A gRPC status is the server's last word, however the stream is closed after it.
    this.outcome = this.#grpcError ? 'failed' : outcome;
    this.#cause = this.#grpcError ?? cause;
    this.endedAt = at ?? now();
    // To cancel a body at once is the right way not to read it.
    const wasLeft =
      outcome !== 'completed' &&
      outcome !== 'aborted' &&
      this.endedAt - (this.respondedAt ?? this.endedAt) >= LEFT_UNREAD_MS;
    this.#wasUnread = wasLeft && this.isUnread?.(this) === true;
    this.call.attemptEnded(this);
  }

  get phase(): Phase {
    if (this.outcome !== undefined) return 'library';
    return (Object.keys(measure(this, now())).at(-1) as Phase | undefined) ?? 'queue';
  }

  /** Scrubs an error that may quote this request's URL in a form that no pattern would find. */
  describeError(cause: unknown): RequestError | undefined {
    const { path } = this.target;
    const { uri, origin } = this.destination;
    return describeError(cause, this.call.settings.sanitizer, (message) =>
      origin && path.length > 1 ? message.split(path).join(uri.slice(origin.text.length)) : message,
    );
  }

  /** Whether it is a retry or tells of a rate limit, which even a metric reads. */
  get isNotable(): boolean {
    return this.reason === 'retry' || (this.#responseHeaders !== undefined && tellsOfRateLimit(this.#responseHeaders));
  }

  /** Builds the public `Attempt`. One that is not over yet shows as `unfinished`. */
  takeRecord(parts: Parts): Attempt {
    const { destination, connection, call, startedAt, endedAt = now() } = this;
    const record: Draft<Attempt> = {
      method: destination.method,
      url: parts & Part.url ? destination.url : destination.originUrl,
      uri: parts & Part.url ? destination.uri : destination.originUrl,
      outcome: this.outcome ?? 'unfinished',
      startTime: round(startedAt + call.epochOffset),
      duration: round(endedAt - startedAt),
      timings: NO_TIMINGS,
    };
    if (this.status !== undefined) record.status = this.status;
    if (this.#httpVersion !== undefined) record.httpVersion = this.#httpVersion;
    const error = this.#cause === undefined ? undefined : this.describeError(this.#cause);
    if (error) record.error = error;
    if (this.reason !== undefined) record.reason = this.reason;
    if (this.socketPath !== undefined) record.socketPath = call.settings.sanitizer.file(this.socketPath);
    if (this.reused !== undefined) record.reused = this.reused;
    if (connection?.remoteAddress !== undefined) record.remoteAddress = connection.remoteAddress;
    if (connection?.remotePort !== undefined) record.remotePort = connection.remotePort;
    if (this.#wasUnread) record.unread = true;
    if (parts & Part.details) this.#addBodyFacts(record);
    this.#addHeaderFacts(record);
    // A rate limit's `reset` counts from the response, and its readers need the timings to know when that came.
    if (parts & Part.details || record.rateLimit) record.timings = Object.freeze(measure(this, endedAt));
    if (parts & Part.details && this.#sentSecretInClear(record)) record.secretInClear = true;
    if (parts & Part.details && this.#wasClosedByServer()) record.closedByServer = true;
    return frozenIfWhole(record, parts);
  }

  /** Drops the library's objects. A slow attempt is in V8's old generation, and would keep them alive for long. */
  letGo(): void {
    this.request = this.response = this.sentHead = this.#rawResponseHeaders = undefined;
  }

  #addBodyFacts(record: Draft<Attempt>): void {
    if (this.status === undefined) return;
    // node:http2 tells of the headers a tick late, so a chunk from the same packet is seen before them.
    if (this.#firstByteAt !== undefined)
      record.firstByte = round(Math.max(this.#firstByteAt, this.respondedAt ?? 0) - this.startedAt);
    const sent = this.requestBodySize ?? toSize(this.#requestHeaders?.['content-length']);
    if (sent !== undefined) record.requestBodySize = sent;
    const received = this.receivedBytes ?? (this.outcome === 'completed' ? this.declaredBytes : undefined);
    if (received !== undefined) record.responseBodySize = received;
  }

  #addHeaderFacts(record: Draft<Attempt>): void {
    const { settings, epochOffset } = this.call;
    const sent = this.#requestHeaders;
    if (sent) settings.headers.addRequestFacts(record, sent);
    if (this.#responseHeaders) {
      settings.headers.addResponseFacts(record, this.#responseHeaders, (this.respondedAt ?? 0) + epochOffset);
    }
    if (this.#headersDigest !== undefined) record.headersDigest = this.#headersDigest;
    settings.headers.addPageFacts(record, this.target, this.#responseHeaders);
  }

  /** A server also says `close` when the client has asked for that. */
  #wasClosedByServer(): boolean {
    if (this.sentHead === undefined) return false;
    const answered = findHeader(this.#rawResponseHeaders, 'connection');
    return answered !== undefined && CLOSE.test(answered) && !CLOSE.test(findHeader(this.sentHead, 'connection') ?? '');
  }

  #sentSecretInClear({ status, timings }: Attempt): boolean {
    const sent = this.#requestHeaders;
    const reachedWire = status !== undefined || timings.wait !== undefined;
    const isClear = this.destination.origin?.secure === false && this.socketPath === undefined;
    return reachedWire && isClear && (this.destination.hadSecret || (sent !== undefined && holdsCredential(sent)));
  }
}

function toSize(header: string | undefined): number | undefined {
  const size = header === undefined ? Number.NaN : Number(header);
  return Number.isSafeInteger(size) && size >= 0 ? size : undefined;
}
