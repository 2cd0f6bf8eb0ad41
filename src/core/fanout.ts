import {
  type Attempt,
  type AttemptStart,
  EVENT_NAME,
  type PendingCall,
  type RequestError,
  type RequestEvent,
} from './event';
import { runMuted, runSilenced } from './scope';
import { type AttemptWatcher, MAKES_NO_REQUESTS, type Subscriber, type SubscriberObject } from './subscriber';
import { isolate, warnOnce } from './warn';

const METHODS = ['onCallStart', 'onAttemptStart', 'onEvent', 'onSlow', 'flush', 'close'] as const;
const FLUSH_TIMEOUT = 10_000;

/** What the subscribers' `onCallStart` returned for one call, in the same order. */
export interface States {
  readonly subscribers: readonly SubscriberObject[];
  readonly values: readonly unknown[];
}

export interface Watch {
  readonly subscriber: SubscriberObject;
  readonly watcher: AttemptWatcher;
}

const channel = process.getBuiltinModule('node:diagnostics_channel').channel(EVENT_NAME);

// Replaced and never changed, so that a subscriber can unsubscribe while an event is delivered.
let subscribers: readonly SubscriberObject[] = [];
let callWatchers: readonly SubscriberObject[] = [];
let attemptWatchers: readonly SubscriberObject[] = [];
let quietly: typeof runSilenced = runMuted;
let otherListeners = 0;

function setSubscribers(next: readonly SubscriberObject[]): void {
  subscribers = next;
  callWatchers = next.filter((subscriber) => subscriber.onCallStart);
  attemptWatchers = next.filter((subscriber) => subscriber.onAttemptStart);
  quietly = next.every((subscriber) => MAKES_NO_REQUESTS in subscriber) ? runMuted : runSilenced;
}

/** Hooks ask this first, and do nothing more when the answer is no. */
export function isListening(): boolean {
  return subscribers.length > 0 || otherListeners > 0 || channel.hasSubscribers;
}

/** Keeps calls tracked for something that is no subscriber. Returns the function that lets go. */
export function listen(): () => void {
  otherListeners++;
  return () => {
    otherListeners--;
  };
}

export function subscribe<State>(subscriber: Subscriber<State>): () => void {
  const added = toObject(subscriber as Subscriber);
  if (!subscribers.includes(added)) setSubscribers([...subscribers, added]);
  return () => {
    if (!subscribers.includes(added)) return;
    setSubscribers(subscribers.filter((other) => other !== added));
    if (added.flush) runSilenced(() => invoke(added, () => added.flush?.()));
  };
}

function toObject(subscriber: Subscriber): SubscriberObject {
  if (typeof subscriber === 'function') return { onEvent: (event) => subscriber(event) };
  const methods = METHODS.filter((method) => subscriber?.[method] !== undefined);
  if (methods.length === 0 || methods.some((method) => typeof subscriber[method] !== 'function')) {
    throw new TypeError(`subscribe() takes a function, or an object with some of the methods ${METHODS.join(', ')}`);
  }
  return subscriber;
}

function invoke<Result>(subscriber: SubscriberObject, fn: () => Result): Result | undefined {
  return isolate(subscriber, 'A subscriber', fn);
}

export function announceCall(): States | undefined {
  const watchers = callWatchers;
  if (watchers.length === 0) return undefined;
  const values = quietly(() => watchers.map((subscriber) => invoke(subscriber, () => subscriber.onCallStart?.())));
  return { subscribers: watchers, values };
}

function stateOf(subscriber: SubscriberObject, states: States | undefined): unknown {
  const index = states ? states.subscribers.indexOf(subscriber) : -1;
  return index === -1 ? undefined : states?.values[index];
}

export function hasAttemptWatchers(): boolean {
  return attemptWatchers.length > 0;
}

export function announceAttempt(start: AttemptStart, states: States | undefined): Watch[] {
  const watches: Watch[] = [];
  quietly(() => {
    for (const subscriber of attemptWatchers) {
      const watcher = invoke(subscriber, () => subscriber.onAttemptStart?.(start, stateOf(subscriber, states)));
      if (watcher) watches.push({ subscriber, watcher });
    }
  });
  return watches;
}

export function announceAttemptEnd(watches: readonly Watch[], attempt: Attempt, callError?: RequestError): void {
  quietly(() => {
    for (const { subscriber, watcher } of watches) invoke(subscriber, () => watcher.onEnd?.(attempt, callError));
  });
}

export function announceSlow(call: PendingCall): void {
  forEachSubscriber((subscriber) => subscriber.onSlow?.(call));
}

export function publish(event: RequestEvent, states: States | undefined): void {
  forEachSubscriber((subscriber) => subscriber.onEvent?.(event, stateOf(subscriber, states)));
  if (channel.hasSubscribers) runSilenced(() => channel.publish(event));
}

/** For the `exit` event, where nothing can be awaited. */
export function flushNow(): void {
  forEachSubscriber((subscriber) => subscriber.flush?.());
}

function forEachSubscriber(fn: (subscriber: SubscriberObject) => unknown): void {
  quietly(() => {
    for (const subscriber of subscribers) invoke(subscriber, () => fn(subscriber));
  });
}

/** Removes every subscriber at once, then flushes and closes each. One that hangs is left behind. */
export async function closeSubscribers(): Promise<void> {
  const closing = subscribers;
  setSubscribers([]);
  if (closing.length === 0) return;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise((resolve) => {
    timer = setTimeout(resolve, FLUSH_TIMEOUT);
  });
  await Promise.race([deadline, runSilenced(() => Promise.all(closing.map(flushAndClose)))]);
  clearTimeout(timer);
}

async function flushAndClose(subscriber: SubscriberObject): Promise<void> {
  for (const method of ['flush', 'close'] as const) {
    try {
      await subscriber[method]?.();
    } catch (error) {
      warnOnce(subscriber, `A subscriber's ${method}() failed`, error);
    }
  }
}
