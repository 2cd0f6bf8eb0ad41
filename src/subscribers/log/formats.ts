import { NativeDate } from '../../base/builtins';
import type { Color, Paint } from '../../base/colors';
import { formatDuration } from '../../base/duration';
import { plainText } from '../../base/plain-text';
import { EVENT_NAME, type PendingCall, type RequestEvent } from '../../contract/event';
import { DROPPED_EVENT, LOG_VERSION, SLOW_EVENT } from '../../contract/log-format';
import type { Entry } from './sink';

/** Each line ends in a newline. */
export interface Format {
  event(event: RequestEvent): string;
  slow(call: PendingCall): string;
  dropped(count: number): string;
}

export function toLine(format: Format, entry: Entry): string {
  return 'phase' in entry ? format.slow(entry) : format.event(entry);
}

export function jsonFormat(pid = process.pid): Format {
  let instance = '';
  const line = (name: string, fields: object & { readonly id?: string }): string => {
    // Containers all have pid 1, so a line also names the instance that its ids start with.
    if (instance === '' && fields.id) instance = `"instance":${JSON.stringify(fields.id.split('-', 1)[0])},`;
    return `{"event":"${name}","version":${LOG_VERSION},"pid":${pid},${instance}${plainText(JSON.stringify(fields)).slice(1)}\n`;
  };
  return {
    event: (event) => line(EVENT_NAME, event),
    slow: (call) => line(SLOW_EVENT, call),
    dropped: (count) => line(DROPPED_EVENT, { dropped: count } as object),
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
  const time = new NativeDate(epochMs);
  const pad = (part: number, width = 2): string => String(part).padStart(width, '0');
  return `${pad(time.getHours())}:${pad(time.getMinutes())}:${pad(time.getSeconds())}.${pad(time.getMilliseconds(), 3)}`;
}
