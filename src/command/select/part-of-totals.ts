// Estimates the part of a line of totals that started within a stretch of time.
import { addCounts, type Counts } from '../../contract/failed-attempts';
import { stepsOf } from '../../contract/log/steps';
import type { CallTotals, ParentTotals, Totals } from '../../contract/log/totals';

/** Epoch ms. `until` is not in it. */
interface Stretch {
  readonly since: number;
  readonly until: number;
}

/** `undefined` if no call started then. The counts need not be whole. */
export function callsWithin<Line extends CallTotals>(line: Line, stretch: Stretch): Line | undefined {
  const { sums, share, shareOfTime } = partOf(line, stretch);
  if (share === 0) return undefined;
  const { calls, count, earlierFailures, timings } = line;
  return {
    ...{ ...line, ...sums, calls: share * calls, count: share * count },
    ...(earlierFailures && { earlierFailures: addCounts({}, earlierFailures, share) }),
    ...(timings && { timings: addCounts({}, timings as Counts, shareOfTime) }),
  };
}

/** `undefined` if no run started then. The counts need not be whole. */
export function runsWithin<Line extends ParentTotals>(line: Line, stretch: Stretch): Line | undefined {
  const { sums, share, shareOfTime } = partOf(line, stretch);
  if (share === 0) return undefined;
  const { runs, calls, failures, failedAttempts, waited } = line;
  return {
    ...{ ...line, ...sums, runs: share * runs, calls: share * calls, waited: shareOfTime * waited },
    ...{ failures: share * failures, failedAttempts: share * failedAttempts },
  };
}

/** Within a step of five seconds, the starts are taken to be evenly spread. */
function partOf(line: Totals, { since, until }: Stretch): { sums: object; share: number; shareOfTime: number } {
  const durations: [ms: number, count: number][] = [];
  let [share, shareOfTime, startTime, lastStartTime] = [0, 0, until, since];
  for (const step of stepsOf(line)) {
    const [from, to] = [Math.max(step.startTime, since), Math.min(step.lastStartTime + 1, until)];
    if (to <= from) continue;
    const within = (to - from) / (step.lastStartTime + 1 - step.startTime);
    for (const [ms, count] of step.durations) durations.push([ms, within * count]);
    share += within * step.share;
    shareOfTime += within * step.shareOfTime;
    startTime = Math.min(startTime, from);
    lastStartTime = Math.max(from, to - 1);
  }
  const sums = { startTime, lastStartTime, durations, total: shareOfTime * line.total, starts: undefined };
  return { sums, share, shareOfTime };
}
