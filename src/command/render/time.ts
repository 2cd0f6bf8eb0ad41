// Times of day as people read them, always with their zone. This file also runs in the browser.
import type { Span } from '../read/logs';

const MINUTE = 60_000;

/** Making a format takes far longer than using it. */
const formats = new Map<string | undefined, Intl.DateTimeFormat>();

function partsOf(time: number, timeZone: string | undefined): Record<string, string> {
  const two = '2-digit';
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat('en-US', {
      ...{ year: 'numeric', month: two, day: two, hour: two, minute: two, second: two },
      ...{ fractionalSecondDigits: 3, hourCycle: 'h23', timeZoneName: 'short', timeZone },
    } as const);
  formats.set(timeZone, format);
  return Object.fromEntries(format.formatToParts(time).map(({ type, value }) => [type, value]));
}

export type Precision = 'minute' | 'second' | 'ms';

/** Formats the times of one log. `timeZone` is the local one unless it is given. */
export class Clock {
  readonly #hasDates: boolean;

  constructor(
    private readonly span: Span,
    private readonly timeZone?: string,
  ) {
    this.#hasDates = this.date(span.startTime) !== this.date(span.endTime);
  }

  /** `2026-03-10` */
  date(time: number): string {
    const { year, month, day } = partsOf(time, this.timeZone);
    return `${year}-${month}-${day}`;
  }

  /** `UTC`, `PST` or `GMT+1` */
  zone(time = this.span.startTime): string {
    return partsOf(time, this.timeZone).timeZoneName ?? '';
  }

  /** `14:41:07`, after the date if the log spans days. It has no zone. */
  time(time: number, precision: Precision, hasDate = this.#hasDates): string {
    const { year, month, day, hour, minute, second, fractionalSecond } = partsOf(time, this.timeZone);
    const seconds = { minute: '', second: `:${second}`, ms: `:${second}.${fractionalSecond}` }[precision];
    return `${hasDate ? `${year}-${month}-${day} ` : ''}${hour}:${minute}${seconds}`;
  }

  /** `14:41 to 14:46 UTC`. A short stretch has seconds. */
  stretch(start: number, end: number, hasDate = this.#hasDates): string {
    const [precision, unit] = end - start < 3 * MINUTE ? (['second', 1000] as const) : (['minute', MINUTE] as const);
    const [from, to] = [Math.round(start / unit) * unit, Math.round(end / unit) * unit];
    const firstZone = this.zone(from) === this.zone(to) ? '' : ` ${this.zone(from)}`;
    const last = this.time(to, precision, this.date(from) !== this.date(to));
    return `${this.time(from, precision, hasDate)}${firstZone} to ${last} ${this.zone(to)}`;
  }
}

/** `14:41 to 14:46 UTC`, with the date if the log's `span` has more than one day. */
export function formatStretch(start: number, end: number, span: Span, timeZone?: string): string {
  return new Clock(span, timeZone).stretch(start, end);
}

/** `2026-03-10 14:00 to 15:00 UTC` */
export function formatSpan(span: Span, timeZone?: string): string {
  return new Clock(span, timeZone).stretch(span.startTime, span.endTime, true);
}
