import type { Channel } from 'node:diagnostics_channel';
import { EVENT_NAME } from '../../contract/event';
import { needsOf } from '../../contract/needs';
import type { Subscriber, SubscriberObject } from '../../contract/subscriber';
import { clearTimeout, NativePromise, setTimeout } from '../../shared/builtins';
import { isolate, warnOnce } from '../runtime/warn';
import type { Runner } from '../scope/async-context';
import { runMuted, runSilenced } from '../scope/scope';

const METHODS = [
  'onCallStart',
  'onAttemptStart',
  'onEvent',
  'onSlow',
  'onUnread',
  'onParentEnd',
  'flush',
  'close',
] as const;
const FLUSH_TIMEOUT = 10_000;
/** How a warning names a subscriber. */
export const CULPRIT = 'A subscriber';

/** The subscribers, sorted by what they want to hear. */
interface Audience {
  readonly subscribers: readonly SubscriberObject[];
  readonly callWatchers: readonly SubscriberObject[];
  readonly attemptWatchers: readonly SubscriberObject[];
  readonly wantsUnread: boolean;
  /** Whether all are built-in ones that run none of the app's code. */
  readonly isSelfContained: boolean;
  /** Runs a subscriber so that its own requests give no event, in the cheapest way that suits them all. */
  readonly quietly: Runner;
}

export const channel: Channel = process.getBuiltinModule('node:diagnostics_channel').channel(EVENT_NAME);

/** Replaced and never changed, so that a subscriber can unsubscribe while an event is delivered. */
export let audience: Audience = toAudience([]);
let otherListeners = 0;

function toAudience(subscribers: readonly SubscriberObject[]): Audience {
  const isSelfContained = subscribers.every((subscriber) => needsOf(subscriber).isSelfContained);
  return {
    subscribers,
    callWatchers: subscribers.filter((subscriber) => subscriber.onCallStart),
    attemptWatchers: subscribers.filter((subscriber) => subscriber.onAttemptStart),
    wantsUnread: subscribers.some((subscriber) => subscriber.onUnread),
    isSelfContained,
    quietly: isSelfContained ? runMuted : runSilenced,
  };
}

/** Hooks ask this first, and do nothing more when the answer is no. */
export function isListening(): boolean {
  return audience.subscribers.length > 0 || otherListeners > 0 || channel.hasSubscribers;
}

/** Keeps calls tracked with no subscriber, for `pending()` or `captureRequests`. Returns the function that stops it. */
export function listen(): () => void {
  otherListeners++;
  return () => {
    otherListeners--;
  };
}

export function subscribe<State>(subscriber: Subscriber<State>): () => void {
  const added = toObject(subscriber as Subscriber);
  if (!audience.subscribers.includes(added)) audience = toAudience([...audience.subscribers, added]);
  return () => {
    if (!audience.subscribers.includes(added)) return;
    audience = toAudience(audience.subscribers.filter((other) => other !== added));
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

/** Removes every subscriber but `kept` at once, then flushes and closes each. One that hangs is left behind. */
export async function closeSubscribers(kept?: SubscriberObject): Promise<void> {
  const closing = audience.subscribers.filter((subscriber) => subscriber !== kept);
  audience = toAudience(kept ? [kept] : []);
  if (closing.length === 0) return;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new NativePromise((resolve) => {
    timer = setTimeout(resolve, FLUSH_TIMEOUT);
  });
  await NativePromise.race([deadline, runSilenced(() => NativePromise.all(closing.map(flushAndClose)))]);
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
