// An app request is one request of the app's on its way through undici's interceptors and its retry and redirect
// handlers. They may delay it, send it again, or fail it before any request is made. So the app request holds the call
// until the app's own handler hears the end.
import type { AsyncResource } from 'node:async_hooks';
import type { Call } from '../../../src/agent/calls/call';
import { findCanceller } from '../../../src/agent/describe/stack/canceller';
import { newResource } from '../../../src/agent/scope/async-context';
import type { Patches } from '../../patching/patches';
import { slot } from '../../patching/slot';
import { type Handler, isRetryHandlerError, methodsOwner } from './internals';

const ENDINGS = ['onComplete', 'onResponseEnd', 'onUpgrade', 'onRequestUpgrade'];
/** A handler of the app's may look like a retry handler, and lead back to itself. */
const MOST_HANDLERS = 100;

/** Errors that an attempt has already ended with. The app request must not fail its call with them a second time. */
export const reportedErrors = new WeakSet<object>();
const appRequestsOfOwner = slot<AppRequest>();

/** undici's redirect and retry handlers dispatch themselves again, from a socket's or timer's callback. */
export function isResender(handler: Handler): boolean {
  return 'history' in handler || 'retryOpts' in handler;
}

function appsHandlerOf(outermost: Handler): Handler | undefined {
  let handler: Handler | undefined = outermost;
  for (let depth = 0; handler && depth < MOST_HANDLERS; depth++) {
    if (!isResender(handler)) return handler;
    handler = handler.handler;
  }
  return undefined;
}

export class AppRequest {
  /** The async context of the code that asked. */
  readonly context: AsyncResource = newResource();
  /** Whether its latest dispatch has passed all the interceptors and reached the dispatcher. */
  hasArrived = false;
  /** Runs when the app's handler has heard the end. */
  onEnd: (() => void) | undefined;

  /** Whether the app's own handler was found. Without it the app request never hears the end, so it holds no call. */
  readonly hearsEnd: boolean = false;

  /** The call of its latest request. */
  #latest: Call | undefined;
  /** That call, while the app request holds it. */
  #held: Call | undefined;
  #ending: { readonly error?: unknown } | undefined;

  /** Patches the app's own handler, beneath any retry or redirect handlers, because only that hears the final end. */
  constructor(patches: Patches, handler: Handler) {
    const owner = appsHandlerOf(handler);
    if (!owner) return;
    this.hearsEnd = true;
    appRequestsOfOwner.set(owner, this);
    const target = methodsOwner(patches, owner);
    if (!patches.isNew(target)) return;
    const end = (self: object, ending: { error?: unknown }): void => {
      const appRequest = appRequestsOfOwner.get(self);
      if (appRequest) appRequest.#end(ending);
    };
    for (const name of ENDINGS) patches.before(target, name, (self: object) => end(self, {}));
    patches.before(target, 'onError', (self: object, error: unknown) => end(self, { error }));
    patches.before(target, 'onResponseError', (self: object, _, error: unknown) => end(self, { error }));
  }

  get isOver(): boolean {
    return this.#ending !== undefined;
  }

  /** The call that its next request belongs to: the one that it holds, or else one from `ask`, which asks the hooks. */
  callFor(ask: () => Call | undefined, isDelayed: boolean): Call | undefined {
    const held = this.#held;
    if (held && !held.ended) {
      // With undici's own API each try is a call of its own. The app request held this call only while an interceptor
      // delayed it, and lets go now that the request is being made.
      if (held.hook === 'undici' && !isDelayed) this.#leaveToNextAttempt(held);
      return held;
    }
    const previous = this.#latest;
    const call = ask();
    if (call && previous && call !== previous && !previous.attempt?.location) call.repeat(previous);
    this.#latest = call;
    this.#held = this.hearsEnd && (isDelayed || call?.hook !== 'undici') ? call : undefined;
    this.#held?.hold(this);
    return call;
  }

  /** Ends the call if the app's handler has already heard the end, as from an interceptor that fails at once. */
  settle(): void {
    const call = this.#held;
    if (!this.#ending || !call) return;
    this.#held = undefined;
    const { error } = this.#ending;
    const isNews = error && !reportedErrors.has(error) && !isRetryHandlerError(error) && !call.attempt?.asksAgain;
    if (isNews) call.fail(error, findCanceller() === 'timer' ? 'timer' : 'unknown');
    call.release(this);
  }

  /** Swaps the app request's hold for one that the attempt about to start will lift. */
  #leaveToNextAttempt(call: Call): void {
    this.#held = undefined;
    call.hold();
    call.release(this);
  }

  #end(ending: { readonly error?: unknown }): void {
    if (this.#ending) return;
    this.#ending = ending;
    this.onEnd?.();
    this.settle();
  }
}
