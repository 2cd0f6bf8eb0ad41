import type { LoggedEvent } from '../parse';
import { serviceOf } from '../summary';
import { noKeepAlive } from './connections';
import { type Case, type Detector, type Finding, type FindingKind, WORDING } from './finding';
import { nPlusOne, repeatedGet } from './repeats';
import { retries } from './retries';
import { secretOverHttp, unfinished } from './single-call';

const MAX_SUBJECTS = 100;

interface Merged {
  worst: Case;
  count: number;
}

/** Runs every detector, and merges their cases into one finding for each kind and subject. */
export class Findings {
  readonly #detectors: readonly Detector[] = [
    secretOverHttp,
    retries(),
    unfinished,
    nPlusOne(),
    repeatedGet(),
    noKeepAlive(),
  ];
  readonly #byKind = new Map((Object.keys(WORDING) as FindingKind[]).map((kind) => [kind, new Map<string, Merged>()]));

  add(event: LoggedEvent): void {
    for (const detect of this.#detectors) detect(event, this.#merge);
  }

  /** The gravest kind first, and within it the largest count. */
  list(): Finding[] {
    return [...this.#byKind].flatMap(([kind, subjects]) =>
      [...subjects]
        .sort((a, b) => b[1].count - a[1].count)
        .map(([subject, { worst, count }]) => ({
          kind,
          ...WORDING[kind],
          subject,
          evidence: worst.evidence,
          count,
          ...(worst.event.caller && { caller: worst.event.caller }),
        })),
    );
  }

  readonly #merge = (found: Case): void => {
    const subjects = this.#byKind.get(found.kind) as Map<string, Merged>;
    const { event } = found;
    const named = found.subject ?? `${event.method ?? ''} ${serviceOf(event)}${event.route ?? ''}`.trim();
    const subject = subjects.has(named) || subjects.size < MAX_SUBJECTS ? named : '(others)';
    const merged = subjects.get(subject) ?? { worst: found, count: 0 };
    merged.count += found.count ?? 1;
    if ((found.weight ?? 0) > (merged.worst.weight ?? 0)) merged.worst = found;
    subjects.set(subject, merged);
  };
}
