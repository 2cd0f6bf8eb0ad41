// What one side has and the other lacks: destinations, and the packages that call them.

import { round } from '../../shared/round';
import type { CallCell } from '../aggregate/rows';
import { callingPackagesOf } from '../gate/calling-packages';
import { OWN_CODE } from '../resolve/names';
import { areEnoughRuns, parentCallsOf } from './counts';
import type { Found } from './found';
import { callerOf, callsIn, durationOf, type Joined, type Row, type Work } from './joined';
import { groupBy, mapPair, onBoth, otherThan, type Pair, pairOf, SIDES, type SideName } from './pair';

/** How unlikely it must be that the other side has none by chance. A log has many routes, so it is strict. */
export const UNLIKELY = 0.001;
/** Where the same work is repeated, a branch that few runs take may still be taken by chance, or by the clock. */
const OFTEN = 0.1;
const SHORTEST_TO_SPREAD_MS = 2 * 60_000;

const KINDS = { before: 'gone-destination', after: 'new-destination' } as const;

/** That `times` occurrences all fall on one side, if they fall by the sides' chances to have them. */
export function chanceOfAllOn(side: SideName, chances: Pair<number>, times: number): number {
  return (chances[side] / (chances.before + chances.after) || 1) ** times;
}

/** The change for a row that one side lacks. `undefined` if that may be chance. */
export function destinationChange(joined: Joined, row: Row, side: SideName): Found | undefined {
  const cells = row.cells[side];
  if (!isMissed(joined, row, side, cells)) return undefined;
  const ran = (work: Work): number => Number(onBoth(work, ({ count }) => count));
  const callsOf = (work: Work): number => work[side].calls.get(row) ?? 0;
  const [work, ...others] = [...row.works].sort((a, b) => ran(b) - ran(a) || callsOf(b) - callsOf(a));
  const amount = work ? callsOf(work) / (work[side].count || 1) : callsIn(cells);
  const [owner] = [...groupBy(cells, ([kind]) => kind.package)].sort(([, a], [, b]) => callsIn(b) - callsIn(a));
  return {
    row,
    weight: callsIn(cells),
    change: {
      ...{ kind: KINDS[side], measure: work ? 'calls-per-run' : 'calls', ...row.route, ...work?.name },
      ...pairOf((each) => (each === side ? round(amount) : 0)),
      ...(others.length > 0 ? { others: others.length } : work && parentCallsOf(work)),
      ...(owner?.[0] !== undefined && owner[0] !== OWN_CODE && { package: owner[0] }),
      ...callerOf(cells),
    },
  };
}

/** For a row that both sides have. */
export function packageChanges(joined: Joined, row: Row): Found[] {
  const known = mapPair(row.cells, (cells) => cells.filter(([kind]) => kind.package !== undefined));
  if (!onBoth(known, ({ length }) => length)) return [];
  const kinds = mapPair(known, (cells) => [...new Set(cells.map(([kind]) => kind))]);
  // Logs before 0.4.0 name only the innermost package, and so do a sampled log's totals.
  const isDeep = onBoth(joined.sides, ({ cells }) =>
    [...cells.calls.rows.keys()].some(({ stack }) => stack?.caller.packages),
  );
  const packagesOf = ({ stack, package: name = OWN_CODE }: CallCell[0]): string[] =>
    stack ? callingPackagesOf(stack.caller).slice(0, isDeep ? undefined : 1) : [name];
  const names = mapPair(kinds, (all) => new Set(all.flatMap(packagesOf)));
  return SIDES.flatMap((side) =>
    [...names[side]].flatMap((name) => {
      if (name === OWN_CODE || names[otherThan(side)].has(name)) return [];
      const cells = known[side].filter(([kind]) => kind.stack && packagesOf(kind).includes(name));
      if (cells.length === 0 || !isMissed(joined, row, side, cells)) return [];
      const calls = pairOf((each) => (each === side ? Math.round(callsIn(cells)) : 0));
      const change = { kind: KINDS[side], measure: 'package-calls', ...row.route, ...calls, package: name } as const;
      return { row, weight: calls[side], change: { ...change, ...callerOf(cells) } };
    }),
  );
}

/** Whether the other side would have had some of these calls, if nothing had changed. */
function isMissed(joined: Joined, row: Row, side: SideName, cells: readonly CallCell[]): boolean {
  const { isRepeat, traffic } = joined;
  const isLasting = isRepeat || isSpread(joined, side, cells);
  let chance = 1;
  for (const [work, own] of groupBy(cells, ([kind]) => joined.workOf(kind))) {
    if (!work) {
      const tests = [...row.works].filter(({ name }) => name.test !== undefined);
      const hasRun = side === 'after' || tests.length === 0 || tests.some(({ after }) => after.count > 0);
      if (isRepeat && hasRun) return true;
      if (hasRun) chance *= chanceOfAllOn(side, traffic, callsIn(own));
      continue;
    }
    const runs = mapPair(work, ({ count }) => count);
    if (runs.after === 0) continue;
    const times = Math.min(runs[side], callsIn(own) / work[side].burstOf(row));
    if (times >= (isRepeat ? OFTEN : 1) * runs[side] && areEnoughRuns(runs, isRepeat)) return true;
    // A parent that is new cannot have run before, so it is set against all the traffic.
    if (runs.before === 0 && isRepeat) return true;
    chance *= chanceOfAllOn(side, runs.before === 0 ? traffic : runs, times);
  }
  return isLasting && chance <= UNLIKELY;
}

/** Calls that all lie close together may be a job's that runs once a day, or a fallback's in an incident. */
function isSpread({ sides }: Joined, side: SideName, cells: readonly CallCell[]): boolean {
  const duration = durationOf(sides[side]);
  const times = cells.map(([, time]) => time).sort((a, b) => a - b);
  const covered = (times.at(-1) ?? 0) - (times[0] ?? 0) + sides[side].cells.calls.width;
  return duration < SHORTEST_TO_SPREAD_MS || covered >= duration / 3;
}
