import type { AsyncResource } from 'node:async_hooks';
import type { PendingCall } from '../../contract/event';
import type { HookName } from '../../contract/options';
import { clearInterval, setImmediate, setInterval } from '../../shared/builtins';
import { now } from '../../shared/clock';
import { listen } from '../delivery/audience';
import { announceSlow } from '../delivery/fanout';

/** A call that has started and has not been reported. */
export interface InFlight {
  readonly startedAt: number;
  readonly context: AsyncResource | undefined;
  /** Its neighbours in the list of calls in flight. */
  older: InFlight | undefined;
  newer: InFlight | undefined;
  snapshot(): PendingCall;
  /** Ends the call, with a warning, if its hook has missed its end. */
  audit(): void;
  /** Ends the call as `unfinished`; with `hook`, only the part of it that this hook was following. */
  abandon(hook?: HookName): void;
}

// A linked list and not a Set: a busy Set's discarded tables keep ended calls, and with them their
// responses, alive into the old generation, which cost more than all the rest of the agent.
let newest: InFlight | undefined;
let size = 0;

const FIRST_AUDIT = 64;
let auditAt = FIRST_AUDIT;

/** Some hooks learn only later whether a request became a call. Each adds a function that decides it at once. */
export const unsettled = new Set<() => void>();

/** Some hooks watch a call after its end, as for an unread body. Each adds a function that reports it at once. */
export const lastLooks = new Set<() => void>();

export function addInFlight(call: InFlight): void {
  call.older = newest;
  if (newest) newest.newer = call;
  newest = call;
  if (++size >= auditAt) scheduleAudit();
}

/** The next audit comes when the calls in flight have doubled, so the cost for each request stays constant. */
function scheduleAudit(): void {
  auditAt = Number.POSITIVE_INFINITY;
  setImmediate(() => {
    audit();
    auditAt = Math.max(FIRST_AUDIT, 2 * size);
  }).unref();
}

function audit(): void {
  for (const call of callsInFlight()) call.audit();
}

export function removeInFlight(call: InFlight): void {
  const { older, newer } = call;
  size--;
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
  for (const settle of unsettled) settle();
  return callsInFlight().map((call) => call.snapshot());
}

export function abandonCalls(hook?: HookName): void {
  for (const settle of unsettled) settle();
  audit();
  for (const call of callsInFlight()) call.abandon(hook);
  if (hook === undefined) for (const look of lastLooks) look();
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
    announceSlow(call.snapshot(), call.context);
  }
}
