import { expect, test, vi } from 'vitest';
import { epochOffset } from '../../src/base/clock.ts';

const wall = vi.hoisted(() => ({ time: 1_000_000 }));
vi.mock('../../src/base/builtins.ts', () => ({ NativeDate: { now: () => wall.time } }));

test('start times follow a wall clock that is set', () => {
  expect(10 + epochOffset(10)).toBe(1_000_000);
  wall.time += 3_600_000;
  expect(15 + epochOffset(15)).toBe(4_600_000);
});
