// What changed between two sides.
import { round } from '../../shared/round';
import { countsOf, sumOfCells } from '../aggregate/rows';
import { parentVerdicts, routeVerdicts } from './behaviour';
import { ordered } from './causes';
import type { Comparison, SideSummary, UnclearRoute } from './comparison';
import { countChanges } from './counts';
import { destinationChange, packageChanges } from './destinations';
import { findingChanges } from './findings';
import { type Found, isFound } from './found';
import { durationOf, Joined, type Row } from './joined';
import { mapPair, onBoth, otherThan, type Pair, SIDES } from './pair';
import type { Side } from './side';
import { listOf, routeName } from './wording';

/** `notes` say what the logs lack. */
export function compare(sides: Pair<Side>, notes: readonly string[] = []): Comparison {
  const joined = new Joined(sides);
  const summaries = mapPair(sides, summaryOf);
  const partial = SIDES.find((side) => sides[side].minLevel !== undefined);
  if (partial) {
    const note = `The log ${partial} was written at level ${sides[partial].minLevel}, so it lacks the calls that went well, and cannot be compared. A sampled log is as small, and can.`;
    return { ...summaries, changes: [], unchanged: 0, unclear: joined.rows.map(({ route }) => route), notes: [note] };
  }

  const found: Found[] = [];
  const unclear = new Map<Row, UnclearRoute>();
  const passing = new Set<Row>();
  const shared = new Set(joined.rows.filter(({ cells }) => onBoth(cells, ({ length }) => length)));
  for (const row of joined.rows) {
    if (shared.has(row)) {
      const verdicts = routeVerdicts(joined, row);
      found.push(...verdicts.filter(isFound), ...packageChanges(joined, row));
      if (verdicts.includes('passing')) passing.add(row);
      if (verdicts.every((verdict) => verdict === 'few')) unclear.set(row, row.route);
      continue;
    }
    const only = row.cells.after.length > 0 ? 'after' : 'before';
    // The other side may have it among the routes that found no room.
    const change = sides[otherThan(only)].cells.overflow > 0 ? undefined : destinationChange(joined, row, only);
    if (change) found.push(change);
    else unclear.set(row, { ...row.route, only });
  }
  const counts = countChanges(joined, shared);
  found.push(...counts.found);
  for (const row of counts.unclear) unclear.set(row, row.route);
  if (areLoggedAlike(joined)) found.push(...findingChanges(joined, found));
  for (const work of joined.parents.values()) found.push(...parentVerdicts(joined, work).filter(isFound));

  const changed = new Set(found.map(({ row }) => row));
  const unchanged = joined.rows.filter((row) => !changed.has(row));
  return {
    ...summaries,
    changes: ordered(joined, found),
    unchanged: unchanged.filter((row) => !unclear.has(row) && !passing.has(row)).length,
    unclear: unchanged.flatMap((row) => unclear.get(row) ?? []),
    notes: [
      ...notesOn(
        joined,
        unchanged.filter((row) => passing.has(row)),
      ),
      ...notes,
    ],
  };
}

function summaryOf(side: Side): SideSummary {
  const { name, cells, sample } = side;
  const { calls, failures } = countsOf(sumOfCells(cells.calls.cells()));
  const times = { startTime: cells.startTime, duration: round(durationOf(side)) };
  return { name, calls, failures, ...times, ...(sample !== undefined && { sample }) };
}

/** What the detectors can find depends on parents and on callers. */
function areLoggedAlike({ hasParents, hasCallers }: Joined): boolean {
  return hasParents.before === hasParents.after && hasCallers.before === hasCallers.after;
}

function notesOn(joined: Joined, passing: readonly Row[]): string[] {
  const { hasParents, hasCallers, parents, works } = joined;
  const notes = SIDES.flatMap((side) => {
    const other = otherThan(side);
    const alone = [...parents].filter(([, work]) => work[other].count === 0).map(([name]) => name);
    return [
      alone.length > 0 && `Only ${side} are there calls for ${listOf(alone.sort())}.`,
      hasParents[side] &&
        !hasParents[other] &&
        `The log ${other} has no parents, so neither parents nor findings are compared.`,
      hasCallers[side] &&
        !hasCallers[other] &&
        `The log ${other} has no callers, so neither packages nor findings are compared.`,
    ];
  });
  return [
    passing.length > 0 &&
      `Failures differ for only part of the time, as in an incident, for ${listOf(passing.map(({ route }) => routeName(route)))}.`,
    ...notes,
    works.length === 0 &&
      !hasParents.before &&
      !hasParents.after &&
      'The calls have no parents, so their numbers are not compared.',
  ].filter((note) => typeof note === 'string');
}
