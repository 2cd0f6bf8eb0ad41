// Merges the cases of one fault into a finding. Which words are ids, and which line is a shared helper's, is known only
// once the log has been read. So cases are first merged by their route and stack, and those again when they are listed.
import type { Caller } from '../../contract/event';
import type { WordRoutes } from '../aggregate/word-routes';
import type { ResolvedEvent } from '../resolve/call';
import { shownServiceOf, subjectOf } from '../resolve/names';
import { wordingOf } from './advice';
import { type Case, type Finding, type FindingKind, KINDS } from './finding';

const MOST_LISTED_OF_A_KIND = 100;
const MOST_KEPT_OF_A_KIND = 500;
const OTHERS = '(others)';
/** These are faults of one parent's code, and so are told apart by parent and line. The others are of a destination. */
export const OF_A_PLACE: ReadonlySet<FindingKind> = new Set([
  'unsafe-retry',
  'early-retry',
  'unread-body',
  'n-plus-one',
  'repeated-get',
]);
/** One or two calls that wait may have met a pause of the process. */
const FEWEST: Partial<Record<FindingKind, number>> = { 'pool-wait': 3 };

/** One case, or several of one fault. */
export interface Merged {
  readonly worst: Case;
  /** Absent unless all the cases share it. */
  readonly parent: string | undefined;
  readonly count: number;
  /** Set once it is known, and for the cases that had no room of their own. */
  readonly subject?: string | undefined;
}

function merge(one: Merged | undefined, other: Merged): Merged {
  if (!one) return other;
  return {
    worst: (other.worst.weight ?? 0) > (one.worst.weight ?? 0) ? other.worst : one.worst,
    parent: one.parent === other.parent ? one.parent : undefined,
    count: one.count + other.count,
    subject: one.subject,
  };
}

export class MergedCases {
  /** Whether a possible loop over words was dropped for lack of room. */
  isCutShort = false;
  readonly #byKind = new Map<string, Map<string, Merged>>();

  add(added: Merged): void {
    const { kind, call, subject = subjectOf(call), restsOnWords } = added.worst;
    const shelf = restsOnWords ? 'words' : kind;
    const all = this.#byKind.get(shelf) ?? new Map<string, Merged>();
    this.#byKind.set(shelf, all);
    const about = restsOnWords ? shapeOf(added.worst) : subject;
    const key = added.subject ?? (OF_A_PLACE.has(kind) ? `${about} ${added.parent} ${call.stack?.signature}` : about);
    if (all.has(key) || all.size < MOST_KEPT_OF_A_KIND) all.set(key, merge(all.get(key), added));
    else if (restsOnWords) this.isCutShort = true;
    else all.set(OTHERS, merge(all.get(OTHERS), { ...added, subject: OTHERS }));
  }

  values(): Merged[] {
    return [...this.#byKind.values()].flatMap((all) => [...all.values()]);
  }
}

/** What the routes of a case's calls have in common, as `GET api.test/repos/ /issues`. */
function shapeOf({ call, calls = [] }: Case): string {
  const routes = calls.map(({ route = '' }) => route.split('/'));
  const shared = routes[0]?.map((segment, at) => (routes.every((other) => other[at] === segment) ? segment : ' '));
  return subjectOf({ ...call, route: shared?.join('/') });
}

/** The gravest kind first, and within it the largest count. */
export function toFindings(cases: readonly Merged[], words: WordRoutes): (readonly [Finding, Case])[] {
  return KINDS.flatMap((kind) => {
    const byKey = new Map<string, Merged>();
    for (const merged of cases) {
      const subject = merged.worst.kind === kind && (merged.subject ?? shownSubjectOf(merged.worst, words));
      if (!subject) continue;
      const { file, line } = callerOf(merged.worst) ?? {};
      const key = subject !== OTHERS && OF_A_PLACE.has(kind) ? `${subject} ${merged.parent} ${file}:${line}` : subject;
      byKey.set(key, merge(byKey.get(key), { ...merged, subject }));
    }
    const others = byKey.get(OTHERS);
    const listed = [...byKey]
      .filter(([key, { count }]) => key !== OTHERS && count >= (FEWEST[kind] ?? 1))
      .sort((a, b) => b[1].count - a[1].count || (a[0] < b[0] ? -1 : 1))
      .map(([, merged]) => merged);
    const rest = [...listed.splice(MOST_LISTED_OF_A_KIND), ...(others ? [others] : [])];
    if (rest.length > 0) listed.push({ ...rest.reduce(merge), subject: OTHERS });
    return listed.map((merged) => [toFinding(merged), merged.worst] as const);
  });
}

/** `undefined` for calls to different routes that have not turned out to be one. */
function shownSubjectOf({ subject, call, calls = [], restsOnWords }: Case, words: WordRoutes): string | undefined {
  const routeOf = (event: ResolvedEvent): string => words.fold(shownServiceOf(event), event.route ?? '');
  if (restsOnWords && calls.some((other) => routeOf(other) !== routeOf(call))) return undefined;
  if (restsOnWords && routeOf(call) === call.route) return undefined;
  return subject ?? subjectOf({ ...call, route: routeOf(call) });
}

function callerOf({ call: { stack, caller }, frame }: Case): Caller | undefined {
  if (stack) return frame ? stack.at(frame) : stack.line;
  return (
    caller && { ...(caller.package !== undefined && { package: caller.package }), file: caller.file, line: caller.line }
  );
}

function toFinding({ subject = '', worst, count, parent }: Merged): Finding {
  const caller = callerOf(worst);
  return {
    kind: worst.kind,
    ...wordingOf(worst.kind, worst.call),
    ...(worst.title && { title: worst.title }),
    subject,
    ...(parent !== undefined && { parent }),
    evidence: worst.evidence,
    count,
    ...(caller && { caller }),
  };
}
