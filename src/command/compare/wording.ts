// A comparison in words, for the terminal, Markdown and the page. This file also runs in the browser.
import { formatDuration } from '../../shared/duration';
import { entryOf } from '../aggregate/sums';
import { subjectOf } from '../resolve/names';
import { countOf, placeOf } from '../wording';
import { type Change, type ChangeKind, type Comparison, isWorse, type Route, type SideSummary } from './comparison';

const MOST_NAMED = 5;

/** Plain text. It holds names from the logs, so whoever shows it must escape it. */
export interface WordedChange {
  readonly text: string;
  readonly isBetter: boolean;
  /** Absent for a sentence that sums up those under it. */
  readonly change?: Change;
  /** Its parts and its effects. */
  readonly under: readonly WordedChange[];
}

interface WordedComparison {
  /** A line for each side. */
  readonly sides: readonly string[];
  readonly changes: readonly WordedChange[];
  /** What did not change, and what could not be told. */
  readonly notes: readonly string[];
}

/** Files under `root` are shown relative to it. */
export function wordComparison(comparison: Comparison, root: string): WordedComparison {
  const { before, after, changes } = comparison;
  const word = (change: Change, text = sentenceOf(change)): WordedChange => ({
    text: change.caller ? `${text}, at ${placeOf(change.caller, root)}` : text,
    isBetter: !isWorse(change),
    change,
    under: changes.filter(({ cause }) => cause !== undefined && changes[cause] === change).map((each) => word(each)),
  });
  return {
    sides: [sideLine('Before', before), sideLine('After', after)],
    changes: groupsOf(changes.filter(({ cause }) => cause === undefined)).map((group) => wordGroup(group, word)),
    notes: [...restOf(comparison), ...comparison.notes],
  };
}

export const routeName = (route: Partial<Route>): string => subjectOf({ ...route, client: '' });

/** The first few, and how many more there are. */
export function listOf(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return `${names.slice(0, MOST_NAMED).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

interface Group {
  /** What its changes have in common. */
  readonly by: 'parent' | 'route' | 'service';
  readonly changes: Change[];
}

/** One edit shows in several calls of a parent, or in each parent that shares a helper. One vendor shows in all its routes. */
function groupsOf(changes: readonly Change[]): Group[] {
  const counted = changes.filter(({ parentCalls }) => parentCalls);
  const groups = new Map<string, Group>();
  for (const change of changes) {
    const { kind, parent, service } = change;
    const isCount = kind.endsWith('-calls');
    const ofParent = change.parentCalls ? counted.filter((other) => other.parent === parent) : [];
    const ofRoute = counted.filter((other) => other.kind === kind && routeName(other) === routeName(change));
    let [by, key]: [Group['by'], string] = ['service', `${kind} ${change.finding?.kind} ${service ?? parent}`];
    if (isCount && ofParent.length === 1 && ofRoute.length > 2) [by, key] = ['route', `${kind} ${routeName(change)}`];
    else if (ofParent.some((other) => other.kind !== kind || isCount)) [by, key] = ['parent', `${parent}`];
    entryOf(groups, `${by} ${key}`, () => ({ by, changes: [] })).changes.push(change);
  }
  return [...groups.values()];
}

const OF_A_SERVICE: Partial<Record<ChangeKind, string>> = {
  'more-failures': 'more failures in',
  'fewer-failures': 'fewer failures in',
  'more-calls': 'more calls to',
  'fewer-calls': 'fewer calls to',
  'new-destination': 'new calls to',
  'gone-destination': 'no more calls to',
  'new-finding': 'a new finding in',
  'gone-finding': 'a finding is gone from',
};

function wordGroup({ by, changes }: Group, word: (change: Change, text?: string) => WordedChange): WordedChange {
  const [first] = changes as [Change];
  const { kind, parent = '', parentCalls } = first;
  if (by === 'parent' && parentCalls) {
    const { before, after } = parentCalls;
    const under = changes.map((change) =>
      change.kind.endsWith('-calls')
        ? word(change, `${routeName(change)}: ${amount(change.after)}, was ${amount(change.before)}`)
        : word(change, sentenceOf(change, '')),
    );
    const text =
      amount(after) === amount(before)
        ? `${parent}: different calls, still ${amount(after)} ${eachOf(parent)}`
        : `${parent}: ${callsOf(after)} ${eachOf(parent)}, was ${amount(before)}`;
    return { text, isBetter: after < before, under };
  }
  if (changes.length === 1) return word(first);
  const routes = new Set(changes.map(routeName)).size;
  const text =
    routes === 1
      ? `${routeName(first) || parent}: ${kind.replace('-', ' ')}, in ${countOf(changes.length, 'place')}`
      : `${first.service}: ${OF_A_SERVICE[kind] ?? `${kind} in`} ${countOf(routes, 'route')}`;
  return { text, isBetter: !isWorse(first), under: changes.map((change) => word(change)) };
}

function sentenceOf(change: Change, whose = whoseOf(change)): string {
  const { kind, measure, before, after, finding, service } = change;
  const isNew = kind.startsWith('new');
  const name = service === undefined ? change.parent : routeName(change);
  const suffix = service === undefined ? '' : whose;
  if (finding) return `${isNew ? 'New finding' : 'Finding gone'}: ${finding.title}: ${finding.subject}${whose}`;
  if (measure === 'package-calls')
    return `${name}: ${isNew ? 'now' : 'no longer'} called by the package ${change.package}${whose}`;
  if (kind.endsWith('-destination'))
    return `${isNew ? 'New' : 'Gone'}: ${name}${whose}${change.package ? `, by the package ${change.package}` : ''}`;
  if (kind.endsWith('-calls')) return `${name}: ${callsOf(after)}, was ${amount(before)}${whose}`;
  if (measure === 'p50' || measure === 'p95') {
    const times = `${measure === 'p50' ? 'median' : 'p95'} ${formatDuration(after)}, was ${formatDuration(before)}`;
    const phase = { calls: 'its calls', own: 'its own work' }[change.phase as string] ?? `\`${change.phase}\``;
    return `${name}: ${times}${change.phase ? `, in ${phase}` : ''}${suffix}`;
  }
  const verb = measure === 'retried' ? 'needed a retry' : 'failed';
  return `${name}: ${percent(after)} ${verb}, was ${percent(before)} (${listOf(change.failures ?? [])})${suffix}`;
}

