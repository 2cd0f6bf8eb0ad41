// Checks what a log holds, because it may have been edited, or made by a script.
import { type EndedParent, EVENT_NAME, type PendingCall, type RequestEvent } from '../../contract/event';
import {
  CALL_TOTALS_EVENT,
  DROPPED_EVENT,
  PARENT_EVENT,
  PARENT_TOTALS_EVENT,
  SAMPLED_LOG_VERSION,
  UNREAD_EVENT,
} from '../../contract/log/format';
import type { CallTotals, ParentTotals } from '../../contract/log/totals';

/** What a line says of the process that wrote it. A logger adds `hostname`. */
export interface Writer {
  readonly pid?: number;
  readonly instance?: string;
  readonly hostname?: string;
  readonly app?: string;
  readonly release?: string;
  /** In a sampled log: the share of ordinary work that is written, and whether this line is there as part of that share. */
  readonly sample?: number;
  readonly drawn?: boolean;
  /** In a log at a level above `info`. */
  readonly minLevel?: string;
}

export type LoggedEvent = RequestEvent & Writer & { readonly event: typeof EVENT_NAME };
export type LoggedParent = EndedParent & Writer & { readonly event: typeof PARENT_EVENT };
export type LoggedUnread = PendingCall & Writer & { readonly event: typeof UNREAD_EVENT };
export type LoggedCallTotals = CallTotals & Writer & { readonly event: typeof CALL_TOTALS_EVENT };
export type LoggedParentTotals = ParentTotals & Writer & { readonly event: typeof PARENT_TOTALS_EVENT };

/** A line that tells of something at some time. */
export type Logged = LoggedEvent | LoggedParent | LoggedUnread | LoggedCallTotals | LoggedParentTotals;

type LineContent =
  | { readonly kind: 'logged'; readonly logged: Logged }
  | { readonly kind: 'dropped'; readonly count: number }
  | { readonly kind: 'notice' | 'malformed' };

export type Fields = Record<string, unknown>;
type Shape = Readonly<Record<string, 'string' | 'number' | 'object'>>;

const OUTCOMES: readonly unknown[] = ['completed', 'failed', 'aborted', 'unfinished'];
const LATEST_DATE = 8.64e15;
const COMMON: Shape = { method: 'string', url: 'string', uri: 'string', status: 'number', error: 'object' };
const EVENT: Shape = {
  ...COMMON,
  id: 'string',
  retryOf: 'string',
  service: 'string',
  route: 'string',
  operation: 'string',
};
const ATTEMPT: Shape = {
  ...COMMON,
  httpVersion: 'string',
  reason: 'string',
  retryAfter: 'number',
  requestId: 'string',
};
const CALLER: Shape = { package: 'string', file: 'string', line: 'number' };
const ERROR: Shape = { name: 'string', code: 'string', message: 'string' };
const PARENT: Shape = { requestId: 'string', traceId: 'string', status: 'number' };

const CHECKS = new Map<unknown, (fields: Fields) => boolean>([
  [EVENT_NAME, isEvent],
  [PARENT_EVENT, isEndedParent],
  [UNREAD_EVENT, isUnread],
  [CALL_TOTALS_EVENT, isCallTotals],
  [PARENT_TOTALS_EVENT, isParentTotals],
]);

/** Whether the object says that it is one of our lines. */
export function isOurs(value: unknown): value is Fields {
  const name = (value as Fields | null)?.event;
  return typeof name === 'string' && (name === EVENT_NAME || name.startsWith(`${EVENT_NAME}.`));
}

/** Loki keeps a line's fields beside it as labels. Those are all strings, and leave out lists. */
export function isLabelSet(fields: Fields): boolean {
  return !('attempts' in fields) && Object.values(fields).every((value) => typeof value === 'string');
}

/** Throws on a line of a newer format. */
export function judge(fields: Fields): LineContent {
  const { event, version } = fields;
  if (typeof version === 'number' && version > SAMPLED_LOG_VERSION) {
    throw new Error(
      `its format version ${version} is newer than this release reads (${SAMPLED_LOG_VERSION}); update http-instrumentation`,
    );
  }
  if (event === DROPPED_EVENT) return { kind: 'dropped', count: Number(fields.dropped) || 0 };
  const check = CHECKS.get(event);
  if (!check) return { kind: 'notice' };
  return check(fields) ? { kind: 'logged', logged: fields as unknown as Logged } : { kind: 'malformed' };
}

