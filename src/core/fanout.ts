import {
  type Attempt,
  type AttemptStart,
  EVENT_NAME,
  type PendingCall,
  type RequestError,
  type RequestEvent,
} from './event';
import type { Runner } from './fixed-store';
import { runMuted, runSilenced } from './scope';
import {
  type AttemptWatcher,
  type Bookkeeper,
  MAKES_NO_REQUESTS,
  ON_DROP,
  ON_JOIN,
  type Subscriber,
  type SubscriberObject,
  WANTS_ONLY_EMPTY_CALLS,
} from './subscriber';
import { isolate, warnOnce } from './warn';

const METHODS = ['onCallStart', 'onAttemptStart', 'onEvent', 'onSlow', 'flush', 'close'] as const;
const FLUSH_TIMEOUT = 10_000;
const CULPRIT = 'A subscriber';

/** What one subscriber's `onCallStart` returned for a call, and then what the others' did. */
export interface States {
  readonly subscriber: Bookkeeper;
  readonly value: unknown;
  readonly others: States | undefined;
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
let quietly: Runner = runMuted;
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
    if (added.flush) runSilenced(() => isolate(added, CULPRIT, () => added.flush?.()));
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

// What runs for every request passes its arguments along, because a closure for each step costs more than the step.

export function announceCall(): States | undefined {
  return callWatchers.length === 0 ? undefined : quietly(collectStates);
}

function collectStates(): States | undefined {
  let states: States | undefined;
  for (const subscriber of callWatchers) {
    states = { subscriber, value: isolate(subscriber, CULPRIT, onCallStart, subscriber), others: states };
  }
  return states;
}

function stateOf(subscriber: SubscriberObject, states: States | undefined): unknown {
  let state = states;
  while (state && state.subscriber !== subscriber) state = state.others;
  return state?.value;
}

export function announceJoin(member: States | undefined, group: States | undefined): void {
  for (let state = group; state; state = state.others) {
    state.subscriber[ON_JOIN]?.(stateOf(state.subscriber, member), state.value);
  }
}

export function announceDrop(states: States | undefined): void {
  for (let state = states; state; state = state.others) state.subscriber[ON_DROP]?.(state.value);
}

export function hasAttemptWatchers(): boolean {
  return attemptWatchers.length > 0;
}

export function announceAttempt(start: AttemptStart, states: States | undefined): readonly Watch[] | undefined {
  return quietly(collectWatches, start, states);
}

function collectWatches(start: AttemptStart, states: States | undefined): readonly Watch[] | undefined {
  let watches: Watch[] | undefined;
  for (const subscriber of attemptWatchers) {
    const watcher = isolate(subscriber, CULPRIT, onAttemptStart, subscriber, start, states);
    if (watcher) watches = watches ? [...watches, { subscriber, watcher }] : [{ subscriber, watcher }];
  }
  return watches;
}

export function announceAttemptEnd(watches: readonly Watch[], attempt: Attempt, callError?: RequestError): void {
  quietly(endWatches, watches, attempt, callError);
}

function endWatches(watches: readonly Watch[], attempt: Attempt, callError: RequestError | undefined): void {
  for (const { subscriber, watcher } of watches) isolate(subscriber, CULPRIT, onEnd, watcher, attempt, callError);
}

export function wantsEveryEvent(): boolean {
  for (const { onEvent } of subscribers) if (onEvent && !(WANTS_ONLY_EMPTY_CALLS in onEvent)) return true;
  return channel.hasSubscribers;
}

export function publish(event: RequestEvent, states: States | undefined): void {
  quietly(deliver, event, states);
  if (channel.hasSubscribers) runSilenced(toChannel, event);
}

function deliver(event: RequestEvent, states: States | undefined): void {
  for (const subscriber of subscribers) isolate(subscriber, CULPRIT, onEvent, subscriber, event, states);
}

const onCallStart = (subscriber: SubscriberObject): unknown => subscriber.onCallStart?.();
const onAttemptStart = (subscriber: SubscriberObject, start: AttemptStart, states: States | undefined) =>
  subscriber.onAttemptStart?.(start, stateOf(subscriber, states));
const onEnd = (watcher: AttemptWatcher, attempt: Attempt, callError: RequestError | undefined): unknown =>
  watcher.onEnd?.(attempt, callError);
const onEvent = (subscriber: SubscriberObject, event: RequestEvent, states: States | undefined): unknown =>
  subscriber.onEvent?.(event, stateOf(subscriber, states));
const toChannel = (event: RequestEvent): void => channel.publish(event);

export function announceSlow(call: PendingCall): void {
  forEachSubscriber((subscriber) => subscriber.onSlow?.(call));
}

/** For the `exit` event, where nothing can be awaited. */
export function flushNow(): void {
  forEachSubscriber((subscriber) => subscriber.flush?.());
}

function forEachSubscriber(fn: (subscriber: SubscriberObject) => unknown): void {
  quietly(() => {
    for (const subscriber of subscribers) isolate(subscriber, CULPRIT, fn, subscriber);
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