function whoseOf({ parent, test, others }: Change): string {
  const whose = parent === undefined ? (test === undefined ? '' : `, in the test "${test}"`) : `, for ${parent}`;
  return others ? `${whose} and ${others} more` : whose;
}

const eachOf = (parent: string): string => `for each ${/^[A-Z]+(?: \/|$)/.test(parent) ? 'request' : 'run'}`;
const amount = (value: number): string =>
  String(value >= 10 ? Math.round(10 * value) / 10 : Number(value.toPrecision(2)));
const callsOf = (calls: number): string => `${amount(calls)} call${amount(calls) === '1' ? '' : 's'}`;
const percent = (share: number): string => `${share >= 0.1 ? Math.round(100 * share) : amount(100 * share)}%`;

function sideLine(title: string, { name, calls, failures, duration, sample }: SideSummary): string {
  const counts = `${countOf(calls, 'call')} in ${formatDuration(duration)}, ${failures.toLocaleString('en-US')} failed`;
  return `${title}: ${name} (${counts}${sample === undefined ? '' : `, sampled at ${sample}`})`;
}

function restOf({ changes, unchanged, unclear }: Comparison): string[] {
  const counts = [
    unchanged > 0 && `No change in ${countOf(unchanged, changes.length > 0 ? 'other route' : 'route')}.`,
    unchanged === 0 && changes.length === 0 && 'No change was found.',
    unclear.length > 0 &&
      `Too few calls to tell for ${unchanged > 0 ? unclear.length : countOf(unclear.length, 'route')}.`,
  ];
  const oneSided = (['after', 'before'] as const).map((side) => {
    const names = unclear.filter(({ only }) => only === side).map(routeName);
    return names.length > 0 && `Called only ${side}, which may be chance: ${listOf(names)}.`;
  });
  return [counts.filter(Boolean).join(' '), ...oneSided].filter((line): line is string => Boolean(line));
}