function isEvent(event: Fields): boolean {
  const { count, attempts } = event;
  return (
    isCall(event) && typeof count === 'number' && isTimed(event) && Array.isArray(attempts) && attempts.every(isAttempt)
  );
}

function isUnread(call: Fields): boolean {
  return isCall(call) && isTime(call.startTime) && isTime(call.age);
}

function isCall(call: Fields): boolean {
  const { client, caller, parent } = call;
  return (
    typeof client === 'string' &&
    fits(call, EVENT) &&
    (caller === undefined || isCaller(caller)) &&
    (parent === undefined || isParent(parent))
  );
}

function isCaller(caller: unknown): boolean {
  if (!fits(caller, CALLER)) return false;
  const { frames = [], packages } = caller as Fields;
  if (packages !== undefined && !(Array.isArray(packages) && packages.every((name) => typeof name === 'string')))
    return false;
  return (
    Array.isArray(frames) && frames.every((frame) => typeof frame?.file === 'string' && typeof frame.line === 'number')
  );
}

function isParent(parent: unknown): boolean {
  return (
    fits(parent, PARENT) && typeof (parent as Fields).id === 'string' && typeof (parent as Fields).name === 'string'
  );
}

function isEndedParent(parent: Fields): boolean {
  return isParent(parent) && [parent.startTime, parent.duration, parent.waited].every(isTime);
}

function isTotals({ startTime, lastStartTime, total, durations }: Fields): boolean {
  const isPair = (pair: unknown): boolean => Array.isArray(pair) && pair.length === 2 && pair.every(isTime);
  return [startTime, lastStartTime, total].every(isTime) && Array.isArray(durations) && durations.every(isPair);
}

function isCallTotals(totals: Fields): boolean {
  const { client, outcome, calls, count, error = {}, parent = {}, caller = {}, earlierFailures, timings } = totals;
  const hasKind = typeof client === 'string' && OUTCOMES.includes(outcome) && fits(totals, EVENT);
  const hasParts = fits(error, ERROR) && fits(parent, { name: 'string' }) && fits(caller, CALLER);
  const hasCounts = [calls, count].every(isTime) && everyValue(earlierFailures, isTime) && everyValue(timings, isTime);
  return isTotals(totals) && hasKind && hasParts && hasCounts;
}

function isParentTotals(totals: Fields): boolean {
  const { name, runs, waited, maxCalls } = totals;
  return isTotals(totals) && typeof name === 'string' && fits(totals, PARENT) && [runs, waited, maxCalls].every(isTime);
}

function isTime(ms: unknown): boolean {
  return typeof ms === 'number' && ms >= 0 && ms < LATEST_DATE;
}

function isAttempt(attempt: Fields): boolean {
  if (!fits(attempt, ATTEMPT) || !isTimed(attempt) || !attempt.method || !attempt.url || !attempt.uri) return false;
  return everyValue(attempt.timings, Number.isFinite) && everyValue(attempt.deprecation, isDate);
}

function isDate(ms: unknown): boolean {
  return isTime(Math.abs(ms as number));
}

/** `Object.values` would make a list for every line. */
function everyValue(fields: unknown, test: (value: unknown) => boolean): boolean {
  for (const name in fields as Fields) if (!test((fields as Fields)[name])) return false;
  return true;
}

function isTimed(fields: Fields): boolean {
  const { outcome, error, startTime, duration } = fields;
  const hasError = error === undefined || (fits(error, ERROR) && 'message' in (error as Fields));
  return OUTCOMES.includes(outcome) && isTime(startTime) && isTime(duration) && hasError;
}

function fits(value: unknown, shape: Shape): boolean {
  if (typeof value !== 'object' || value === null) return false;
  for (const name in shape) {
    const field = (value as Fields)[name];
    if (field !== undefined && typeof field !== shape[name]) return false;
  }
  return true;
}
