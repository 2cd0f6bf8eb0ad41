import type { Caller } from '../../contract/event';
import { type Call, subjectOf } from '../analysis/call';
import type { Parents } from '../analysis/parents';
import type { Places } from '../analysis/places';
import type { Repeat } from '../analysis/retries';
import { wordingOf } from './advice';
import { noKeepAlive, poolWait, staleConnection } from './connections';
import { type Case, type Detector, type Finding, type FindingKind, KINDS } from './finding';
import { nPlusOne, repeatedGet } from './repeats';
import { badRetries } from './retries';
import { singleCalls, unreadCase } from './single-call';

const MAX_OF_A_KIND = 100;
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

interface Merged {
  readonly subject: string;
  worst: Case;
  caller: Caller | undefined;
  parent: string | undefined;
  count: number;
}

/** Runs every detector, and merges their cases into findings. */
export class Findings {
  readonly #detectors: readonly Detector[];
  readonly #byKind = new Map(KINDS.map((kind) => [kind, new Map<string, Merged>()]));

  constructor(
    private readonly parents: Parents,
    private readonly places: Places,
  ) {
    const detectors = [singleCalls, badRetries, staleConnection, poolWait, repeatedGet, noKeepAlive];
    this.#detectors = [...detectors.map((make) => make(this.#onCase)), nPlusOne(this.#onCase, places)];
  }

  add(call: Call, repeat: Repeat | undefined): void {
    for (const detector of this.#detectors) detector.add(call, repeat);
  }

  /** For a call that had completed when it turned out that nobody read it. */
  addUnread(call: Call): void {
    this.#onCase(unreadCase(call, call.duration));
    for (const detector of this.#detectors) detector.addUnread?.(call);
  }

  finish(): void {
    for (const detector of this.#detectors) detector.finish?.();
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
          subject,
          ...(parent !== undefined && { parent }),
          evidence: worst.evidence,
          count,
          ...(caller && { caller }),
        })),
    );
  }

  readonly #onCase = (found: Case): void => {
    const { parent } = found.call;
    if (parent && OF_A_PLACE.has(found.kind)) this.parents.whenNamed(parent, found, (name) => this.#merge(found, name));
    else this.#merge(found, parent?.name);
  };

  #merge(found: Case, parent: string | undefined): void {
    const all = this.#byKind.get(found.kind) as Map<string, Merged>;
    const caller = found.caller ?? this.places.lineOf(found.call.caller);
    const subject = found.subject ?? subjectOf(found.call);
    const own = OF_A_PLACE.has(found.kind) ? `${subject} ${parent} ${caller?.file}:${caller?.line}` : subject;
    const isRoom = all.has(own) || all.size < MAX_OF_A_KIND;
    const key = isRoom ? own : '(others)';
    const merged = all.get(key) ?? { subject: isRoom ? subject : key, worst: found, caller, parent, count: 0 };
    merged.count += found.count ?? 1;
    if (merged.parent !== parent) merged.parent = undefined;
    if ((found.weight ?? 0) > (merged.worst.weight ?? 0)) Object.assign(merged, { worst: found, caller });
    all.set(key, merged);
  }
}
