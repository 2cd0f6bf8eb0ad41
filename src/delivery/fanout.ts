import { isolate } from '../base/warn';
import type { AttemptStart, EndedParent, PendingCall, RequestEvent } from '../contract/event';
import { type AttemptWatcher, type SubscriberObject, WANTS_ONLY_EMPTY_CALLS } from '../contract/subscriber';
import { runSilenced } from '../scope/scope';
import { audience, CULPRIT, channel } from './audience';

/** What one subscriber's `onCallStart` returned for a call, and then what the others' did. */
export interface States {
  readonly subscriber: SubscriberObject;
  readonly value: unknown;
  readonly others: States | undefined;
}

export interface Watch {
  readonly subscriber: SubscriberObject;
  readonly watcher: AttemptWatcher;
}

// What runs for every request passes its arguments along, because a closure for each step costs more than the step.

export function announceCall(): States | undefined {
  return audience.callWatchers.length === 0 ? undefined : audience.quietly(collectStates);
}

function collectStates(): States | undefined {
  let states: States | undefined;
  for (const subscriber of audience.callWatchers) {
    states = { subscriber, value: isolate(subscriber, CULPRIT, onCallStart, subscriber), others: states };
  }
  return states;
}

function stateOf(subscriber: SubscriberObject, states: States | undefined): unknown {
  let state = states;
  while (state && state.subscriber !== subscriber) state = state.others;
  return state?.value;
}

export function hasAttemptWatchers(): boolean {
  return audience.attemptWatchers.length > 0;
}

export function announceAttempt(start: AttemptStart, states: States | undefined): readonly Watch[] | undefined {
  return audience.quietly(collectWatches, start, states);
}

function collectWatches(start: AttemptStart, states: States | undefined): readonly Watch[] | undefined {
  let watches: Watch[] | undefined;
  for (const subscriber of audience.attemptWatchers) {
    const watcher = isolate(subscriber, CULPRIT, onAttemptStart, subscriber, start, states);
    if (watcher) watches = watches ? [...watches, { subscriber, watcher }] : [{ subscriber, watcher }];
  }
  return watches;
}

type Ending = Parameters<NonNullable<AttemptWatcher['onEnd']>>;

export function announceAttemptEnd(watches: readonly Watch[], ...ending: Ending): void {
  audience.quietly(endWatches, watches, ending);
}

function endWatches(watches: readonly Watch[], ending: Ending): void {
  for (const { subscriber, watcher } of watches) isolate(subscriber, CULPRIT, onEnd, watcher, ending);
}

export function wantsEveryEvent(): boolean {
  for (const { onEvent } of audience.subscribers) if (onEvent && !(WANTS_ONLY_EMPTY_CALLS in onEvent)) return true;
  return channel.hasSubscribers;
}

export function publish(event: RequestEvent, states: States | undefined): void {
  audience.quietly(deliver, event, states);
  if (channel.hasSubscribers) runSilenced(toChannel, event);
}

function deliver(event: RequestEvent, states: States | undefined): void {
  for (const subscriber of audience.subscribers) isolate(subscriber, CULPRIT, onEvent, subscriber, event, states);
}

const onCallStart = (subscriber: SubscriberObject): unknown => subscriber.onCallStart?.();
const onAttemptStart = (
  subscriber: SubscriberObject,
  start: AttemptStart,
  states: States | undefined,
): AttemptWatcher | undefined | void => subscriber.onAttemptStart?.(start, stateOf(subscriber, states));
const onEnd = (watcher: AttemptWatcher, ending: Ending): unknown => watcher.onEnd?.(...ending);
const onEvent = (subscriber: SubscriberObject, event: RequestEvent, states: States | undefined): unknown =>
  subscriber.onEvent?.(event, stateOf(subscriber, states));
const toChannel = (event: RequestEvent): void => channel.publish(event);

export function announceSlow(call: PendingCall): void {
  forEachSubscriber((subscriber) => subscriber.onSlow?.(call));
}

export function wantsUnread(): boolean {
  return audience.wantsUnread;
}

export function announceUnread(call: PendingCall): void {
  forEachSubscriber((subscriber) => subscriber.onUnread?.(call));
}

export function wantsParents(): boolean {
  return audience.subscribers.some((subscriber) => subscriber.onParentEnd);
}

export function announceParentEnd(parent: EndedParent): void {
  forEachSubscriber((subscriber) => subscriber.onParentEnd?.(parent));
}

/** For the `exit` event, where nothing can be awaited. */
export function flushNow(): void {
  forEachSubscriber((subscriber) => subscriber.flush?.());
}

function forEachSubscriber(fn: (subscriber: SubscriberObject) => unknown): void {
  audience.quietly(() => {
    for (const subscriber of audience.subscribers) isolate(subscriber, CULPRIT, fn, subscriber);
  });
}
