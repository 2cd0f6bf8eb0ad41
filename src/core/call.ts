import { type AttemptOwner, LiveAttempt } from './attempt';
import { addAttempt } from './attempt-list';
import { now, round } from './clock';
import { type Destination, describeStart, isIgnored, resolveTarget, type Target } from './destination';
import type { Attempt, AttemptStart, Draft, Outcome, PendingCall, Phase, RequestError } from './event';
import { classify, describeError } from './failure';
import { announceAttempt, announceAttemptEnd, hasAttemptWatchers } from './fanout';
import type { Group } from './group';
import type { HookName } from './options';
import { Reporter, type Result } from './reporter';
import { currentScope, type Scope } from './scope';

/** Starts a call in the current scope. It is in flight from its first `expect` or `startAttempt`. */
export function startCall(hook: HookName): Call {
  return new Call(hook, currentScope());
}

/**
 * One call of an HTTP client. It ends with its attempt, unless a hook holds it because the
 * library may follow a redirect or retry.
 */
export class Call extends Reporter implements AttemptOwner {
  /** These two let the hook that claimed the call hold it when more attempts may follow. */
  onResponse: ((attempt: LiveAttempt, call: Call) => void) | undefined;
  onAttemptEnd: ((attempt: LiveAttempt, call: Call) => void) | undefined;
  attempt: LiveAttempt | undefined;
  destination: Destination | undefined;
  count = 0;
  ended = false;
  ignored = false;

  #records: Attempt[] | undefined;
  #group: Group | undefined;
  #held = false;
  #queuedAt: number | undefined;
  #resendCount = 0;

  constructor(
    readonly hook: HookName,
    scope: Scope,
  ) {
    super(scope.client ?? hook, scope);
  }

  /** The library has accepted a request that it cannot start yet. */
  expect(target: Target): void {
    if (this.ended || this.scope.silenced) return;
    this.#queuedAt ??= now();
    if (!this.destination) this.#open(resolveTarget(target, this.settings));
  }

  /** `undefined` if there is nothing to follow, as inside `silence`. */
  startAttempt(target: Target): LiveAttempt | undefined {
    if (this.ended || this.scope.silenced) return undefined;
    const previous = this.attempt;
    const startedAt = this.#queuedAt ?? (previous ? now() : this.startedAt);
    const destination = resolveTarget(target, this.settings);
    const attempt = new LiveAttempt(this, target, destination, startedAt);
    this.attempt = attempt;
    this.#queuedAt = undefined;
    this.#held = false;
    this.count++;

    if (previous) {
      attempt.reason = previous.location === undefined ? 'retry' : 'redirect';
      this.#resendCount++;
      // The library has moved on, and reads no more of that response.
      previous.end(previous.status === undefined ? 'aborted' : 'completed');
      this.#record(previous);
    } else {
      if (this.destination) this.destination = destination;
      else this.#open(destination);
      this.#resendCount = this.#group?.countResends(destination) ?? 0;
      if (this.#resendCount > 0) attempt.reason = 'retry';
    }
    if (hasAttemptWatchers() && !this.ignored && !destination.origin?.ignored) this.#announce(attempt);
    return attempt;
  }

  /** Keeps the call open past the end of its attempt, until the next attempt, `release` or `fail`. */
  hold(): void {
    this.#held = true;
  }

  release(): void {
    this.#held = false;
    if (!this.attempt) this.#end(undefined);
    else if (this.attempt.outcome !== undefined) this.#end(this.attempt.outcome);
  }

  /** The library gave up. An attempt that has already failed keeps its own, nearer, cause. */
  fail(error: unknown, fromApp = false): void {
    if (this.ended) return;
    const { attempt } = this;
    const { outcome, cause } = classify(error, fromApp);
    this.#held = true;
    attempt?.end(attempt.location === undefined ? outcome : 'completed', attempt.location ? undefined : cause);
    if (attempt?.outcome === outcome) this.#end(outcome);
    else this.#end(outcome, attempt ? attempt.describeError(cause) : describeError(cause, this.settings.sanitizer));
  }

  /** The client threw instead of starting the attempt, so a first attempt leaves no event. */
  discard(error: unknown): void {
    this.#held = true;
    this.attempt?.fail(error);
    this.#end(this.count > 1 ? 'failed' : undefined);
  }

  abandon(hook?: HookName): void {
    if (hook !== undefined && hook !== this.hook) return;
    this.#held = true;
    this.attempt?.end('unfinished');
    this.#end('unfinished');
  }

  attemptResponded(attempt: LiveAttempt): void {
    if (attempt === this.attempt) this.onResponse?.(attempt, this);
  }

  attemptEnded(attempt: LiveAttempt): void {
    if (attempt !== this.attempt || this.#held) return;
    this.onAttemptEnd?.(attempt, this);
    if (!this.#held) this.#end(attempt.outcome);
  }

  get phase(): Phase {
    return this.#queuedAt === undefined && this.attempt ? this.attempt.phase : 'queue';
  }

  snapshot(): PendingCall {
    return this.toPending(this.destination, this.count, this.phase, this.attempt?.status);
  }

  #open(destination: Destination): void {
    this.destination = destination;
    const group = this.scope.group?.isOpen ? this.scope.group : undefined;
    if (group) this.client = this.scope.client ?? group.client;
    this.ignored = isIgnored(this.client, destination, this.settings);
    if (group?.admit(this)) this.#group = group;
    else if (!this.ignored) this.enter();
  }

  #announce(attempt: LiveAttempt): void {
    const start = describeStart(this.client, attempt.destination) as Draft<AttemptStart>;
    start.startTime = round(attempt.startedAt + this.epochOffset);
    start.resendCount = this.#resendCount;
    if (attempt.target.socketPath !== undefined) start.socketPath = attempt.target.socketPath;
    if (this.caller) start.caller = this.caller;
    attempt.watches = announceAttempt(Object.freeze(start), this.states);
  }

  #record(attempt: LiveAttempt, callError?: RequestError): Attempt {
    const record = attempt.takeRecord();
    // A first `push` makes room for 17, and most calls have one attempt.
    if (this.#records) addAttempt(this.#records, record);
    else this.#records = [record];
    if (attempt.watches) announceAttemptEnd(attempt.watches, record, callError);
    return record;
  }

  /** With no outcome the call is dropped: it made no request, as on a cache hit. */
  #end(outcome: Outcome | undefined, error?: RequestError): void {
    if (this.ended) return;
    this.ended = true;
    const { attempt, destination } = this;
    if (!destination || this.ignored) return;
    const last = attempt && this.#record(attempt, outcome === 'failed' ? error : undefined);
    const endsWithAttempt = outcome === last?.outcome;
    const result: Result | undefined = outcome && {
      destination,
      count: this.count,
      status: last?.status,
      outcome,
      error: error ?? (endsWithAttempt ? last?.error : undefined),
      endedAt: (endsWithAttempt ? attempt?.endedAt : undefined) ?? now(),
      attempts: this.#records ?? [],
    };
    this.#records = undefined;
    if (this.#group) this.#group.collect(this, result);
    else this.leave(result);
  }
}
