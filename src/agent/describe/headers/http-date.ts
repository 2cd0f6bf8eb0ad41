import { NativeDate } from '../../../shared/builtins';

/** Epoch ms of a date in one of HTTP's three forms, or in RFC 3339's. One that names no zone is in UTC. */
export function parseDate(value: string): number | undefined {
  // `Date.parse` also accepts the likes of "-1", so a date must show a time of day, or be an ISO day.
  if (value.length > 100 || !/\d\d:\d\d|^\d{4}-\d\d-\d\d$/.test(value)) return undefined;
  const hasZone = /\b(?:GMT|UTC?|[ECMP][SD]T)\b|\dZ$|:\d\d(?:\.\d+)? ?[+-]\d\d:?\d\d$|^[\d-]+$/i.test(value);
  const zone = hasZone ? '' : /\dT\d/.test(value) ? 'Z' : ' GMT';
  // RFC 850's year has two digits, which V8 reads as the last century from 50 on.
  const date = NativeDate.parse(
    value.replace(/^(\w+, \d\d-[A-Za-z]{3}-)([0-6]\d) /, (_, day: string, year: string) => `${day}20${year} `) + zone,
  );
  return Number.isNaN(date) ? undefined : date;
}
