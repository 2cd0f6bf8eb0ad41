// The gate's decisions: whether a run passes, and what an update writes. No file is touched here.

import { type Finding, type FindingKind, KINDS, TIMING_KINDS } from '../findings/finding';
import { entryFor } from './acceptances';
import { type Baseline, parseBaseline } from './baseline';
import { type Comparison, compare, describeChanges, describeFinding } from './compare';
import { type CallCounts, type Destination, nameOf } from './destinations';
import type { Refolding } from './reading';
import { EMPTY_BASELINE, updateBaseline } from './update';
import type { Verdict } from './verdict';
import { blindnessOf, describeSeen, type Visibility } from './visibility';

const MAX_UNNEEDED = 10;
/** The others rest on timing, and could fail on one machine the tests that pass on another. */
const STEADY_KINDS = KINDS.filter((kind) => !TIMING_KINDS.includes(kind));

/** What the gate knows of a run. */
export interface Observed {
  readonly destinations: readonly Destination[];
  readonly findings: readonly Finding[];
  readonly counts: CallCounts;
  readonly visibility: Visibility;
}

export interface GateSettings {
  /** The kinds that `--fail-on` names, if it was given. */
  readonly failOn: readonly FindingKind[] | undefined;
  /** Files are named from this folder on. */
  readonly root: string;
  readonly refolding: Refolding;
}

function verdictOf(observed: Observed, seen: string, failures: readonly string[], notes: readonly string[]): Verdict {
  const { causes, warnings } = blindnessOf(observed.visibility, observed.counts);
  return {
    failures: [...causes, ...failures],
    ...(causes.length > 0 && { blind: true }),
    notes: [seen, ...warnings, ...notes],
  };
}

function ofKinds(findings: readonly Finding[], kinds: readonly FindingKind[]): Finding[] {
  return findings.filter(({ kind }) => kinds.includes(kind));
}

function describeSeenOf(baseline: Baseline, { needed }: Comparison, { counts }: Observed): string {
  const called = baseline.destinations.filter((entry) => needed.has(entry)).length;
  return describeSeen(counts, { called, listed: baseline.destinations.length });
}

/** For `--fail-on` with no baseline. */
export function judgeFindings(observed: Observed, { failOn = [], root }: GateSettings): Verdict {
  const failures = ofKinds(observed.findings, failOn).map((finding) => `Finding ${describeFinding(finding, root)}`);
  return verdictOf(observed, describeSeen(observed.counts, undefined), failures, []);
}

/** `accept` is the command that updates the baseline. */
export function judgeAgainst(baseline: Baseline, observed: Observed, settings: GateSettings, accept: string): Verdict {
  const { failOn: kinds = STEADY_KINDS, root, refolding } = settings;
  const comparison = compare(baseline, observed.destinations, ofKinds(observed.findings, kinds), refolding);
  const changes = describeChanges(comparison, root);
  const notes = describeUnneeded(baseline, comparison, kinds);
  if (comparison.coverages.some(isNewBesideManyWords))
    notes.unshift('Some new routes differ only in a word. If that word is an id, write :name for it in the baseline.');
  const verdict = verdictOf(observed, describeSeenOf(baseline, comparison, observed), changes, notes);
  return changes.length > 0 ? { ...verdict, accept } : verdict;
}

function isNewBesideManyWords({ allowances, destinations }: Comparison['coverages'][number]): boolean {
  return allowances.length === 0 && destinations.some(({ route, shownRoute }) => route !== shownRoute);
}

/** It fails nothing, so that a part of a suite can run alone. */
function describeUnneeded(baseline: Baseline, { needed }: Comparison, kinds: readonly FindingKind[]): string[] {
  const lines = [
    ...baseline.destinations
      .filter((entry) => !needed.has(entry))
      .map((entry) => `Not called in this run: ${nameOf(entry)}`),
    ...baseline.findings
      .filter((entry) => kinds.includes(entry.kind) && !needed.has(entry))
      .map(({ kind, subject }) => `Not found in this run: ${kind}: ${subject}`),
  ];
  if (lines.length <= MAX_UNNEEDED) return lines;
  return [...lines.slice(0, MAX_UNNEEDED), `And ${lines.length - MAX_UNNEEDED} more that this run did not have.`];
}

export interface Update {
  readonly verdict: Verdict;
  /** The file's new text. Absent if the file is to stay as it is. */
  readonly text?: string;
}

/**
 * `before` is the text of `file`, if there is one. `hasSucceeded` is false after a command that failed, whose calls
 * may be only some of its usual ones.
 */
export function planUpdate(
  { file, before }: { readonly file: string; readonly before: string | undefined },
  observed: Observed,
  { failOn = [], root, refolding }: GateSettings,
  hasSucceeded: boolean,
): Update {
  const baseline = parseBaseline(before ?? EMPTY_BASELINE);
  const kinds = [...STEADY_KINDS, ...failOn];
  const comparison = compare(baseline, observed.destinations, ofKinds(observed.findings, kinds), refolding);
  const seen =
    before === undefined ? describeSeen(observed.counts, undefined) : describeSeenOf(baseline, comparison, observed);
  if (!hasSucceeded)
    return { verdict: verdictOf(observed, seen, [`The command failed, so ${file} was not written.`], []) };
  const { causes, warnings } = blindnessOf(observed.visibility, observed.counts);
  const sawNothing = observed.counts.judged === 0;
  if (sawNothing && causes.length > 0) return { verdict: verdictOf(observed, seen, [], [`${file} was not written.`]) };

  // An entry that this run did not need may be for a call that it could not see.
  const sawAll = !sawNothing && causes.length + warnings.length === 0;
  // A finding that rests on timing may be back in the next run.
  const removable = { destinations: sawAll, kinds: sawAll ? STEADY_KINDS : [] };
  const text = updateBaseline(before ?? EMPTY_BASELINE, baseline, comparison, removable);
  const notes = [text === before ? `${file} is up to date.` : `Wrote ${file}.`];
  if (!sawAll && describeUnneeded(baseline, comparison, STEADY_KINDS).length > 0)
    notes.push(`Nothing was removed, because this run ${sawNothing ? 'saw no call' : 'may not have seen every call'}.`);
  const unlisted = comparison.newFindings
    .filter((finding) => entryFor(finding) === undefined)
    .map(
      (finding) => `Too many findings to list, ${describeFinding(finding, root)}. Accept them with a * in a subject.`,
    );
  return { verdict: verdictOf(observed, seen, [], [...notes, ...unlisted]), ...(text !== before && { text }) };
}
