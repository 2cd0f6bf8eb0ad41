// Node frees a connection only when its response has been read to the end. A small response that
// nobody reads has come whole, and has had its event, while it still holds its connection.

import type { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { LEFT_UNREAD_MS, type LiveAttempt } from '../../../src/agent/calls/attempt';
import { lastLooks } from '../../../src/agent/calls/in-flight';
import { announceUnread, wantsUnread } from '../../../src/agent/delivery/fanout';
import { clearInterval, setImmediate, setInterval } from '../../../src/shared/builtins';
import { now } from '../../../src/shared/clock';
import { guarded, type Patches } from '../../patching/patches';
import { isUntouched } from '../shared/streams';

const MAX_WATCHED = 1000;

interface Watched {
  readonly response: IncomingMessage;
  readonly attempt: LiveAttempt;
  /** The call's async context, which the call itself lets go when it ends. */
  readonly context: AsyncResource | undefined;
  /** Whether it has been seen to hold its connection for long enough to matter. */
  hasHeld: boolean;
}

let watched: Watched[] = [];
let timer: NodeJS.Timeout | undefined;
let isScheduled = false;

export function hasUnreadResponse({ response }: LiveAttempt): boolean {
  return isUntouched(response as IncomingMessage | undefined);
}

export function reportUnreadAtExit(patches: Patches): void {
  const onExit = (): void => guarded(() => review(true));
  lastLooks.add(onExit);
  patches.add(() => lastLooks.delete(onExit));
}

export function watchUnread(response: IncomingMessage, attempt: LiveAttempt): void {
  if (!wantsUnread() || !isUntouched(response) || attempt.call.ignored || watched.length >= MAX_WATCHED) return;
  watched.push({ response, attempt, context: attempt.call.context, hasHeld: false });
  // Most readers come with the next promise.
  if (!isScheduled) setImmediate(guarded, review).unref();
  isScheduled = true;
}

/** A late reader is no fault, so nothing is said until the connection or the process ends. */
function review(isLast = false): void {
  isScheduled = false;
  watched = watched.filter((each) => {
    const { response, attempt } = each;
    if (!isUntouched(response)) return false;
    const isOpen = response.socket?.destroyed === false;
    each.hasHeld ||= isOpen && now() - (attempt.endedAt ?? 0) >= LEFT_UNREAD_MS;
    if (isOpen && !isLast) return true;
    if (each.hasHeld) announceUnread(attempt.call.snapshot(), each.context);
    return false;
  });
  if (watched.length > 0) timer ??= setInterval(guarded, LEFT_UNREAD_MS, review).unref();
  else {
    clearInterval(timer);
    timer = undefined;
  }
}
