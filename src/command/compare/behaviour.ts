// Chooses the calls and runs whose failures and times can be compared, and has them tested.
import type { CallCell } from '../aggregate/rows';
import type { CallFacts } from '../resolve/call';
import type { Change } from './comparison';
import { type Ended, failureChange } from './failures';
import { isFound, type Verdict } from './found';
import { callerOf, type Joined, type Row, type Work } from './joined';
import { latencyChange, type Phased } from './latency';
import { groupBy, mapPair, onBoth, type Pair, pairOf } from './pair';
import type { Stratum } from './statistics';

/** The calls of one parent to one route. What a mock answers is compared only with what a mock answered. */
interface Calls extends Pair<{ readonly cells: readonly CallCell[]; readonly burst: number }> {
  readonly parent: string | undefined;
}

type About = Pick<Change, 'parent'>;

function failuresOf({ hasFailed, status = 0, error, outcome }: CallFacts): string[] {
  return hasFailed ? [status >= 400 ? String(status) : (error ?? outcome)] : [];
}

const retriesOf = ({ earlierFailures = {} }: CallFacts): string[] => Object.keys(earlierFailures);

/** A failure can be very fast or very slow, and a retry adds its wait. Both show as failures. */
function tellsTime({ mocked, hasFailed, earlierFailures, outcome }: CallFacts): boolean {
  return !mocked && !hasFailed && !earlierFailures && outcome !== 'aborted';
}

export function routeVerdicts(joined: Joined, row: Row): Verdict[] {
  const keyOf = ([kind]: CallCell): string => `${kind.mocked} ${joined.workOf(kind)?.name.parent ?? ''}`;
  const groups = mapPair(row.cells, (cells) => groupBy(cells, keyOf));
  const all = [...groups.after].flatMap(([key, [first]]): Calls[] => {
    if (!first || !groups.before.has(key)) return [];
    const work = joined.workOf(first[0]);
    return [
      {
        parent: work?.name.parent,
        ...pairOf((side) => ({ cells: groups[side].get(key) ?? [], burst: work?.[side].burstOf(row) ?? 1 })),
      },
    ];
  });
  const failures =
    (measure: 'failed' | 'retried', of: (kind: CallFacts) => string[]) => (calls: readonly Calls[], about: About) => {
      const toEnded = ([kind, time, { calls: size }]: CallCell): Ended => ({ time, size, failures: of(kind) });
      const strata = calls.map((each) => mapPair(each, ({ cells, burst }) => ({ parts: cells.map(toEnded), burst })));
      return failureChange(strata, joined.isRepeat, { measure, ...row.route, ...about });
    };
  const latency = (calls: readonly Calls[], about: About): Verdict => {
    const toPhased = ([, time, { calls: size, durations, phases }]: CallCell): Phased => ({
      time,
      size,
      durations,
      phases,
    });
    const strata = calls.map((each) =>
      mapPair(each, ({ cells, burst }) => ({
        parts: cells.filter(([kind]) => tellsTime(kind)).map(toPhased),
        burst: Math.sqrt(burst),
      })),
    );
    return latencyChange(strata, { ...row.route, ...about });
  };
  const tests = [failures('failed', failuresOf), failures('retried', retriesOf), latency];
  return tests.flatMap((test) => judge(row, all, test));
}

/** A change is the route's, unless it shows in only some of the parents that call it. */
function judge(row: Row, all: readonly Calls[], test: (calls: readonly Calls[], about: About) => Verdict): Verdict[] {
  const placed = (verdict: Verdict, calls: readonly Calls[]): Verdict => {
    if (!isFound(verdict)) return verdict;
    const cells = calls.flatMap(({ after }) => after.cells);
    const failed = verdict.change.kind === 'more-failures' ? cells.filter(([kind]) => !tellsTime(kind)) : cells;
    return { ...verdict, row, change: { ...verdict.change, ...callerOf(cells), ...callerOf(failed) } };
  };
  const whole = placed(test(all, {}), all);
  if (all.length < 2) return [whole];
  const each = all.map((calls) =>
    placed(test([calls], calls.parent === undefined ? {} : { parent: calls.parent }), [calls]),
  );
  const changed = each.filter(isFound);
  if (changed.length === 0 || changed.length === all.length)
    return isFound(whole) || changed.length === 0 ? [whole] : changed;
  const rest = test(
    all.filter((_, index) => !isFound(each[index] as Verdict)),
    {},
  );
  return isFound(whole) && (rest !== 'same' || changed.length > 1) ? [whole] : changed;
}

/** What the parent answered itself, and how long it took. */
export function parentVerdicts(joined: Joined, work: Work): Verdict[] {
  const answered = mapPair(work, ({ cells }) => ({
    burst: 1,
    parts: cells.flatMap(([{ status }, time, { runs }]): Ended[] =>
      status === undefined ? [] : [{ time, size: runs, failures: status >= 400 ? [String(status)] : [] }],
    ),
  }));
  const timed: Stratum<Phased> = mapPair(work, ({ cells }) => ({
    burst: 1,
    parts: cells
      .filter(([{ status = 0 }]) => status < 400)
      .map(([, time, { durations, waited, total }]) => ({
        ...{ time, size: durations.count, durations },
        phases: { calls: waited, own: total - waited },
      })),
  }));
  const isReal = onBoth(
    pairOf((side) => [...work[side].calls.keys()].flatMap(({ cells }) => cells[side])),
    (cells) => !cells.some(([kind]) => kind.mocked && joined.workOf(kind) === work),
  );
  return [
    failureChange([answered], joined.isRepeat, { measure: 'failed', ...work.name }),
    isReal ? latencyChange([timed], work.name) : 'few',
  ];
}
