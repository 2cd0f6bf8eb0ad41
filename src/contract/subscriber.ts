import type { Attempt, AttemptStart, EndedParent, PendingCall, RequestError, RequestEvent } from './event';

/** What a subscriber wants of one attempt. */
export interface AttemptWatcher {
  /**
   * Headers to add to the request. One that the app has set is left as it is, and none is added
   * where the request's headers are already fixed.
   */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /**
   * `callError` is set when the library gave up after this attempt, as at its redirect limit. `changed`
   * replaces the attempt's start when what was sent turned out to differ, as in its method or path.
   */
  onEnd?(attempt: Attempt, callError?: RequestError, changed?: AttemptStart): unknown;
}

/**
 * A subscriber that wants more than the finished event. Every method is optional and runs
 * silenced; one that throws or rejects causes one warning and nothing else.
 */
export interface SubscriberObject<State = unknown> {
  /** Runs in the async context where the app made the call. The result comes back as `state`. */
  onCallStart?(): State;
  /** Runs before the request's headers are sent. */
  onAttemptStart?(attempt: AttemptStart, state: State | undefined): AttemptWatcher | undefined | void;
  /** Runs once for each call, when it has ended. */
  onEvent?(event: RequestEvent, state: State | undefined): unknown;
  /** Runs once for a call that is still in flight after `slowAfter` ms. */
  onSlow?(call: PendingCall): unknown;
  /**
   * Runs for a node:http response that came whole, and so has had its event, when it turns out that
   * nobody read it. It has held its connection until then.
   */
  onUnread?(call: PendingCall): unknown;
  /** Runs once for each parent that made a call, when it and its calls have ended. */
  onParentEnd?(parent: EndedParent): unknown;
  /**
   * Runs on `flush()`, after which the subscriber goes on, and on unsubscribe, on `shutdown()` and at exit. At exit
   * only its synchronous part counts.
   */
  flush?(): unknown;
  /** Runs on `shutdown()`, after `flush`. */
  close?(): unknown;
}

/** A self-contained subscriber's `flush` gets this from `flush()`. The app goes on then, and so must not be blocked. */
export const APP_GOES_ON = 'app goes on';

export type Subscriber<State = unknown> = ((event: RequestEvent) => unknown) | SubscriberObject<State>;
