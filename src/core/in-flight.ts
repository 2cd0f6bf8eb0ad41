import { now } from './clock';
import type { PendingCall } from './event';
import { announceSlow, listen } from './fanout';
import type { HookName } from './options';

/** A call that has started and has not been reported. */
export interface InFlight {
  readonly startedAt: number;
  /** `undefined` for a call that will give no event. */
  snapshot(): PendingCall | undefined;
  /** Ends the call as `unfinished`; with `hook`, only the part of it that this hook was following. */
  abandon(hook?: HookName): void;
}

export const inFlight = new Set<InFlight>();

let stopListening: (() => void) | undefined;
let slowTimer: NodeJS.Timeout | undefined;
const reportedSlow = new WeakSet<InFlight>();

export function pending(): PendingCall[] {
  // Whoever asks once will ask again, so calls are tracked from now on even with no subscriber.
  stopListening ??= listen();
  return [...inFlight].flatMap((call) => call.snapshot() ?? []);
}

export function abandonCalls(hook?: HookName): void {
  for (const call of [...inFlight]) call.abandon(hook);
}

/** One timer serves every call, so a request pays nothing for `slowAfter`. */
export function watchSlowCalls(slowAfter: number | undefined): void {
  clearInterval(slowTimer);
  if (slowAfter === undefined) return;
  const period = Math.min(Math.max(slowAfter / 4, 5), 1000);
  slowTimer = setInterval(reportSlowCalls, period, slowAfter).unref();
}

export function stopWatching(): void {
  watchSlowCalls(undefined);
  stopListening?.();
  stopListening = undefined;
}

function reportSlowCalls(slowAfter: number): void {
  const startedBy = now() - slowAfter;
  for (const call of inFlight) {
    if (call.startedAt > startedBy || reportedSlow.has(call)) continue;
    reportedSlow.add(call);
    const snapshot = call.snapshot();
    if (snapshot) announceSlow(snapshot);
  }
}
