// Puts each effect under its cause, and what matters most first.
import { CHANGE_KINDS, type Change, isWorse } from './comparison';
import type { Found } from './found';
import type { Joined } from './joined';
import { groupBy } from './pair';

const SMALLEST_EFFECT_ON_FAILURES = 0.05;

const isOfTime = ({ kind }: Change): boolean => kind === 'slower' || kind === 'faster';
const isOfFailures = ({ kind }: Change): boolean => kind.endsWith('-failures');

export function ordered(joined: Joined, all: readonly Found[]): Change[] {
  const rankOf = ({ change }: Found): number => CHANGE_KINDS.indexOf(change.kind);
  const sorted = all.toSorted((a, b) => rankOf(a) - rankOf(b) || b.weight - a.weight);
  for (const found of sorted) found.cause ??= causeOf(joined, found, sorted);
  const effects = groupBy(sorted.filter(isWorthTelling), ({ cause }) => cause);
  const changes: Change[] = [];
  const add = (found: Found, cause?: number): void => {
    const index = changes.push({ ...found.change, ...(cause !== undefined && { cause }) }) - 1;
    for (const effect of effects.get(found) ?? []) add(effect, index);
  };
  for (const found of effects.get(undefined) ?? []) add(found);
  return changes;
}

/** Each call can fail, so a parent that makes more of them fails a little more often. That is no news. */
function isWorthTelling({ change, cause }: Found): boolean {
  const followsCalls = isOfFailures(change) && cause?.change.kind.endsWith('-calls');
  return !followsCalls || Math.abs(change.after - change.before) >= SMALLEST_EFFECT_ON_FAILURES;
}

function causeOf(joined: Joined, { change, row }: Found, all: readonly Found[]): Found | undefined {
  const alike = all.filter((other) => other.row && !other.change.finding && isWorse(other.change) === isWorse(change));
  if (change.finding) return undefined;
  if (row) {
    const sameRoute = alike.filter((other) => other.row === row);
    if (change.measure === 'retried') return sameRoute.find((other) => other.change.measure === 'failed');
    return change.phase === 'queue' ? sameRoute.find((other) => other.change.kind.endsWith('-calls')) : undefined;
  }
  if (change.phase === 'own') return undefined;
  const work = joined.parents.get(change.parent ?? '');
  const ofItsCalls = alike.filter(({ row: called, change: { parent, others, measure } }) => {
    const isItsOwn = parent === undefined || parent === change.parent || others !== undefined;
    return work && called?.works.has(work) && isItsOwn && measure !== 'package-calls';
  });
  if (isOfFailures(change))
    return (
      ofItsCalls.find((other) => other.change.measure === 'failed') ??
      ofItsCalls.find((other) => other.change.measure === 'calls-per-run')
    );
  // Where its time went into its calls, the change that moves the most time explains it.
  const msOf = ({ row: called, change: other }: Found): number => {
    if (!called || !work) return 0;
    const side = isWorse(change) ? 'after' : 'before';
    const calls = (work[side].calls.get(called) ?? 0) / work[side].count;
    const difference = Math.abs(other.after - other.before);
    if (isOfTime(other)) return calls * difference;
    const [ms, count] = called.cells[side].reduce(
      ([sum, n], [, , tally]) => [sum + tally.total, n + tally.calls],
      [0, 0],
    );
    return (ms / count) * (isOfFailures(other) ? calls * difference : difference);
  };
  return ofItsCalls.sort((a, b) => msOf(b) - msOf(a))[0];
}
