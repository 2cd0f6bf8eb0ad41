// Which entries of the baseline accept each finding of a run.
import type { Finding } from '../findings/finding';
import type { AcceptedFinding } from './baseline';
import { escapeText, joinPatterns, joinTexts, PatternSet, routePattern, textPattern } from './patterns';
import { type Reading, subjectSpelling, withRoute } from './reading';

/** The subject under which the report puts the findings of a kind that has too many. It could be about anything. */
const OTHERS = '(others)';

/** A finding about an origin is accepted on any port and in any parent, because a test's server has another port each time. */
function lasting({ kind, subject, parent }: Finding): AcceptedFinding {
  if (/^\w+:\/\//.test(subject)) return { kind, subject: subject.replace(/:\d+$/, '') };
  return { kind, subject, ...(parent !== undefined && { parent }) };
}

/** The entry that accepts this finding and no other, if there can be one. */
export function entryFor(finding: Finding): AcceptedFinding | undefined {
  const { kind, subject, parent } = lasting(finding);
  if (subject === OTHERS) return undefined;
  return { kind, subject: escapeText(subject), ...(parent !== undefined && { parent: escapeText(parent) }) };
}

export class Acceptances {
  readonly #index = new PatternSet<AcceptedFinding>();

  constructor(
    entries: readonly AcceptedFinding[],
    private readonly reading: Reading,
  ) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: AcceptedFinding): void {
    if (entry.subject === OTHERS) return;
    // An entry that names no parent accepts the finding in any.
    const { kind, subject, parent = '*' } = entry;
    const renamed = this.reading.renamedParent(parent);
    const parents = [this.reading.parentPattern(parent), ...(renamed === undefined ? [] : [textPattern(renamed)])];
    for (const spelling of new Set([subject, withRoute(subject, this.reading.currentRoute)]))
      for (const pattern of parents)
        this.#index.add(joinPatterns([kind], routePattern(subjectSpelling(spelling)), pattern), entry);
  }

  /** The entries that accept it. */
  of(finding: Finding): AcceptedFinding[] {
    const { kind, subject, parent = '' } = lasting(finding);
    const [standIns = []] = this.reading.standInsOf(parent);
    const names = [...this.reading.namesOf(parent), ...standIns];
    return this.reading
      .spellingsOf(subject, withRoute)
      .flatMap((spelling) =>
        names.flatMap((name) => this.#index.matching(joinTexts(kind, subjectSpelling(spelling), name))),
      );
  }
}
