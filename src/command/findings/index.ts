import type { Caller, Parent } from '../../contract/event';
import { asideOf } from '../analysis/aside';
import { type ReportedCall, subjectOf } from '../analysis/call';
import type { Parents } from '../analysis/parents';
import type { Resend } from '../analysis/retries';
import { wordingOf } from './advice';
import { noKeepAlive, poolWait, staleConnection } from './connections';
import { type Case, type Detector, type Finding, type FindingKind, KINDS } from './finding';
import { nPlusOne } from './n-plus-one';
import { repeatedGet } from './repeated-get';
import { judgeResend, retriesWithinCalls } from './retries';
import { singleCalls, unreadCase } from './single-call';

const MAX_OF_A_KIND = 100;
const OTHERS = '(others)';
/** These are faults of one parent's code, and so are told apart by parent and line. The others are of a destination. */
const OF_A_PLACE: ReadonlySet<FindingKind> = new Set([
  'unsafe-retry',
  'early-retry',
  'unread-body',
  'n-plus-one',
  'repeated-get',
]);
/** One or two calls that wait may have met a pause of the process. */
const FEWEST: Partial<Record<FindingKind, number>> = { 'pool-wait': 3 };

/** A mock's answer says nothing of connections or time, and no secret went over the wire to it. */
const OF_A_MOCKED_CALL: ReadonlySet<FindingKind> = new Set([
  'unsafe-retry',
  'n-plus-one',
  'repeated-get',
  'deprecated',
]);

/** Cases of one kind, subject and line. */
interface Merged {
  readonly subject: string;
  worst: Case;
  caller: Caller | undefined;
  parent: string | undefined;
  count: number;
}

/** Runs every detector, and merges their cases into findings. */
export class Findings {
  readonly #ofCode: readonly Detector[];
  readonly #ofConnections: readonly Detector[];
  readonly #byKind = new Map(KINDS.map((kind) => [kind, new Map<string, Merged>()]));
  /** By a parent's id, its cases so far. They wait until its name is final. */
  readonly #unnamed = new Map<string, Map<string, Merged>>();

  constructor(private readonly parents: Parents) {
    this.#ofCode = [singleCalls, retriesWithinCalls, repeatedGet, nPlusOne].map((make) => make(this.#onCase));
    this.#ofConnections = [staleConnection, poolWait, noKeepAlive].map((make) => make(this.#onCase));
  }

  add(call: ReportedCall): void {
    for (const detector of this.#ofCode) detector.add?.(call);
    if (!call.mocked) for (const detector of this.#ofConnections) detector.add?.(call);
  }

  compare(call: ReportedCall, mayBeRetry: boolean): void {
    for (const detector of this.#ofCode) detector.compare?.(call, mayBeRetry);
  }

  addResend(resend: Resend): void {
    judgeResend(resend, this.#onCase);
  }

  /** For a call that had completed when it turned out that nobody read it. */
  addUnread(call: ReportedCall): void {
    this.#onCase(unreadCase(call, call.duration));
    for (const detector of this.#ofConnections) detector.addUnread?.(call);
  }

  finish(): void {
    for (const detector of [...this.#ofCode, ...this.#ofConnections]) detector.finish?.();
  }

  /** The gravest kind first, and within it the largest count. */
  list(): Finding[] {
    return [...this.#byKind].flatMap(([kind, merged]) =>
      [...merged]
        .filter(([, { count }]) => count >= (FEWEST[kind] ?? 1))
        .sort((a, b) => b[1].count - a[1].count || (a[0] < b[0] ? -1 : 1))
        .map(([, { subject, worst, count, caller, parent }]) => ({
          kind,
          ...wordingOf(kind, worst.call),
          ...(worst.title && { title: worst.title }),
          subject,
          ...(parent !== undefined && { parent }),
          evidence: worst.evidence,
          count,
          ...(caller && { caller }),
        })),
    );
  }

  readonly #onCase = (found: Case): void => {
    const { kind, call, count = 1, subject = subjectOf(call), caller = call.place.line } = found;
    if ((call.mocked && !OF_A_MOCKED_CALL.has(kind)) || asideOf(call)) return;
    const parent = call.isLate ? undefined : call.parent;
    const merged = { subject, worst: found, caller, parent: parent?.name, count };
    if (!parent || !OF_A_PLACE.has(kind)) this.#add(merged);
    else mergeInto(this.#casesOf(parent), `${kind} ${keyOf(merged)}`, merged, `${kind} ${OTHERS}`);
  };

  /** One parent may have any number of cases, so they are merged while they wait. */
  #casesOf(parent: Parent): Map<string, Merged> {
    const cases = this.#unnamed.get(parent.id) ?? new Map<string, Merged>();
    this.#unnamed.set(parent.id, cases);
    this.parents.whenNamed(parent, this, (name) => {
      this.#unnamed.delete(parent.id);
      for (const merged of cases.values()) this.#add({ ...merged, parent: name });
    });
    return cases;
  }

  #add(merged: Merged): void {
    mergeInto(this.#byKind.get(merged.worst.kind) as Map<string, Merged>, keyOf(merged), merged, OTHERS);
  }
}

function keyOf({ subject, worst, parent, caller }: Merged): string {
  if (subject === OTHERS || !OF_A_PLACE.has(worst.kind)) return subject;
  return `${subject} ${parent} ${caller?.file}:${caller?.line}`;
}

/** When `all` is full, the cases that are new to it fall together under `overflowKey`. */
function mergeInto(all: Map<string, Merged>, key: string, added: Merged, overflowKey: string): void {
  const isRoom = all.has(key) || all.size < MAX_OF_A_KIND;
  const merged = all.get(isRoom ? key : overflowKey);
  if (!merged) {
    all.set(isRoom ? key : overflowKey, isRoom ? added : { ...added, subject: OTHERS });
    return;
  }
  merged.count += added.count;
  if (merged.parent !== added.parent) merged.parent = undefined;
  if ((added.worst.weight ?? 0) <= (merged.worst.weight ?? 0)) return;
  merged.worst = added.worst;
  merged.caller = added.caller;
}
