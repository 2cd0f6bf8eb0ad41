// The steps of five seconds by which a line of totals says when its calls or runs started.
import type { Durations, Totals } from './totals';

export const STEP_MS = 5000;
export const STEPS_PER_MINUTE = 12;
const FIRST_BAND_MS = 50;

export function stepOf(time: number): number {
  return Math.floor(time / STEP_MS) % STEPS_PER_MINUTE;
}

/** The key in `starts` for a time in `durations`. */
export function bandOf(ms: number): number {
  return FIRST_BAND_MS * 2 ** Math.max(0, Math.ceil(Math.log2(ms / FIRST_BAND_MS)));
}

/** What started in one step. The counts in its `durations` need not be whole. */
export interface Step extends Pick<Totals, 'startTime' | 'lastStartTime' | 'durations'> {
  /** Its share of the line's calls or runs, and of their time. */
  readonly share: number;
  readonly shareOfTime: number;
}

export function stepsOf({ startTime, lastStartTime, durations, starts }: Totals): Step[] {
  const whole = [{ startTime, lastStartTime, durations, share: 1, shareOfTime: 1 }];
  if (!starts) return whole;
  const bands = durations.map(([ms]) => starts[bandOf(ms)]);
  // A log store may have turned the lists into something else.
  if (!bands.every(isCounts)) return whole;
  const sizes = bands.map((band) => band.reduce((sum, count) => sum + count));
  const [count, time] = [countOf(durations), timeOf(durations)];
  const minute = startTime - (startTime % (STEPS_PER_MINUTE * STEP_MS));
  const steps: Step[] = [];
  for (let step = stepOf(startTime); step <= stepOf(lastStartTime); step++) {
    const own: [ms: number, count: number][] = [];
    durations.forEach(([ms, all], at) => {
      const started = bands[at]?.[step];
      if (started) own.push([ms, (all * started) / (sizes[at] as number)]);
    });
    if (own.length === 0) continue;
    steps.push({
      startTime: Math.max(startTime, minute + step * STEP_MS),
      lastStartTime: Math.min(lastStartTime, minute + (step + 1) * STEP_MS - 1),
      durations: own,
      share: countOf(own) / count,
      shareOfTime: timeOf(own) / time,
    });
  }
  return steps;
}

const isCounts = (band: unknown): band is number[] =>
  Array.isArray(band) && band.length > 0 && band.every((count) => Number.isInteger(count) && count >= 0);
const countOf = (durations: Durations): number => durations.reduce((sum, [, count]) => sum + count, 0);
const timeOf = (durations: Durations): number => durations.reduce((sum, [ms, count]) => sum + ms * count, 0);
