import { EVENT_NAME, type PendingCall, type RequestEvent } from '../../core/event';
import type { Color, Paint } from '../../text/colors';
import { formatDuration } from '../../text/duration';
import { plainText } from '../../text/plain-text';
import { EventJson } from './event-json';
import { safeJson } from './json-writer';
import type { Entry } from './sink';

/** Goes up only when a line can no longer be read as before. New fields do not count. */
export const LOG_VERSION = 1;
export const SLOW_EVENT = `${EVENT_NAME}.slow`;
export const DROPPED_EVENT = `${EVENT_NAME}.dropped`;

/** With its newline. Bytes are valid only until the next line is made. */
export type Line = string | Uint8Array;

export interface Format {
  event(event: RequestEvent): Line;
  slow(call: PendingCall): string;
  dropped(count: number): string;
}

export function toLine(format: Format, entry: Entry): Line {
  return 'phase' in entry ? format.slow(entry) : format.event(entry);
}

export function jsonFormat(pid = process.pid): Format {
  const head = (name: string): string => `{"event":"${name}","version":${LOG_VERSION},"pid":${pid}`;
  const line = (name: string, fields: object): string => `${head(name)},${safeJson(fields).slice(1)}\n`;
  const events = new EventJson(head(EVENT_NAME));
  return {
    event: (event) => events.line(event),
    slow: (call) => line(SLOW_EVENT, call),
    dropped: (count) => line(DROPPED_EVENT, { dropped: count }),
  };
}

export function prettyFormat(paint: Paint): Format {
  // The URL goes last, because it is the one column with no useful width.
  const line = (call: Entry, color: Color, ms: number, note: string): string => {
    const columns = [
      paint('dim', timeOfDay(call.startTime)),
      plainText(call.client).padEnd(10),
      plainText(call.method ?? '-').padEnd(7),
      paint(color, String(call.status ?? '---')),
      formatDuration(ms).padStart(9),
      call.count === 1 ? paint('dim', ' x1 ') : ` x${call.count} `,
      plainText(call.uri ?? '-'),
    ];
    if (note) columns.push('', paint(color, plainText(note)));
    if (call.caller) columns.push('', paint('dim', plainText(describeCaller(call.caller))));
    return `${columns.join(' ')}\n`;
  };
  return {
    event: (event) => line(event, colorOf(event), event.duration, describeEnding(event)),
    slow: (call) => line(call, 'yellow', call.age, describeWait(call)),
    dropped: (count) => `${paint('yellow', `http-instrumentation: dropped ${count} lines; the log was too slow`)}\n`,
  };
}

export function describeEnding({ outcome, error }: RequestEvent): string {
  if (outcome === 'completed') return '';
  if (!error) return outcome;
  const label = error.code ?? error.name;
  return `${outcome}: ${error.message.includes(label) ? error.message : `${label} ${error.message}`}`;
}

export function describeWait({ phase }: PendingCall): string {
  return `still pending: ${phase}`;
}

function describeCaller({ package: owner, file, line }: NonNullable<RequestEvent['caller']>): string {
  return owner === undefined ? `(${file}:${line})` : `(${owner}, ${file}:${line})`;
}

export function levelOf({ outcome, status = 0 }: RequestEvent): 'info' | 'warn' | 'error' {
  if (outcome === 'failed' || status >= 500) return 'error';
  return outcome !== 'completed' || status >= 400 ? 'warn' : 'info';
}

function colorOf(event: RequestEvent): Color {
  const level = levelOf(event);
  if (level !== 'info') return level === 'error' ? 'red' : 'yellow';
  return (event.status ?? 0) >= 300 ? 'cyan' : 'green';
}

function timeOfDay(epochMs: number): string {
  const time = new Date(epochMs);
  const pad = (part: number, width = 2): string => String(part).padStart(width, '0');
  return `${pad(time.getHours())}:${pad(time.getMinutes())}:${pad(time.getSeconds())}.${pad(time.getMilliseconds(), 3)}`;
}
