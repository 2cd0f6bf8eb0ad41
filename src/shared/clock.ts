import { NativeDate } from './builtins';

const wallClock = NativeDate.now;

/** Monotonic ms since the process started. */
export const now: () => number = chooseClock();

/**
 * Node's own `hrtime` is the cheapest clock, but fake timers may have replaced it before this loads. They leave
 * `uptime` alone. Node's function is known by the array that it reads.
 */
function chooseClock(): () => number {
  const { hrtime } = process;
  const uptime = process.uptime.bind(process);
  if (!Function.prototype.toString.call(hrtime).includes('hrValues')) return () => uptime() * 1000;
  const [firstSeconds, firstNanoseconds] = hrtime();
  const origin = uptime() * 1000 - firstNanoseconds / 1e6;
  return () => {
    const time = hrtime();
    return (time[0] - firstSeconds) * 1000 + time[1] / 1e6 + origin;
  };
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
  if (estimate >= wall && estimate < wall + 1) return offset;
  // The process may have stood still since `monotonicNow`, which must not pass for a jump of the wall clock.
  const after = now();
  if (after + offset < wall || estimate >= wall + 1) offset = wall - after;
  return offset;
}
