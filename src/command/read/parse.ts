// Checks what a log holds, because it may have been edited, or made by a script.
import { type EndedParent, EVENT_NAME, type PendingCall, type RequestEvent } from '../../contract/event';
import { DROPPED_EVENT, LOG_VERSION, PARENT_EVENT, UNREAD_EVENT } from '../../contract/log/format';

/** What a line says of the process that wrote it. A logger adds `hostname`. */
interface Writer {
  readonly pid?: number;
  readonly instance?: string;
  readonly hostname?: string;
}

export type LoggedEvent = RequestEvent & Writer & { readonly event: typeof EVENT_NAME };
export type LoggedParent = EndedParent & Writer & { readonly event: typeof PARENT_EVENT };
type LoggedUnread = PendingCall & Writer & { readonly event: typeof UNREAD_EVENT };

/** A line that tells of something at some time. */
export type Logged = LoggedEvent | LoggedParent | LoggedUnread;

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
  if (typeof version === 'number' && version > LOG_VERSION) {
    throw new Error(
      `its format version ${version} is newer than this release reads (${LOG_VERSION}); update http-instrumentation`,
    );
  }
  if (event === DROPPED_EVENT) return { kind: 'dropped', count: Number(fields.dropped) || 0 };
  const check =
    event === EVENT_NAME ? isEvent : event === PARENT_EVENT ? isEndedParent : event === UNREAD_EVENT && isUnread;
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
  const { frames = [] } = caller as Fields;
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
