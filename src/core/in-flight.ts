import { listen } from './audience';
import { now } from './clock';
import type { PendingCall } from './event';
import { announceSlow } from './fanout';
import type { HookName } from './options';

/** A call that has started and has not been reported. */
export interface InFlight {
  readonly startedAt: number;
  /** Its neighbours in the list of calls in flight. */
  older: InFlight | undefined;
  newer: InFlight | undefined;
  snapshot(): PendingCall;
  /** Ends the call as `unfinished`; with `hook`, only the part of it that this hook was following. */
  abandon(hook?: HookName): void;
}

// A linked list and not a Set: a busy Set's discarded tables keep ended calls, and with them their
// responses, alive into the old generation, which cost more than all the rest of the agent.
let newest: InFlight | undefined;

export function addInFlight(call: InFlight): void {
  call.older = newest;
  if (newest) newest.newer = call;
  newest = call;
}

export function removeInFlight(call: InFlight): void {
  const { older, newer } = call;
  if (older) older.newer = newer;
  if (newer) newer.older = older;
  if (call === newest) newest = older;
  call.older = call.newer = undefined;
}

/** Oldest first. */
function callsInFlight(): InFlight[] {
  const calls: InFlight[] = [];
  for (let call = newest; call; call = call.older) calls.push(call);
  return calls.reverse();
}

let stopListening: (() => void) | undefined;
let slowTimer: NodeJS.Timeout | undefined;
const reportedSlow = new WeakSet<InFlight>();

export function pending(): PendingCall[] {
  // Whoever asks once will ask again, so calls are tracked from now on even with no subscriber.
  stopListening ??= listen();
  return callsInFlight().map((call) => call.snapshot());
}

export function abandonCalls(hook?: HookName): void {
  for (const call of callsInFlight()) call.abandon(hook);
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
  for (const call of callsInFlight()) {
    if (call.startedAt > startedBy || reportedSlow.has(call)) continue;
    reportedSlow.add(call);
    announceSlow(call.snapshot());
  }
}
