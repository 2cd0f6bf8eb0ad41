// The gate's decisions: whether a run passes, and what an update writes. No file is touched here.
import { type Finding, type FindingKind, KINDS, TIMING_KINDS } from '../findings/finding';
import { countOf } from '../wording';
import { entryFor } from './acceptances';
import type { Coverage } from './allowances';
import {
  type AcceptedFinding,
  type AllowedDestination,
  BASELINE_VERSION,
  type Baseline,
  parseBaseline,
} from './baseline';
import { type Comparison, compare, describeChanges, describeFinding } from './compare';
import { nameOf, type SeenCalls } from './destination';
import type { Refolding } from './reading';
import type { TaskCache } from './task-caches';
import { EMPTY_BASELINE, updateBaseline } from './update';
import type { Verdict } from './verdict';
import { blindnessOf, describeSeen, describeUncounted, MAY_BE_HIDDEN, type Visibility } from './visibility';

const MAX_UNNEEDED = 10;
/** The others rest on timing, and could fail on one machine the tests that pass on another. */
const STEADY_KINDS = KINDS.filter((kind) => !TIMING_KINDS.includes(kind));

/** What the gate knows of a run. */
export interface Observed extends SeenCalls {
  readonly findings: readonly Finding[];
  readonly visibility: Visibility;
  /** False after a command that failed, whose calls may be only some of its usual ones. */
  readonly hasSucceeded: boolean;
  readonly cache: TaskCache | undefined;
}

export interface GateSettings {
  /** The kinds that `--fail-on` names, if it was given. */
  readonly failOn: readonly FindingKind[] | undefined;
  readonly onlyAdds: boolean;
  /** Files are named from this folder on. */
  readonly root: string;
  readonly refolding: Refolding;
}

function verdictOf(observed: Observed, seen: string, failures: readonly string[], notes: readonly string[]): Verdict {
  const { causes, warnings } = blindnessOf(observed.visibility, observed.counts);
  const incomplete = incompletenessOf(observed);
  const isBlind = causes.length > 0;
  const isSilenceUnexplained = observed.counts.judged === 0 && observed.hasSucceeded && !isBlind;
  return {
    failures: [...causes, ...failures],
    ...(isBlind && { blind: true }),
    ...(incomplete && (!isBlind || !observed.hasSucceeded) && { incomplete }),
    notes: [seen, ...warnings, ...(isSilenceUnexplained ? [MAY_BE_HIDDEN] : []), ...notes],
  };
}

function incompletenessOf({ hasSucceeded, visibility, counts }: Observed): Verdict['incomplete'] {
  if (!hasSucceeded) return 'command-failed';
  if (visibility.gaps.length + visibility.unseenMocks.length > 0) return 'partly-blind';
  return counts.judged === 0 ? 'no-calls' : undefined;
}

/** A cache leaves no sign of what it has served, but for the destinations that were then not called. */
function withCacheAsGap(observed: Observed, baseline: Baseline, { needed }: Comparison): Observed {
  const { cache, visibility } = observed;
  if (!cache || baseline.destinations.every((entry) => needed.has(entry))) return observed;
  const gap = `Some tests may have come from the cache of ${cache.runner}, and made no call. To run all, use ${cache.setting}.`;
  return { ...observed, visibility: { ...visibility, gaps: [...visibility.gaps, gap] } };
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
  const failures = ofKinds(observed.findings, failOn).map(
    (finding) => `Finding ${describeFinding(finding, observed, root)}`,
  );
  return verdictOf(observed, describeSeen(observed.counts, undefined), failures, []);
}

/** `offer` holds the command that adds the changes to the baseline. */
export function judgeAgainst(
  baseline: Baseline,
  observed: Observed,
  { failOn: kinds = STEADY_KINDS, root, refolding }: GateSettings,
  offer: Pick<Verdict, 'accept' | 'acceptElsewhere'>,
): Verdict {
  const comparison = compare(baseline, observed, ofKinds(observed.findings, kinds), refolding);
  const { coverages, excusedFindings } = comparison;
  const changes = describeChanges(comparison, observed, root);
  const lacking = coverages.filter(lacksBudget).length;
  const notes = [
    coverages.some(isNewBesideManyWords) &&
      'Some new routes differ only in a word. If that word is an id, write :name for it in the baseline.',
    describeUncounted(observed.counts),
    lacking > 0 &&
      `Counts are not checked for ${countOf(lacking, 'destination')}, where the baseline has no budget yet. An update adds it.`,
    ...excusedFindings.map(
      (finding) =>
        `Passed, because the baseline is from an earlier release: ${describeFinding(finding, observed, root)}`,
    ),
    ...describeUnneeded(baseline, comparison, kinds),
  ].filter((note) => typeof note === 'string');
  const seen = describeSeenOf(baseline, comparison, observed);
  const verdict = verdictOf(withCacheAsGap(observed, baseline, comparison), seen, changes, notes);
  return changes.length > 0 ? { ...verdict, ...offer } : verdict;
}

