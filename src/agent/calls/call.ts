import { addAttempt } from '../../contract/attempt-list';
import type { Attempt, AttemptStart, Draft, Outcome, PendingCall, Phase, RequestError } from '../../contract/event';
import { frozenIfWhole, Part, type Parts } from '../../contract/needs';
import type { HookName } from '../../contract/options';
import { ON_RESPONSE, type ResponseWatcher } from '../../contract/run/response-watcher';
import { now } from '../../shared/clock';
import { round } from '../../shared/round';
import {
  announceAttempt,
  announceAttemptEnd,
  hasAttemptWatchers,
  partsForAttemptEnd,
  partsForAttemptStart,
} from '../delivery/fanout';
import { describeStart, isIgnored, resolveTarget, type SanitizedTarget, type Target } from '../describe/destination';
import { asFailure, classify, describeError } from '../describe/failure';
import { findHeader, type PickedHeaders, type RawHeaders } from '../describe/headers/index';
import { operationInHeaders } from '../describe/operation';
import type { Canceller } from '../describe/stack/canceller';
import { warnBlind } from '../runtime/blind-spot';
import { currentScope, type Scope } from '../scope/scope';
import { type AttemptOwner, LiveAttempt } from './attempt';
import { BaseCall, type Result } from './base-call';
import { Group } from './group';
import { type Repeated, type RetryMarks, readRetryMarks } from './retry-marks';

/** Longer than any library waits between attempts. */
const LONGEST_IDLE_MS = 600_000;
const NO_ATTEMPTS: readonly Attempt[] = Object.freeze([]);

/** The holder for a plain `hold()`, which says that the library may redirect or retry. */
const NEXT_ATTEMPT = {};

/**
 * ```text
 *         expect()           startAttempt()            the attempt ends
 *  new ────────────► queued ───────────────► sending ──────────────────► ended
 *                      ▲                      ▲   │                        ▲
 *                      │       startAttempt() │   │ the attempt ends,      │ the last release()
 *                      │ expect()             │   ▼ and there is a hold    │
 *                      └───────────────────── held ────────────────────────┘
 * ```
 *
 * A call whose request need not wait in a pool goes from `new` straight to `sending`. `fail`, `discard` and `abandon`
 * end a call from any state.
 *
 * - `new`: the app has asked, and the URL is not known yet.
 * - `queued`: a request waits to start, as in a full pool.
 * - `sending`: an attempt is in flight.
 * - `held`: the attempt is over, and a hold keeps the call open.
 * - `ending`: the call is being cut short, and ends its own attempt. That end must not end the call a second time.
 * - `ended`: the event has gone out, or the call was dropped.
 */
type CallState = 'new' | 'queued' | 'sending' | 'held' | 'ending' | 'ended';

/** Starts a call in the current scope. It is in flight from its first `expect` or `startAttempt`. */
export function startCall(hook: HookName): Call {
  return new Call(hook, currentScope());
}

/**
 * One call of an HTTP client. It ends with its attempt, unless a hook holds it because the
 * library may follow a redirect or retry.
 */
export class Call extends BaseCall implements AttemptOwner {
  /** The hook that claimed the call may set these two, and call `hold()` in them if another attempt may follow. */
  onResponse: ((attempt: LiveAttempt, call: Call) => void) | undefined;
  onAttemptEnd: ((attempt: LiveAttempt, call: Call) => void) | undefined;
  attempt: LiveAttempt | undefined;
  destination: SanitizedTarget | undefined;
  count = 0;
  /** How many redirects and retries came before the latest attempt. */
  resendCount = 0;
  ignored = false;
  /**
   * A hook sets this when it holds the call only in case, and expects no further attempt. If the process exits during
   * that hold, the call gets its attempt's outcome instead of `unfinished`.
   */
  isProbablyDone = false;

  #records: Attempt[] | undefined;
  #group: Group | undefined;
  #marks: RetryMarks | undefined;
  #state: CallState = 'new';
  #holders: Set<object> | undefined;
  #queuedAt: number | undefined;

  constructor(
    readonly hook: HookName,
    scope: Scope,
  ) {
    super(hook, scope, startCall);
  }

  get ended(): boolean {
    return this.#state === 'ended';
  }

  /** The library has accepted a request that it cannot start yet. */
  expect(target: Target): void {
    if (this.ended || this.scope.silenced) return;
    this.#state = 'queued';
    this.#queuedAt ??= now();
    if (!this.destination) this.#open(resolveTarget(target, this.settings));
  }

