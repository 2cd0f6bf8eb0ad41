import { afterAll, expect, test, vi } from 'vitest';
import { epochOffset } from '../../src/shared/clock.ts';

const clocks = vi.hoisted(() => {
  const state = { monotonic: 0, wall: 0 };
  vi.spyOn(process, 'uptime').mockImplementation(() => state.monotonic / 1000);
  // With a fake in place of `hrtime`, the clock goes by the uptime.
  vi.spyOn(process, 'hrtime').mockReturnValue([0, 0]);
  return state;
});
vi.mock('../../src/shared/builtins.ts', () => ({ NativeDate: { now: () => clocks.wall } }));
afterAll(() => vi.restoreAllMocks());

/** The epoch time of a call that started at `startedAt`, when the clocks are read at `monotonic`. */
function startTime(startedAt, wall, monotonic = startedAt) {
  Object.assign(clocks, { monotonic, wall });
  return startedAt + epochOffset(startedAt);
}

test('start times follow a wall clock that is set', () => {
  expect(startTime(1000, 1_000_000)).toBe(1_000_000);
  expect(startTime(2000, 4_600_000)).toBe(4_600_000);
  expect(startTime(3000, 2_000_000)).toBe(2_000_000);
});

test('a pause of the process just after a call has started does not move its start', () => {
  expect(startTime(10_000, 5_000_000)).toBe(5_000_000);
  expect(startTime(11_000, 5_001_250, 11_250)).toBe(5_001_000);
});
