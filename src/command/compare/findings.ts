// The findings that one side has and the other lacks.
import { sumOfCells } from '../aggregate/rows';
import { type Finding, type FindingKind, TIMING_KINDS } from '../findings/finding';
import { isWorse } from './comparison';
import { areEnoughRuns } from './counts';
import { chanceOfAllOn, UNLIKELY } from './destinations';
import type { Found } from './found';
import { callsIn, type Joined, type Row } from './joined';
import { mapPair, otherThan, pairOf, SIDES, type SideName } from './pair';

/** These are faults of one parent's code, so the same in another parent is another finding. */
const OF_A_PARENT: readonly FindingKind[] = ['n-plus-one', 'repeated-get'];
/** These can show only when a call fails. */
const OF_FAILURES: readonly FindingKind[] = ['unsafe-retry', 'early-retry'];
/** These come and go with traffic, or with the moment at which a process ends. They are told only to explain a change. */
const OF_TRAFFIC: readonly FindingKind[] = ['pool-wait', 'stale-connection', 'unfinished'];
/** The share of a route's calls that a finding must cover, if it depends on timing. */
const OFTEN = 0.1;
/** Where no parent says how many calls come together. */
const CALLS_OF_A_CASE = 10;

interface Placed {
  readonly finding: Finding;
  /** The same on both sides, whatever the line, the words in the route, or a local port. */
  readonly subject: Row | string;
  readonly rows: readonly Row[];
}

/** `others` are the changes that a finding may go with. */
export function findingChanges(joined: Joined, others: readonly Found[]): Found[] {
  const lists = pairOf((side) =>
    joined.sides[side].findings.list(joined.words).map((each) => place(joined, side, each)),
  );
  return SIDES.flatMap((side) =>
    lists[side].flatMap((placed, index) => {
      const { finding, rows, subject } = placed;
      const rivals = [...lists[otherThan(side)], ...lists[side].slice(0, index)];
      if (rows.length === 0 || rivals.some((other) => mayBeSame(placed, other))) return [];
      const cause = others.find((other) => goesWith(placed, side, other));
      if (!cause && !isMissed(joined, side, placed)) return [];
      const { kind, title, evidence, advice, parent, caller, count } = finding;
      const change = {
        ...({ kind: side === 'after' ? 'new-finding' : 'gone-finding', measure: 'calls' } as const),
        ...(typeof subject === 'string' ? { service: rows[0]?.route.service ?? '' } : subject.route),
        ...(parent !== undefined && { parent }),
        ...pairOf((each) => (each === side ? count : 0)),
        finding: { kind, title, subject: finding.subject, evidence, advice },
        ...(caller && { caller }),
      };
      return { change, weight: count, cause, row: typeof subject === 'string' ? undefined : subject };
    }),
  );
}

/** A finding is about a route, or about the connections to an origin. */
function place(joined: Joined, side: SideName, listed: Finding): Placed {
  const finding = { ...listed, ...joined.workOf(listed)?.name };
  const row = joined.rowFor(finding.subject);
  if (row) return { finding, subject: row, rows: [row] };
  const host = URL.parse(finding.subject)?.hostname || finding.subject.replace(/:\d+$/, '');
  const services = [...joined.sides[side].services.values()].filter((each) => each.host === host || each.name === host);
  const rows = joined.rows.filter(({ route }) => services.some(({ name }) => name === route.service));
  return { finding, subject: host, rows };
}

/** Past a report's limit, findings fall together under a subject that is no route. Any may be among those. */
function mayBeSame({ finding, subject }: Placed, other: Placed): boolean {
  if (other.finding.kind !== finding.kind || (other.subject !== subject && other.rows.length > 0)) return false;
  const parents = [finding.parent, other.finding.parent];
  return !OF_A_PARENT.includes(finding.kind) || parents.includes(undefined) || parents[0] === parents[1];
}

function goesWith({ finding, rows }: Placed, side: SideName, { row, change }: Found): boolean {
  const { kind, parent, measure, phase } = change;
  if (!row || !rows.includes(row) || isWorse(change) !== (side === 'after')) return false;
  if (kind.endsWith('-destination'))
    return measure !== 'package-calls' && rows.every(({ cells }) => cells[otherThan(side)].length === 0);
  if (kind.endsWith('-calls')) return OF_A_PARENT.includes(finding.kind) && parent === finding.parent;
  if (kind.endsWith('-failures'))
    return side === 'after' && [...OF_FAILURES, 'stale-connection'].includes(finding.kind);
  return finding.kind === 'pool-wait' ? phase === 'queue' : finding.kind === 'no-keep-alive' && phase !== 'wait';
}

/** Whether the other side would have had it too, if nothing had changed. */
function isMissed(joined: Joined, side: SideName, { finding: { kind, count, parent }, rows }: Placed): boolean {
  if (OF_TRAFFIC.includes(kind)) return false;
  const work = joined.workOf({ parent });
  const cells = pairOf((each) =>
    rows
      .flatMap((row) => row.cells[each])
      .filter(([other]) => (!work || joined.workOf(other) === work) && !(other.mocked && TIMING_KINDS.includes(kind))),
  );
  const isOfFailures = OF_FAILURES.includes(kind);
  const calls = mapPair(cells, (all) => (isOfFailures ? sumOfCells(all).failedAttempts : callsIn(all)));
  // A sampled log has findings only of the calls that it wrote. It writes failures first, and then what is unusual.
  const shares = mapPair(joined.sides, ({ sample = 1 }) => (isOfFailures ? 1 : sample));
  const seen = pairOf((each) => (each === side ? 1 : Math.min(1, shares[each] / shares[side])));
  const isTimed = TIMING_KINDS.includes(kind) || !work;
  const isOften = count >= OFTEN * calls[side] * shares[side];
  if (isTimed && !isOften) return false;
  // A parent that is new has its findings with it.
  const hasRun =
    calls[otherThan(side)] > 0 ||
    (side === 'after' && work?.before.count === 0 && OF_A_PARENT.includes(kind) && joined.isRepeat);
  if (!hasRun) return false;
  if (joined.isRepeat && isOften) return true;
  // One run can account for many of a finding's calls.
  const burst = isOfFailures
    ? 1
    : (work?.[side].cells.reduce((most, [, , { maxCalls }]) => Math.max(most, maxCalls), 1) ?? CALLS_OF_A_CASE);
  const runs = work && mapPair(work, (each) => each.count);
  if (runs && !isOfFailures && count >= calls[side] && areEnoughRuns(runs, false)) return true;
  const chances = pairOf((each) => (runs && !isOfFailures ? runs[each] : calls[each]) * seen[each]);
  return chanceOfAllOn(side, chances, count / burst) <= UNLIKELY;
}
