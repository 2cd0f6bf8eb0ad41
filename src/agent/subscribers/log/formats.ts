import { type Caller, EVENT_NAME, type RequestEvent } from '../../../contract/event';
import { type Entry, levelOf } from '../../../contract/log/entry';
import { CALL_TOTALS_EVENT, DROPPED_EVENT, PARENT_EVENT, PARENT_TOTALS_EVENT } from '../../../contract/log/format';
import type { Format } from '../../../contract/log/json-line';
import { NativeDate } from '../../../shared/builtins';
import type { Color, Paint } from '../../../shared/colors';
import { formatDuration } from '../../../shared/duration';
import { plainText } from '../../../shared/plain-text';
import { type CallEntry, describeParent, describeTotals, noteOn } from './wording';

const LONG_BODY_MS = 500;

export function prettyFormat(paint: Paint): Format {
  return (entry) => {
    const { event, fields } = entry;
    if (event === DROPPED_EVENT)
      return `${paint('yellow', `http-instrumentation: dropped ${fields.dropped} lines; the log was too slow`)}\n`;
    const time = paint('dim', timeOfDay(fields.startTime));
    if (event === CALL_TOTALS_EVENT || event === PARENT_TOTALS_EVENT)
      return `${time} ${paint('dim', plainText(describeTotals(fields)))}\n`;
    if (event === PARENT_EVENT)
      return `${time} ${paint(levelOf(entry) === 'info' ? 'bold' : colorOf(entry), plainText(describeParent(fields)))}\n`;
    return `${time} ${callColumns(entry, paint).join(' ')}\n`;
  };
}

/** The URL comes after the columns, because it has no useful width. */
function callColumns(entry: CallEntry, paint: Paint): string[] {
  const call = entry.fields;
  const [color, note] = [colorOf(entry), noteOn(entry)];
  const columns = [
    plainText(call.client).padEnd(10),
    plainText(call.method ?? '-').padEnd(7),
    paint(color, String(call.status ?? '---')),
    formatDuration(entry.event === EVENT_NAME ? entry.fields.duration : entry.fields.age).padStart(9),
    call.count === 1 ? paint('dim', ' x1 ') : ` x${call.count} `,
    plainText(call.uri ?? '-'),
  ];
  if (call.operation) columns.push(plainText(call.operation));
  if (note) columns.push('', paint(color, plainText(note)));
  const firstByte = entry.event === EVENT_NAME ? firstByteOfStream(entry.fields) : undefined;
  if (firstByte !== undefined) columns.push('', paint('dim', `first byte at ${formatDuration(firstByte)}`));
  if (call.parent) columns.push('', paint('dim', `for ${plainText(call.parent.name)}`));
  if (call.caller) columns.push('', paint('dim', plainText(describeCaller(call.caller))));
  return columns;
}

/** For a body that took long, it tells a slow start from a stall in the middle. */
function firstByteOfStream({ attempts }: RequestEvent): number | undefined {
  const last = attempts.at(-1);
  return (last?.timings.download ?? 0) >= LONG_BODY_MS ? last?.firstByte : undefined;
}

/** The app's own line where it is known, with the dependency that it called. */
function describeCaller(caller: Caller): string {
  const { file, line } = caller.frames?.[0] ?? caller;
  // Line 0 stands for a line that is not known.
  const place = line > 0 ? `${file}:${line}` : file;
  return caller.package === undefined ? `(${place})` : `(${caller.package}, ${place})`;
}

function colorOf(entry: Entry): Color {
  const level = levelOf(entry);
  if (level !== 'info') return level === 'error' ? 'red' : 'yellow';
  return entry.event === EVENT_NAME && (entry.fields.status ?? 0) >= 300 ? 'cyan' : 'green';
}

function timeOfDay(epochMs: number): string {
  const time = new NativeDate(epochMs);
  const pad = (part: number, width = 2): string => String(part).padStart(width, '0');
  return `${pad(time.getHours())}:${pad(time.getMinutes())}:${pad(time.getSeconds())}.${pad(time.getMilliseconds(), 3)}`;
}
