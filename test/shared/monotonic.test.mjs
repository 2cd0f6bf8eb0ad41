import { afterEach, expect, test, vi } from 'vitest';

const { hrtime } = process;
const uptime = () => process.uptime() * 1000;

afterEach(() => {
  process.hrtime = hrtime;
});

test.each(['before', 'after'])('the clock follows the uptime, with hrtime faked %s it has loaded', async (when) => {
  vi.resetModules();
  if (when === 'before') process.hrtime = () => [5, 0];
  const loadStart = uptime();
  const { now } = await import('../../src/shared/clock.ts');
  // The two clocks are read one after the other as it loads, and the process may stall in between.
  const slack = uptime() - loadStart;
  process.hrtime = () => [5, 0];
  // Long enough for the clock's whole seconds to change.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  const [earliest, time, latest] = [uptime(), now(), uptime()];
  expect(time).toBeGreaterThanOrEqual(earliest);
  expect(time).toBeLessThanOrEqual(latest + slack);
});
