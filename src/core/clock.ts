// Taken once, so that fake timers installed later do not bend durations.
const { hrtime } = process;
const wallClock = Date.now;
const [startSeconds] = hrtime();

/** Monotonic ms. */
export function now(): number {
  const time = hrtime();
  return (time[0] - startSeconds) * 1000 + time[1] / 1e6;
}

let offset = 0;
let checkedAt = Number.NEGATIVE_INFINITY;

/**
 * What to add to a monotonic time to get epoch ms. It keeps the order of calls within one
 * millisecond, yet follows the wall clock when that is set or the machine wakes from sleep.
 */
export function epochOffset(monotonicNow: number): number {
  // Reading the wall clock is slow, and it moves only once in a millisecond.
  if (monotonicNow - checkedAt < 1) return offset;
  checkedAt = monotonicNow;
  const wall = wallClock();
  const estimate = monotonicNow + offset;
  if (estimate < wall || estimate >= wall + 1) offset = wall - monotonicNow;
  return offset;
}

/** Rounds ms to whole microseconds. */
export function round(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
