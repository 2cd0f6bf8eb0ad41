import type { Channel } from 'node:diagnostics_channel';
import { EVENT_NAME } from '../../contract/event';
import { needsOf } from '../../contract/needs';
import { APP_GOES_ON, type Subscriber, type SubscriberObject } from '../../contract/subscriber';
import { clearTimeout, NativePromise, setImmediate, setTimeout } from '../../shared/builtins';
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
const CLOSE_TIMEOUT_MS = 10_000;
/** Shorter, because a function's caller waits for it. */
const FLUSH_TIMEOUT_MS = 5000;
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
  if (closing.length > 0) await settlesWithin(CLOSE_TIMEOUT_MS, () => closing.map(flushAndClose));
}

async function flushAndClose(subscriber: SubscriberObject): Promise<void> {
  await callSafely(subscriber, 'flush');
  await callSafely(subscriber, 'close');
}

/** Flushes every subscriber, and keeps them all. It never rejects. */
export async function flushSubscribers(): Promise<void> {
  // The end of a call or of a parent is told up to two turns after the app has seen it.
  await new NativePromise((resolve) => setImmediate(() => setImmediate(resolve)));
  const flushOne = (subscriber: SubscriberObject): Promise<void> =>
    callSafely(subscriber, 'flush', ...(needsOf(subscriber).isSelfContained ? [APP_GOES_ON] : []));
  if (!(await settlesWithin(FLUSH_TIMEOUT_MS, () => audience.subscribers.map(flushOne))))
    warnOnce(flushSubscribers, 'flush() stopped waiting', `an output took more than ${FLUSH_TIMEOUT_MS / 1000} s`);
}

async function settlesWithin(ms: number, start: () => Promise<void>[]): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new NativePromise((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  const results = await NativePromise.race([deadline, runSilenced(() => NativePromise.all(start()))]);
  clearTimeout(timer);
  return results !== undefined;
}

async function callSafely(subscriber: SubscriberObject, method: 'flush' | 'close', ...args: string[]): Promise<void> {
  try {
    if (subscriber[method]) await Reflect.apply(subscriber[method], subscriber, args);
  } catch (error) {
    warnOnce(subscriber, `A subscriber's ${method}() failed`, error);
  }
}
