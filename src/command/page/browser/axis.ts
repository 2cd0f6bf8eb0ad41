// Time axes for the list of calls. Each parent has its own, and so has each stretch of calls without a parent.
// A long idle time is cut short, so that calls of a few ms keep their width though they are seconds apart.
import type { HeldCall } from './log';
import type { Row } from './rows';

/** An idle time is cut if it is longer than this, and than a few of the busy times around it. */
const SHORTEST_CUT_MS = 200;
const BUSY_TIMES_PER_CUT = 4;
/** Shares of the width. */
const ONE_CUT = 0.04;
const ALL_CUTS = 0.3;
/** A parent with more calls has an axis that fits those in view. */
const MOST_CALLS_ON_WHOLE_AXIS = 30;

interface Interval {
  readonly start: number;
  readonly end: number;
}

/** A time that is drawn to scale, from the share `left` of the width. */
interface Piece extends Interval {
  readonly left: number;
}

export interface Cut {
  readonly left: number;
  readonly width: number;
  readonly duration: number;
}

export class Axis {
  readonly start: number;
  readonly cuts: Cut[] = [];
  readonly #pieces: Piece[] = [];
  readonly #sharePerMs: number;

  /** `busy` is not empty. */
  constructor(busy: readonly Interval[]) {
    const touching = joined(busy, 0);
    const typical = lengthOf(touching) / touching.filter(({ start, end }) => end > start).length || 0;
    const pieces = joined(touching, Math.max(SHORTEST_CUT_MS, typical * BUSY_TIMES_PER_CUT));
    const width = Math.min(ONE_CUT, ALL_CUTS / (pieces.length - 1));
    this.start = pieces[0]?.start ?? 0;
    this.#sharePerMs = (1 - width * (pieces.length - 1)) / (lengthOf(pieces) || 1);
    let left = 0;
    for (const [index, { start, end }] of pieces.entries()) {
      this.#pieces.push({ start, end, left });
      left += (end - start) * this.#sharePerMs;
      const next = pieces[index + 1];
      if (next) this.cuts.push({ left, width, duration: next.start - end });
      left += width;
    }
  }

  /** From 0 at the left edge to 1 at the right. */
  shareAt(time: number): number {
    const piece = this.#pieces.findLast(({ start }) => start <= time);
    return piece ? piece.left + (Math.min(time, piece.end) - piece.start) * this.#sharePerMs : 0;
  }

  timeAt(share: number): number {
    const piece = this.#pieces.findLast(({ left }) => left <= share);
    return piece ? Math.min(piece.end, piece.start + (share - piece.left) / this.#sharePerMs) : this.start;
  }
}

/** In order of time. Those that are at most `gap` apart become one. */
function joined(intervals: readonly Interval[], gap: number): Interval[] {
  const result: { start: number; end: number }[] = [];
  for (const { start, end } of intervals.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && start - last.end <= gap) last.end = Math.max(last.end, end);
    else result.push({ start, end });
  }
  return result;
}

function lengthOf(intervals: readonly Interval[]): number {
  return intervals.reduce((sum, { start, end }) => sum + end - start, 0);
}

const instant = (time: number): Interval => ({ start: time, end: time });

/** The wait between a call's attempts is idle time too. */
export function busyTimesOf({ startTime: start, duration, attempts }: HeldCall): Interval[] {
  if (attempts.length === 0) return [{ start, end: start + duration }];
  const ofAttempts = attempts.map((attempt) => ({
    start: attempt.startTime,
    end: attempt.startTime + attempt.duration,
  }));
  return [instant(start), ...ofAttempts, instant(start + duration)];
}

/** The axis of each row in view. */
export function axesOf(rows: readonly Row[]): Axis[] {
  const groups: Row[][] = [];
  for (const row of rows) {
    const last = groups.at(-1);
    if (last && last[0]?.group === row.group) last.push(row);
    else groups.push([row]);
  }
  return groups.flatMap((inView) => {
    const group = inView[0]?.group;
    const calls = inView.flatMap(({ call }) => call ?? []);
    const isWhole = group && (group.calls.length <= MOST_CALLS_ON_WHOLE_AXIS || calls.length === 0);
    const axis = new Axis(
      isWhole
        ? [
            instant(group.start),
            instant(group.end),
            ...group.calls.slice(0, MOST_CALLS_ON_WHOLE_AXIS).flatMap(busyTimesOf),
          ]
        : calls.flatMap(busyTimesOf),
    );
    return inView.map(() => axis);
  });
}
