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
type LoggedUnread = PendingCall & Writer & { readonly event: typeof UNREAD_EVENT };
export type LoggedCallTotals = CallTotals & Writer & { readonly event: typeof CALL_TOTALS_EVENT };
export type LoggedParentTotals = ParentTotals & Writer & { readonly event: typeof PARENT_TOTALS_EVENT };

/** A line that tells of something at some time. */
export type Logged = LoggedEvent | LoggedParent | LoggedUnread | LoggedCallTotals | LoggedParentTotals;

type LineContent =
  | { readonly kind: 'logged'; readonly logged: Logged }
  | { readonly kind: 'dropped'; readonly count: number }
  | { readonly kind: 'notice' | 'malformed' };

export type Fields = Record<string, unknown>;

const OUTCOMES: readonly unknown[] = ['completed', 'failed', 'aborted', 'unfinished'];
const LATEST_DATE = 8.64e15;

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

// Each check names its fields one by one. A loop over a list of names is much slower, and these run for every line.
const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;
const mayBeText = (value: unknown): boolean => value === undefined || typeof value === 'string';
const mayBeNumber = (value: unknown): boolean => value === undefined || typeof value === 'number';
const isTime = (ms: unknown): boolean => typeof ms === 'number' && ms >= 0 && ms < LATEST_DATE;
const isDate = (ms: unknown): boolean => isTime(Math.abs(ms as number));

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
  const { caller, parent } = call;
  return hasTarget(call) && (caller === undefined || isCaller(caller)) && (parent === undefined || isParent(parent));
}

function hasTarget({ client, id, retryOf, method, url, uri, service, route, operation, status }: Fields): boolean {
  const hasRequest = mayBeText(method) && mayBeText(url) && mayBeText(uri) && mayBeNumber(status);
  const hasNames = mayBeText(service) && mayBeText(route) && mayBeText(operation);
  return typeof client === 'string' && mayBeText(id) && mayBeText(retryOf) && hasRequest && hasNames;
}

function isCaller(caller: unknown): boolean {
  if (!isObject(caller)) return false;
  const { file, line, frames = [], packages = [] } = caller;
  const hasFrames =
    Array.isArray(frames) && frames.every((frame) => typeof frame?.file === 'string' && typeof frame.line === 'number');
  const hasPackages =
    mayBeText(caller.package) && Array.isArray(packages) && packages.every((name) => typeof name === 'string');
  return mayBeText(file) && mayBeNumber(line) && hasFrames && hasPackages;
}

function isParent(parent: unknown): boolean {
  if (!isObject(parent)) return false;
  const { id, name, requestId, traceId, status } = parent;
  return (
    typeof id === 'string' &&
    typeof name === 'string' &&
    mayBeText(requestId) &&
    mayBeText(traceId) &&
    mayBeNumber(status)
  );
}

function isEndedParent(parent: Fields): boolean {
  return isParent(parent) && isTime(parent.startTime) && isTime(parent.duration) && isTime(parent.waited);
}

function isAttempt(attempt: unknown): boolean {
  if (!isObject(attempt)) return false;
  const { method, url, uri, status, httpVersion, reason, retryAfter, requestId, timings, deprecation } = attempt;
  const hasRequest = typeof method === 'string' && typeof url === 'string' && typeof uri === 'string';
  const hasResponse = mayBeNumber(status) && mayBeText(httpVersion) && mayBeNumber(retryAfter) && mayBeText(requestId);
  const hasTimes = isTimed(attempt) && everyValue(timings, Number.isFinite) && everyValue(deprecation, isDate);
  return hasRequest && method !== '' && url !== '' && uri !== '' && hasResponse && mayBeText(reason) && hasTimes;
}

function isTimed({ outcome, error, startTime, duration }: Fields): boolean {
  const hasError = error === undefined || (isError(error) && 'message' in error);
  return OUTCOMES.includes(outcome) && isTime(startTime) && isTime(duration) && hasError;
}

function isError(error: unknown): error is Fields {
  return isObject(error) && mayBeText(error.name) && mayBeText(error.code) && mayBeText(error.message);
}

function isTotals({ startTime, lastStartTime, total, durations }: Fields): boolean {
  const isPair = (pair: unknown): boolean => Array.isArray(pair) && pair.length === 2 && pair.every(isTime);
  return [startTime, lastStartTime, total].every(isTime) && Array.isArray(durations) && durations.every(isPair);
}

function isCallTotals(totals: Fields): boolean {
  const { outcome, calls, count, error = {}, parent = {}, caller = {}, earlierFailures, timings } = totals;
  const hasParts = isError(error) && isObject(parent) && mayBeText(parent.name) && isCaller(caller);
  const hasCounts =
    isTime(calls) && isTime(count) && everyValue(earlierFailures, isTime) && everyValue(timings, isTime);
  return isTotals(totals) && hasTarget(totals) && OUTCOMES.includes(outcome) && hasParts && hasCounts;
}

function isParentTotals(totals: Fields): boolean {
  return isTotals(totals) && isParent(totals) && [totals.runs, totals.waited, totals.maxCalls].every(isTime);
}

/** `Object.values` would make a list for every line. */
function everyValue(fields: unknown, test: (value: unknown) => boolean): boolean {
  for (const name in fields as Fields) if (!test((fields as Fields)[name])) return false;
  return true;
}
