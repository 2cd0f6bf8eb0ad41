import type { Caller, Draft } from '../../contract/event';
import type { WordRoutes } from '../aggregate/word-routes';
import { asideOf } from '../resolve/aside';
import { type ResolvedEvent, unjoinedCall } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { subjectOf } from '../resolve/names';
import type { Selection } from '../select/selection';
import { wordingOf } from './advice';
import type { ReportedCall } from './call';
import { noKeepAlive, poolWait, staleConnection } from './connections';
import { type Case, type Detector, type Finding, type FindingKind, KINDS } from './finding';
import { LoneCalls, type RouteOwner } from './lone-calls';
import { nPlusOne } from './n-plus-one';
import { Places } from './places';
import { repeatedGet } from './repeated-get';
import { Resends } from './resends';
import { judgeResend, retriesWithinCalls } from './retries';
import { singleCalls, unreadCase } from './single-call';
import { Units } from './units';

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
export class Findings implements Consumer {
  readonly #ofCode: readonly Detector[];
  readonly #ofConnections: readonly Detector[];
  readonly #byKind = new Map(KINDS.map((kind) => [kind, new Map<string, Merged>()]));
  /** A run's cases so far. They wait until its name is final. */
  readonly #unnamed = new Map<ParentRun, Map<string, Merged>>();
  readonly #owners = new Map<ParentRun, RouteOwner>();
  readonly #places = new Places();
  readonly #units = new Units();
  readonly #resends = new Resends((resend) => judgeResend(resend, this.#onCase));
  readonly #loneCalls = new LoneCalls((call) => {
    this.#resends.noteSuccess(call);
    this.#compare(call, false);
  });

  /** Detectors see every call, since one that is not selected may show that another is no fault. The selection is of cases. */
  constructor(private readonly selection: Selection) {
    this.#ofCode = [singleCalls, retriesWithinCalls, repeatedGet, nPlusOne].map((make) => make(this.#onCase));
    this.#ofConnections = [staleConnection, poolWait, noKeepAlive].map((make) => make(this.#onCase));
  }

  addEvent(event: ResolvedEvent, run: ParentRun | undefined): void {
    const call = this.#describe(event, run);
    const isLone = run && call.unit && this.#loneCalls.setAside(call, this.#ownerOf(run));
    for (const detector of this.#ofCode) detector.add?.(call);
    if (!call.mocked) for (const detector of this.#ofConnections) detector.add?.(call);
    if (!isLone) this.#compare(call, this.#resends.add(call));
  }

  addUnread(event: ResolvedEvent, run: ParentRun | undefined): void {
    const call = this.#describe(event, run);
    this.#onCase(unreadCase(call, call.duration));
    for (const detector of this.#ofConnections) detector.addUnread?.(call);
  }

  endRun(run: ParentRun): void {
    this.#owners.delete(run);
    for (const merged of this.#unnamed.get(run)?.values() ?? []) this.#add({ ...merged, parent: run.name });
    this.#unnamed.delete(run);
  }

  advance(time: number): void {
    if (Number.isFinite(time)) return;
    this.#resends.finish();
    for (const detector of [...this.#ofCode, ...this.#ofConnections]) detector.finish?.();
    for (const run of this.#unnamed.keys()) this.endRun(run);
  }

  /** The gravest kind first, and within it the largest count. `words` folds the routes that it shows. */
  list(_words: WordRoutes): Finding[] {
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
    if (!this.selection.isAll && !this.selection.accepts(unjoinedCall(call, call.run))) return;
    const parent = call.isLate ? undefined : call.run;
    const merged = { subject, worst: found, caller, parent: parent?.name, count };
    if (!parent || parent.ending || !OF_A_PLACE.has(kind)) this.#add(merged);
    else mergeInto(this.#casesOf(parent), `${kind} ${keyOf(merged)}`, merged, `${kind} ${OTHERS}`);
  };

  /** One parent may have any number of cases, so they are merged while they wait. */
  #casesOf(run: ParentRun): Map<string, Merged> {
    const cases = this.#unnamed.get(run) ?? new Map<string, Merged>();
    this.#unnamed.set(run, cases);
    return cases;
  }

  #describe(event: ResolvedEvent, run: ParentRun | undefined): ReportedCall {
    const call = event as Draft<ReportedCall>;
    call.run = run;
    call.place = this.#places.of(call.stack);
    call.unit = call.isLate ? undefined : this.#units.of(call, call.process, call.place);
    return call;
  }

  #ownerOf(run: ParentRun): RouteOwner {
    const owner = this.#owners.get(run) ?? { routes: [], run };
    this.#owners.set(run, owner);
    return owner;
  }

  #compare(call: ReportedCall, mayBeRetry: boolean): void {
    for (const detector of this.#ofCode) detector.compare?.(call, mayBeRetry);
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