function isNewBesideManyWords({ allowances, destinations }: Coverage): boolean {
  return allowances.length === 0 && destinations.some(({ route, shownRoute }) => route !== shownRoute);
}

function lacksBudget(coverage: Coverage): boolean {
  return (
    coverage.allowances.length > 0 && coverage.mostCalls().some(({ run }) => coverage.budgetOf(run.work) === undefined)
  );
}

function nameOfEntry(entry: AllowedDestination | AcceptedFinding): string {
  return 'kind' in entry ? `${entry.kind}: ${entry.subject}` : nameOf(entry);
}

/** It fails nothing, so that a part of a suite can run alone. */
function describeUnneeded(baseline: Baseline, { needed }: Comparison, kinds: readonly FindingKind[]): string[] {
  const entries = [...baseline.destinations, ...baseline.findings.filter(({ kind }) => kinds.includes(kind))].filter(
    (entry) => !needed.has(entry),
  );
  const lines = entries
    .slice(0, MAX_UNNEEDED)
    .map((entry) => `Not ${'kind' in entry ? 'found' : 'called'} in this run: ${nameOfEntry(entry)}`);
  if (entries.length <= MAX_UNNEEDED) return lines;
  return [...lines, `And ${entries.length - MAX_UNNEEDED} more that this run did not have.`];
}

export interface Update {
  readonly verdict: Verdict;
  /** The file's new text. Absent if the file is to stay as it is. */
  readonly text?: string;
}

/** `before` is the text of `file`, if there is one. */
export function planUpdate(
  { file, before }: { readonly file: string; readonly before: string | undefined },
  run: Observed,
  { failOn = [], onlyAdds, root, refolding }: GateSettings,
): Update {
  const baseline = parseBaseline(before ?? EMPTY_BASELINE);
  const findings = ofKinds(run.findings, [...STEADY_KINDS, ...failOn]);
  // The file is written in today's version, so it must hold all that an earlier one is excused from.
  const comparison = compare({ ...baseline, version: BASELINE_VERSION }, run, findings, refolding);
  const observed = withCacheAsGap(run, baseline, comparison);
  const { counts } = observed;
  const seen = before === undefined ? describeSeen(counts, undefined) : describeSeenOf(baseline, comparison, observed);
  if (!observed.hasSucceeded)
    return { verdict: verdictOf(observed, seen, [`The command failed, so ${file} was not written.`], []) };
  const { causes, warnings } = blindnessOf(observed.visibility, counts);
  const sawNothing = counts.judged === 0;
  if (sawNothing && causes.length > 0) return { verdict: verdictOf(observed, seen, [], [`${file} was not written.`]) };

  // An entry that this run did not need may be for a call that it could not see.
  const sawAll = !sawNothing && causes.length + warnings.length === 0;
  const removes = sawAll && !onlyAdds;
  // A finding that rests on timing may be back in the next run.
  const removable = { destinations: removes, kinds: removes ? STEADY_KINDS : [] };
  const { text, removed } = updateBaseline(before ?? EMPTY_BASELINE, baseline, comparison, removable);
  const notes = [
    describeUncounted(counts),
    text === before ? `${file} is up to date.` : `Wrote ${file}.`,
    ...removed.map((entry) => `Removed: ${nameOfEntry(entry)}`),
    !sawAll &&
      describeUnneeded(baseline, comparison, STEADY_KINDS).length > 0 &&
      `Nothing was removed, because this run ${sawNothing ? 'saw no call' : 'may not have seen every call'}.`,
    ...comparison.newFindings
      .filter((finding) => entryFor(finding) === undefined)
      .map(
        (finding) =>
          `Too many findings to list, ${describeFinding(finding, observed, root)}. Accept them with a * in a subject.`,
      ),
  ].filter((note) => typeof note === 'string');
  return { verdict: verdictOf(observed, seen, [], notes), ...(text !== before && { text }) };
}
