// The times that `--since` and `--until` take.
import type { Span } from '../read/logs';
import { parseDuration } from './duration';
import { SelectionError } from './filter';

const CLOCK = /(\d{1,2}):(\d\d)(?::(\d\d)(\.\d+)?)?/.source;
const ZONE = /(?: ?(Z|UTC|[+-]\d\d(?::?\d\d)?))?/.source;
const ISO = new RegExp(`^(\\d{4})-(\\d\\d)-(\\d\\d)(?:[T ]${CLOCK}${ZONE})?$`, 'i');
const TIME_OF_DAY = new RegExp(`^${CLOCK}${ZONE}$`, 'i');
const EPOCH_MS = /^\d{13}(?:\.\d+)?$/;
const MINUTE = 60_000;
const DAY = 86_400_000;

type Parts = readonly (string | undefined)[];

/** Epoch ms, or how to get them from the log's span. */
export function parseTime(given: string): number | ((span: Span) => number) {
  const text = given.trim();
  if (EPOCH_MS.test(text)) return Number(text);
  const back = parseDuration(text);
  if (back !== undefined) return ({ endTime }) => endTime - back;
  const [isIso, year, month, day, ...clock] = ISO.exec(text) ?? [];
  const time = isIso ? timeOn([Number(year), Number(month) - 1, Number(day)], clock) : Number.NaN;
  if (!Number.isNaN(time)) return time;
  const [isClock, ...parts] = TIME_OF_DAY.exec(text) ?? [];
  if (isClock && !Number.isNaN(timeOn([2000, 0, 1], parts))) return (span) => timeWithin(span, parts, text);
  throw new SelectionError(
    `"${given}" is no time; give one such as 2026-03-10T14:41Z, 14:41 in the local zone, or 15m for the log's last 15 minutes`,
  );
}

/** `NaN` if there is no such day or time. With no zone, it is in the local one. */
function timeOn(
  [year, month, day]: readonly [number, number, number],
  [hours, minutes, seconds, fraction, zone]: Parts,
): number {
  const clock = [hours, minutes, seconds].map((part) => Number(part ?? 0)) as [number, number, number];
  const date = new Date(Date.UTC(year, month, day));
  if (date.getUTCMonth() !== month || clock[0] > 24 || clock[1] > 59 || clock[2] > 59) return Number.NaN;
  const ms = 1000 * Number(fraction ?? 0);
  if (zone === undefined) return new Date(year, month, day, ...clock).getTime() + ms;
  const [, sign = '+', zoneHours = 0, zoneMinutes = 0] = /^([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  const offset = Number(`${sign}1`) * (60 * Number(zoneHours) + Number(zoneMinutes)) * MINUTE;
  return Date.UTC(year, month, day, ...clock) + ms - offset;
}

/** A log may run over midnight, so the day is the one on which this time lies in the log, or nearest to it. */
function timeWithin({ startTime, endTime }: Span, clock: Parts, text: string): number {
  const onDay = (days: number): number => {
    const date = new Date(startTime + days * DAY);
    return timeOn([date.getFullYear(), date.getMonth(), date.getDate()], clock);
  };
  if (endTime - startTime > DAY + MINUTE) {
    const example = `${new Date(endTime).toISOString().slice(0, 10)}T${text.replace(/^(?=\d:)/, '0')}`;
    throw new SelectionError(
      `"${text}" needs its date, because the log covers more than a day; write it as in ${example}`,
    );
  }
  const isOneDate = new Date(startTime).getDate() === new Date(endTime).getDate();
  if (isOneDate && clock[4] === undefined) return onDay(0);
  const distance = (time: number): number => Math.max(0, startTime - time, time - endTime);
  return [0, 1, -1, 2].map(onDay).reduce((best, time) => (distance(time) < distance(best) ? time : best));
}
