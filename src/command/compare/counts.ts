// Calls for each run of a parent.
import { round } from '../../shared/round';
import { type Found, isFound, type Verdict } from './found';
import { callerOf, type Joined, type Row, type Runs, type Work } from './joined';
import { mapPair, onBoth, type Pair, pairOf, sumBy } from './pair';
import { BEYOND_CHANCE, forFewValues, lasts, mix, sharesDiffer } from './statistics';

/** A few runs of any log are cut short, by a failure or by the log's own start. */
const NEARLY_ALL = 0.9;
const SMALLEST_RATIO = 1.25;
const SMALLEST_DIFFERENCE = 0.25;
/** With fewer, a spread is a poor guess. */
const FEWEST_TO_TEST = 8;

/** Whether "in every run" on one side and "in none" on the other is more than chance. */
export function areEnoughRuns({ before, after }: Pair<number>, isRepeat: boolean): boolean {
  return Math.min(before, after) >= (isRepeat ? 1 : 3) && (isRepeat || before + after >= 8);
}

export function parentCallsOf(work: Work): { parentCalls?: Pair<number> } {
  if (work.name.parent === undefined || !onBoth(work, ({ count }) => count)) return {};
  return { parentCalls: mapPair(work, ({ calls, count }) => round(sumBy(calls.values(), Number) / count)) };
}

/** `rows` are those that both sides have. `unclear` are those whose counts differ, in too few runs to tell why. */
export function countChanges(joined: Joined, rows: ReadonlySet<Row>): { found: Found[]; unclear: Row[] } {
  const verdicts = joined.works
    .filter((work) => onBoth(work, ({ count }) => count))
    .flatMap((work) => {
      const called = [...new Set([...work.before.calls.keys(), ...work.after.calls.keys()])];
      // Runs that make no call leave no line. Where some call is in every run, there are none of those.
      const hasAllRuns = called.some((row) => onBoth(work, (runs) => isInEveryRun(runs, row)));
      return called
        .filter((row) => rows.has(row))
        .map((row) => ({ row, verdict: changeOf(joined, work, row, hasAllRuns) }));
    });
  const found = verdicts.map(({ verdict }) => verdict).filter(isFound);
  // One edit shows in each test that reaches it.
  const ofTests = found.filter(({ change }) => change.test !== undefined).sort((a, b) => b.weight - a.weight);
  const merged = ofTests.flatMap((each) => {
    const alike = ofTests.filter(({ row, change }) => row === each.row && change.kind === each.change.kind);
    if (alike[0] !== each) return [];
    return alike.length === 1 ? each : { ...each, change: { ...each.change, others: alike.length - 1 } };
  });
  return {
    found: [...found.filter(({ change }) => change.test === undefined), ...merged],
    unclear: verdicts.filter(({ verdict }) => verdict === 'few').map(({ row }) => row),
  };
}

function isInEveryRun({ kept, calls, count }: Runs, row: Row): boolean {
  return (
    (calls.get(row) ?? 0) >= NEARLY_ALL * count && kept.filter((run) => run.has(row)).length >= NEARLY_ALL * kept.length
  );
}

