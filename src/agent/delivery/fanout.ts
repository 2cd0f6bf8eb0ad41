import type { AsyncResource } from 'node:async_hooks';
import type { AttemptStart, EndedParent, PendingCall, RequestEvent } from '../../contract/event';
import { type CallResult, needsOf, Part, type Parts } from '../../contract/needs';
import type { AttemptWatcher, SubscriberObject } from '../../contract/subscriber';
import { isolate } from '../runtime/warn';
import { newResource, type Runner } from '../scope/async-context';
import { runMuted, runSilenced, runSilencedIn } from '../scope/scope';
import { audience, CULPRIT, channel } from './audience';

/** A linked list of what each subscriber's `onCallStart` returned for one call. */
export interface States {
  readonly subscriber: SubscriberObject;
  readonly value: unknown;
  readonly others: States | undefined;
}

/** What a call keeps from its start for the subscribers. */
export interface Announced {
  readonly states: States | undefined;
  /** The async context in which the app made the call, if a subscriber may read it. */
  readonly context: AsyncResource | undefined;
}

/** What a subscriber's `onAttemptStart` returned for one attempt. */
export interface Watch {
  readonly subscriber: SubscriberObject;
  readonly watcher: AttemptWatcher;
}

// The functions that run for every request pass their arguments along instead of making closures, because a closure
// would cost more than the work that it wraps.

/**
 * Keeps the current async context for a new call, unless no subscriber needs it. A user's subscriber or logger may
 * read the app's `AsyncLocalStorage`, for example to add a user's id to a line.
 */
export function keepContext(): AsyncResource | undefined {
  return audience.isSelfContained && !channel.hasSubscribers ? undefined : newResource();
}

/**
 * Runs subscribers silenced, and in the async context where the app made the call. The hook often hears of a call's
 * end in another context: that of whichever request opened the socket.
 */
function runFor<Args extends unknown[], Result>(
  context: AsyncResource | undefined,
  quietly: Runner,
  fn: (...args: Args) => Result,
  ...args: Args
): Result {
  if (!context) return quietly(fn, ...args);
  if (quietly === runSilenced) return runSilencedIn(context, fn, ...args);
  return context.runInAsyncScope(quietly<Args, Result>, undefined, fn, ...args);
}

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

/** What the subscribers that watch attempts read of an attempt's start. */
export function partsForAttemptStart(): Parts {
  let parts: Parts = Part.none;
  for (const subscriber of audience.attemptWatchers) parts |= needsOf(subscriber).reads;
  return parts;
}

export function announceAttempt(start: AttemptStart, { context, states }: Announced): readonly Watch[] | undefined {
  return runFor(context, audience.quietly, collectWatches, start, states);
}

function collectWatches(start: AttemptStart, states: States | undefined): readonly Watch[] | undefined {
  let watches: Watch[] | undefined;
  for (const subscriber of audience.attemptWatchers) {
    const watcher = isolate(subscriber, CULPRIT, onAttemptStart, subscriber, start, states);
    if (watcher) watches = watches ? [...watches, { subscriber, watcher }] : [{ subscriber, watcher }];
  }
  return watches;
}

// A subscriber that has been removed still gets the `onEnd` of its attempts. So the end of an attempt goes by the
// needs of its watches, and not by those of the current audience.

/** What these watches read of their attempt when it ends. */
export function partsForAttemptEnd(watches: readonly Watch[] | undefined): Parts {
  let parts: Parts = Part.none;
  if (watches) for (const { subscriber } of watches) parts |= needsOf(subscriber).reads;
  return parts;
}

type OnEndArgs = Parameters<NonNullable<AttemptWatcher['onEnd']>>;

export function announceAttemptEnd({ context }: Announced, watches: readonly Watch[], ...ending: OnEndArgs): void {
  runFor(context, watches.every(isSelfContained) ? runMuted : runSilenced, endWatches, watches, ending);
}

const isSelfContained = ({ subscriber }: Watch): boolean => needsOf(subscriber).isSelfContained;

function endWatches(watches: readonly Watch[], ending: OnEndArgs): void {
  for (const { subscriber, watcher } of watches) isolate(subscriber, CULPRIT, onEnd, watcher, ending);
}

/** The parts that the subscribers will read of an ended call's event. `undefined` if none of them wants the event. */
export function partsForEvent(result: CallResult): Parts | undefined {
  if (channel.hasSubscribers) return Part.all;
  let parts: Parts | undefined;
  for (const subscriber of audience.subscribers) {
    const { reads, wantsEvent } = needsOf(subscriber);
    if (subscriber.onEvent && wantsEvent(result)) parts = (parts ?? Part.none) | reads;
  }
  return parts;
}

/**
 * `parts` are those that the event has. A subscriber that reads more is passed over: either it does not want this
 * event, or it was added after the event was described, as by another subscriber's `onEnd`.
 */
export function publish(event: RequestEvent, parts: Parts, { context, states }: Announced): void {
  runFor(context, audience.quietly, deliver, event, parts, states);
  if (parts === Part.all && channel.hasSubscribers) runFor(context, runSilenced, toChannel, event);
}

function deliver(event: RequestEvent, parts: Parts, states: States | undefined): void {
  for (const subscriber of audience.subscribers) {
    const readsMore = parts !== Part.all && (needsOf(subscriber).reads & ~parts) !== 0;
    if (!readsMore) isolate(subscriber, CULPRIT, onEvent, subscriber, event, states);
  }
}

const onCallStart = (subscriber: SubscriberObject): unknown => subscriber.onCallStart?.();
const onAttemptStart = (
  subscriber: SubscriberObject,
  start: AttemptStart,
  states: States | undefined,
): AttemptWatcher | undefined | void => subscriber.onAttemptStart?.(start, stateOf(subscriber, states));
const onEnd = (watcher: AttemptWatcher, ending: OnEndArgs): unknown => watcher.onEnd?.(...ending);
const onEvent = (subscriber: SubscriberObject, event: RequestEvent, states: States | undefined): unknown =>
  subscriber.onEvent?.(event, stateOf(subscriber, states));
const toChannel = (event: RequestEvent): void => channel.publish(event);

export function announceSlow(call: PendingCall, context: AsyncResource | undefined): void {
  forEachSubscriber((subscriber) => subscriber.onSlow?.(call), context);
}

export function wantsUnread(): boolean {
  return audience.wantsUnread;
}

export function announceUnread(call: PendingCall, context?: AsyncResource): void {
  forEachSubscriber((subscriber) => subscriber.onUnread?.(call), context);
}

export function wantsParents(): boolean {
  return audience.subscribers.some((subscriber) => subscriber.onParentEnd);
}

export function announceParentEnd(parent: EndedParent, context?: AsyncResource): void {
  forEachSubscriber((subscriber) => subscriber.onParentEnd?.(parent), context);
}

/** For the `exit` event, where nothing can be awaited. */
export function flushNow(): void {
  forEachSubscriber((subscriber) => subscriber.flush?.());
}

function forEachSubscriber(fn: (subscriber: SubscriberObject) => unknown, context?: AsyncResource): void {
  const tellAll = (): void => {
    for (const subscriber of audience.subscribers) isolate(subscriber, CULPRIT, fn, subscriber);
  };
  runFor(context, audience.quietly, tellAll);
}
