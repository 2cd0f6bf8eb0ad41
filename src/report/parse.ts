import { EVENT_NAME, type RequestEvent } from '../contract/event';
import { DROPPED_EVENT, LOG_VERSION, SLOW_EVENT } from '../contract/log-format';

/** An event as a log line holds it. */
export interface LoggedEvent extends RequestEvent {
  readonly pid?: number;
}

export type Line =
  | { readonly kind: 'event'; readonly event: LoggedEvent }
  | { readonly kind: 'dropped'; readonly count: number }
  | { readonly kind: 'newer'; readonly version: number }
  | { readonly kind: 'blank' | 'notice' | 'other' };

type Fields = Record<string, unknown>;
type Shape = Readonly<Record<string, 'string' | 'number' | 'object'>>;

const OUTCOMES: readonly unknown[] = ['completed', 'failed', 'aborted', 'unfinished'];
const LATEST_DATE = 8.64e15;
const COMMON: Shape = { method: 'string', url: 'string', uri: 'string', status: 'number', error: 'object' };
const EVENT: Shape = { ...COMMON, service: 'string', route: 'string', caller: 'object' };
const ATTEMPT: Shape = { ...COMMON, httpVersion: 'string', reason: 'string', retryAfter: 'number' };
const CALLER: Shape = { package: 'string', file: 'string', line: 'number' };
const ERROR: Shape = { name: 'string', code: 'string', message: 'string' };

export function parseLine(text: string): Line {
  if (!text.includes(EVENT_NAME)) return { kind: text.trim() === '' ? 'blank' : 'other' };
  // A tool may have put a prefix before the JSON, or a torn line may run into a whole one.
  const fields = parseFrom(text, text.indexOf('{')) ?? parseFrom(text, text.lastIndexOf(`{"event":"${EVENT_NAME}`));
  if (fields?.event === SLOW_EVENT) return { kind: 'notice' };
  if (fields?.event === DROPPED_EVENT) return { kind: 'dropped', count: Number(fields.dropped) || 0 };
  if (fields?.event !== EVENT_NAME) return { kind: 'other' };
  if (typeof fields.version === 'number' && fields.version > LOG_VERSION)
    return { kind: 'newer', version: fields.version };
  return isEvent(fields) ? { kind: 'event', event: fields as unknown as LoggedEvent } : { kind: 'other' };
}

function parseFrom(text: string, start: number): Fields | undefined {
  try {
    return start === -1 ? undefined : JSON.parse(text.slice(start, text.lastIndexOf('}') + 1));
  } catch {
    return undefined;
  }
}

/** Checks what the report relies on, because a log may have been edited or made by a script. */
function isEvent(event: Fields): boolean {
  const { client, count, caller, attempts } = event;
  return (
    typeof client === 'string' &&
    typeof count === 'number' &&
    isTimed(event, EVENT) &&
    (caller === undefined || fits(caller, CALLER)) &&
    Array.isArray(attempts) &&
    attempts.every(isAttempt)
  );
}

function isAttempt(attempt: Fields): boolean {
  if (!isTimed(attempt, ATTEMPT) || !attempt.method || !attempt.url || !attempt.uri) return false;
  attempt.timings ??= {};
  return Object.values(attempt.timings as Fields).every(Number.isFinite);
}

function isTimed(fields: Fields, shape: Shape): boolean {
  if (!fits(fields, shape)) return false;
  const { outcome, error, startTime, duration } = fields;
  const isTime = (ms: unknown): boolean => typeof ms === 'number' && ms >= 0 && ms < LATEST_DATE;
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