function changeOf(joined: Joined, work: Work, row: Row, hasAllRuns: boolean): Verdict {
  // If runs may be missing, all that is known is how many calls a run makes when it makes any.
  const isOfAll = hasAllRuns || !onBoth(work, ({ calls }) => calls.has(row));
  const samples = mapPair(work, ({ kept }) =>
    kept.map((run) => run.get(row) ?? 0).filter((calls) => isOfAll || calls > 0),
  );
  const means = mapPair(work, (runs) => (isOfAll ? (runs.calls.get(row) ?? 0) / runs.count : runs.burstOf(row)));
  const runs = pairOf((side) => (isOfAll ? work[side].count : samples[side].length));
  const fixed = pairOf((side) => fixedOf(samples[side], means[side]));
  const isFixed = fixed.before !== undefined && fixed.after !== undefined;
  const values = isFixed ? (fixed as Pair<number>) : mapPair(means, round);
  if (values.before === values.after) return 'same';

  const isPolled = !onBoth(work, ({ polled }) => !polled.has(row));
  const { parent, test } = work.name;
  if (parent === undefined && test === undefined) {
    // Nothing says that the calls of a script are one piece of work, so they have to differ as counts do.
    const all = values.before + values.after;
    if (isPolled || !sharesDiffer({ before: 0.5, after: values.after / all }, { before: 1e9, after: all }))
      return areFarApart(values) ? 'few' : 'same';
  } else if (
    !(
      isFixed &&
      areEnoughRuns(
        mapPair(samples, ({ length }) => length),
        joined.isRepeat && !isPolled,
      )
    )
  ) {
    if (!areFarApart(means)) return 'same';
    if (!onBoth(runs, (count) => count >= FEWEST_TO_TEST)) return 'few';
    if (!meansDiffer(means, samples, runs) || (isOfAll && !isLasting(joined, work, row))) return 'same';
  }
  const side = values.after > 0 ? 'after' : 'before';
  // Cells do not say which test made a call, so a test's are known by their stacks.
  const cells = row.cells[side].filter(
    ([kind]) =>
      joined.workOf(kind)?.name.parent === parent && (test === undefined || work[side].stacks.has(kind.stack)),
  );
  return {
    row,
    weight: Math.abs(values.after - values.before) * runs.after,
    change: {
      ...{ kind: values.after > values.before ? 'more-calls' : 'fewer-calls', measure: 'calls-per-run' },
      ...{ ...row.route, ...work.name, ...values, ...parentCallsOf(work) },
      ...callerOf(cells),
    },
  };
}

/** The number of calls that nearly all runs make, if there is one. */
function fixedOf(sample: readonly number[], mean: number): number | undefined {
  const usual = sample.toSorted((a, b) => a - b)[sample.length >> 1] ?? Number.NaN;
  const isUsual = sample.filter((calls) => calls === usual).length >= NEARLY_ALL * sample.length;
  return isUsual && Math.abs(mean - usual) <= (1 - NEARLY_ALL) * usual ? usual : undefined;
}

function areFarApart({ before, after }: Pair<number>): boolean {
  const [low, high] = [Math.min(before, after), Math.max(before, after)];
  return high >= SMALLEST_RATIO * low && high - low >= SMALLEST_DIFFERENCE;
}

function meansDiffer(means: Pair<number>, samples: Pair<readonly number[]>, runs: Pair<number>): boolean {
  const squares = pairOf((side) => {
    const [sample, mean] = [samples[side], means[side]];
    // A sampled log may hold next to no run whole. They are then taken to differ widely.
    if (sample.length < FEWEST_TO_TEST) return mean * (1 + mean);
    return sumBy(sample, (calls) => (calls - mean) ** 2) / (sample.length - 1);
  });
  // The side with few runs may not have shown its spread yet, so it is given at least that of both.
  const pooled = (squares.before * runs.before + squares.after * runs.after) / (runs.before + runs.after);
  const variances = pairOf((side) => Math.max(squares[side], pooled) / runs[side]);
  const forFewRuns = forFewValues(runs.before + runs.after);
  return (
    Math.abs(means.after - means.before) >= BEYOND_CHANCE * forFewRuns * Math.sqrt(variances.before + variances.after)
  );
}

/** A test has no cells, and no time to drift in. */
function isLasting(joined: Joined, work: Work, row: Row): boolean {
  const stratum = pairOf((side) => {
    const { cells } = joined.sides[side];
    const width = Math.max(cells.calls.width, cells.runs.width);
    const runs = work[side].cells.map(([, time, tally]) => ({
      time: time - (time % width),
      size: tally.runs,
      hits: 0,
    }));
    const calls = row.cells[side]
      .filter(([kind]) => joined.workOf(kind) === work)
      .map(([, time, tally]) => ({ time: time - (time % width), size: 0, hits: tally.calls }));
    return { burst: 1, parts: [...runs, ...calls] };
  });
  const mixed = mix([stratum]);
  return !mixed || lasts(mixed);
}