  /** `undefined` if there is nothing to follow, as inside `silence`. `headers` are the request's so far. */
  startAttempt(target: Target, headers?: RawHeaders, bodySize?: number): LiveAttempt | undefined {
    if (this.ended || this.scope.silenced) return undefined;
    const previous = this.attempt;
    const startedAt = this.#queuedAt ?? (previous ? now() : this.startedAt);
    const destination = resolveTarget(target, this.settings);
    // The user's `ignore` reads the route before the attempt reads the headers.
    if (this.settings.ignore) destination.noteSignature?.(findHeader(headers, 'authorization') ?? '');
    const attempt = new LiveAttempt(this, target, destination, startedAt);
    this.attempt = attempt;
    this.#queuedAt = undefined;
    this.#state = 'sending';
    this.#holders?.delete(NEXT_ATTEMPT);
    this.isProbablyDone = false;
    this.count++;

    if (previous) {
      attempt.reason = previous.location === undefined ? 'retry' : 'redirect';
      this.resendCount++;
      // The library has moved on, and reads no more of that response.
      previous.end(previous.status === undefined ? 'aborted' : 'completed');
      this.#record(previous, Part.all);
      previous.letGo();
    } else {
      if (this.destination) this.destination = destination;
      else this.#open(destination);
      if (this.#group) this.resendCount = this.#group.countResends(destination) || this.resendCount;
      if (this.resendCount > 0) attempt.reason = 'retry';
    }
    attempt.requestBodySize = bodySize;
    if (headers) attempt.noteHeaders(headers);
    if (hasAttemptWatchers() && !this.ignored && !destination.origin?.ignored)
      attempt.watches = announceAttempt(this.#toStart(attempt, partsForAttemptStart()), this);
    return attempt;
  }

  /** Marks this call as the library's retry of `previous`, which went wrong. */
  repeat(previous: Repeated): void {
    this.retryOf = previous.retryOf ?? previous.id;
    this.resendCount = previous.resendCount + 1;
  }

  retarget(attempt: LiveAttempt, target: Target): void {
    if (this.ended) return;
    attempt.wasChanged = true;
    attempt.target = target;
    attempt.destination = resolveTarget(target, this.settings);
    if (this.count > 1) return;
    this.destination = attempt.destination;
    this.operation = attempt.destination.operation ?? this.operation;
    if (this.#group) return;
    const wasIgnored = this.ignored;
    this.ignored = isIgnored(this.client, this.destination, this.settings);
    if (wasIgnored && !this.ignored) this.enter();
    if (this.ignored && !wasIgnored) this.leave(undefined);
  }

  /**
   * Keeps the call open when its attempt is over. With no `holder`, the hold is for the next attempt, such as a
   * redirect's, and that attempt lifts it. A `holder` keeps its hold through any number of attempts.
   */
  hold(holder: object = NEXT_ATTEMPT): void {
    this.#holders ??= new Set();
    this.#holders.add(holder);
  }

  /** Lifts that hold. If it was the last, and no attempt is in flight, the call ends. */
  release(holder: object = NEXT_ATTEMPT): void {
    this.#holders?.delete(holder);
    this.#endUnlessHeld();
  }

  #endUnlessHeld(): void {
    if (this.#state === 'ending' || this.#holders?.size) return;
    if (!this.attempt) this.#end(undefined);
    else if (this.attempt.outcome !== undefined) this.#end(this.attempt.outcome);
  }

  /**
   * The library gave up. With a `canceller`, the error may also be the app's cancel. An attempt that
   * has already failed keeps its own, nearer, cause.
   */
  fail(error: unknown, canceller?: Canceller): void {
    if (this.ended) return;
    const { attempt } = this;
    const { outcome, cause } = canceller ? classify(error, canceller) : asFailure(error);
    this.#state = 'ending';
    attempt?.end(attempt.location === undefined ? outcome : 'completed', attempt.location ? undefined : cause);
    if (attempt?.outcome === outcome) this.#end(outcome);
    else this.#end(outcome, attempt ? attempt.describeError(cause) : describeError(cause, this.settings.sanitizer));
  }

  /** The client threw instead of sending the request. If that was the call's first, the call gives no event. */
  discard(error: unknown): void {
    if (this.ended) return;
    this.#state = 'ending';
    this.attempt?.fail(error);
    this.#end(this.count > 1 ? 'failed' : undefined);
  }

  abandon(hook?: HookName): void {
    if (this.ended || (hook !== undefined && hook !== this.hook)) return;
    this.#state = 'ending';
    this.attempt?.end('unfinished');
    this.#end(this.isProbablyDone ? this.attempt?.outcome : 'unfinished');
  }

  audit(): void {
    const { attempt } = this;
    const idleSince = this.#state === 'held' ? attempt?.endedAt : undefined;
    const isLost =
      idleSince === undefined
        ? attempt?.request && attempt.isOver?.(attempt.request as never)
        : now() - idleSince > LONGEST_IDLE_MS;
    if (!isLost) return;
    warnBlind(this.hook, 'the end of a call was missed, so it is reported as unfinished');
    this.abandon();
  }

  /** The first request's headers may name the operation, or mark the call as a library's retry. */
  headersKnown(attempt: LiveAttempt, picked: PickedHeaders, raw: RawHeaders): void {
    if (picked.authorization !== undefined) attempt.destination.noteSignature?.(picked.authorization);
    if (this.count > 1) return;
    const { operation, resendCount } = this;
    this.operation = operationInHeaders(picked, this.settings.sanitizer) ?? operation;
    if (!this.#group) this.#marks ??= readRetryMarks(this, attempt, picked, raw);
    if (attempt.watches && (operation !== this.operation || resendCount !== this.resendCount))
      attempt.wasChanged = true;
  }

  attemptResponded(attempt: LiveAttempt): void {
    if (attempt.watches) {
      for (const { watcher } of attempt.watches)
        (watcher as ResponseWatcher)[ON_RESPONSE]?.(attempt.takeRecord(Part.all));
    }
    // A library may retry before this response has ended.
    this.#marks?.noteProgress(attempt);
    if (attempt === this.attempt) this.onResponse?.(attempt, this);
  }

  attemptEnded(attempt: LiveAttempt): void {
    this.#marks?.noteProgress(attempt);
    if (attempt !== this.attempt || this.#state === 'ending' || this.ended) return;
    if (this.#state === 'sending') this.#state = 'held';
    // The hook has already said that another attempt may follow.
    if (this.#holders?.has(NEXT_ATTEMPT)) return;
    this.onAttemptEnd?.(attempt, this);
    this.#endUnlessHeld();
  }

  get phase(): Phase {
    return this.#state !== 'queued' && this.attempt ? this.attempt.phase : 'queue';
  }

  snapshot(): PendingCall {
    return this.toPending(this.destination, this.count, this.phase, this.attempt?.status);
  }

  #open(destination: SanitizedTarget): void {
    this.destination = destination;
    this.operation = destination.operation;
    const group = this.scope.group instanceof Group && this.scope.group.isOpen ? this.scope.group : undefined;
    if (group && this.scope.client === undefined) this.client = group.client;
    this.ignored = isIgnored(this.client, destination, this.settings);
    if (group?.admit(this)) this.#group = group;
    else if (!this.ignored) this.enter();
  }

  #toStart(attempt: LiveAttempt, parts: Parts): AttemptStart {
    const start = describeStart(this.client, attempt.destination, parts) as Draft<AttemptStart>;
    if (parts & Part.ids) start.id = (this.#group ?? this).id;
    start.startTime = round(attempt.startedAt + this.epochOffset);
    start.resendCount = this.resendCount;
    const { socketPath } = attempt.target;
    if (socketPath !== undefined) start.socketPath = this.settings.sanitizer.file(socketPath);
    this.addPurpose(start, parts);
    return frozenIfWhole(start, parts);
  }

  /** `parts` are those that will be read of the event. */
  #record(attempt: LiveAttempt, parts: Parts, callError?: RequestError): Attempt {
    const watchedParts = partsForAttemptEnd(attempt.watches);
    const record = attempt.takeRecord(parts | watchedParts);
    // A `push` onto an empty array makes V8 allocate 17 slots, and most calls have one attempt.
    if (this.#records) addAttempt(this.#records, record);
    else this.#records = [record];
    if (attempt.watches)
      announceAttemptEnd(
        this,
        attempt.watches,
        record,
        callError,
        attempt.wasChanged ? this.#toStart(attempt, watchedParts) : undefined,
      );
    return record;
  }

  /** With no outcome the call is dropped: it made no request, as on a cache hit. */
  #end(outcome: Outcome | undefined, error?: RequestError): void {
    if (this.ended) return;
    this.#state = 'ended';
    const { attempt, destination } = this;
    if (!destination || (this.ignored && !attempt?.watches)) return;
    const endsWithAttempt = attempt !== undefined && outcome === (attempt.outcome ?? 'unfinished');
    const result: Draft<Result> | undefined = outcome && {
      destination,
      count: this.count,
      status: attempt?.status,
      outcome,
      error,
      endedAt: (endsWithAttempt ? attempt.endedAt : undefined) ?? now(),
      hasAttempts: attempt !== undefined,
      attempts: NO_ATTEMPTS,
    };
    // Inside `instrument` the attempt is described in full, because it is not yet known who will want that event.
    const parts = this.#group ? Part.all : result && this.partsRead(result);
    const last =
      attempt && isRead(attempt, parts)
        ? this.#record(attempt, parts ?? Part.none, outcome === 'failed' ? error : undefined)
        : undefined;
    attempt?.letGo();
    if (this.ignored) return;
    if (result) {
      result.attempts = this.#records ?? NO_ATTEMPTS;
      if (endsWithAttempt) result.error ??= last?.error;
    }
    this.#records = undefined;
    if (this.#group) this.#group.collect(this, result);
    else this.leave(result, parts);
  }
}

/** `parts` are those that will be read of the event, if anyone wants it. */
function isRead(attempt: LiveAttempt, parts: Parts | undefined): boolean {
  if (attempt.watches) return true;
  return parts !== undefined && ((parts & Part.attempts) !== 0 || attempt.isNotable);
}
