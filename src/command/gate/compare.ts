// What a run did that its baseline does not allow, and what the baseline has that the run did not need.
import type { Finding } from '../findings/finding';
import { countOf } from '../wording';
import { Acceptances } from './acceptances';
import { type Coverage, cover } from './allowances';
import type { AcceptedFinding, AllowedDestination, Baseline } from './baseline';
import { type CallsMade, nameOf, type SeenCalls, TEST } from './destination';
import { at, describeOrigin, describeTest } from './origin-text';
import { Reading, type Refolding } from './reading';
import { isNewlyFolded, isNewOperation } from './version-1';

/** A run beside its baseline. */
export interface Comparison {
  readonly reading: Reading;
  readonly coverages: readonly Coverage[];
  readonly newFindings: readonly Finding[];
  /** Findings that a baseline of version 1 lacks, and that its release could not have found in the same code. */
  readonly excusedFindings: readonly Finding[];
  /** The entries that something in this run matched. */
  readonly needed: ReadonlySet<AllowedDestination | AcceptedFinding>;
}

export function compare(
  baseline: Baseline,
  seen: SeenCalls,
  findings: readonly Finding[],
  refolding: Refolding,
): Comparison {
  const reading = new Reading(baseline, seen.parents, refolding);
  const coverages = cover(baseline.destinations, seen.destinations, reading);
  const acceptances = new Acceptances(baseline.findings, reading);
  const needed = new Set<AllowedDestination | AcceptedFinding>(findings.flatMap((finding) => acceptances.of(finding)));
  const uncountedParents = new Set<unknown>();
  for (const coverage of coverages) {
    for (const { entry } of coverage.allowances) needed.add(entry);
    if (!reading.isVersion1 || coverage.allowances.length === 0) continue;
    for (const { run } of coverage.mostCalls())
      if (coverage.budgetOf(run.work) === undefined) uncountedParents.add(run.work);
  }
  const isExcused = ({ subject, parent }: Finding): boolean =>
    reading.isVersion1 &&
    (isNewlyFolded(subject) || isNewOperation(/^\S+ \S+ (.+)/.exec(subject)?.[1]) || uncountedParents.has(parent));
  const unaccepted = findings.filter((finding) => acceptances.of(finding).length === 0);
  return {
    reading,
    coverages,
    newFindings: unaccepted.filter((finding) => !isExcused(finding)),
    excusedFindings: unaccepted.filter(isExcused),
    needed,
  };
}

/** Files are named from `root` on. */
export function describeFinding(finding: Finding, { byName }: SeenCalls, root: string): string {
  const { kind, subject, parent, caller } = finding;
  // The test that made the most calls is the one with the loop.
  const origin = byName.get(subject)?.most.find(({ run }) => run.work === (parent ?? TEST))?.origin;
  const isInBundle = caller?.package !== undefined && caller.file.includes('node_modules');
  const isBetter = origin && (isInBundle || (caller !== undefined && caller.file === origin.testFile));
  const place = isBetter ? describeOrigin(origin, root) : isInBundle ? `, by ${caller.package}` : at(caller, root);
  return `${kind}: ${subject}${parent === undefined ? '' : ` in ${parent}`}${place}`;
}

/** A line for each change that fails the gate. */
export function describeChanges(comparison: Comparison, seen: SeenCalls, root: string): string[] {
  const { coverages, newFindings, reading } = comparison;
  return [
    ...coverages.flatMap((coverage) => describeExcess(coverage, reading, root)),
    ...newFindings.map((finding) => `New finding ${describeFinding(finding, seen, root)}`),
  ].sort();
}

function describeExcess(coverage: Coverage, reading: Reading, root: string): string[] {
  const { allowances, destinations } = coverage;
  if (allowances.length === 0)
    return destinations.map((each) => `New destination: ${nameOf(each)}${describeOrigin(each.origin, root)}`);
  const lines: string[] = [];
  for (const destination of destinations) {
    for (const { name, isIndirect, origin } of destination.packages) {
      // Version 1 lists only the package that is nearest to the client.
      if (coverage.allowsPackage(name) || (isIndirect && reading.isVersion1)) continue;
      lines.push(`New calling package: ${name} calls ${nameOf(destination)}${describeOrigin(origin, root)}`);
    }
  }
  for (const made of coverage.mostCalls()) {
    const budget = coverage.budgetOf(made.run.work);
    if (budget !== undefined && made.calls > budget) lines.push(describeMoreCalls(made, coverage.name, budget, root));
  }
  return lines;
}

function describeMoreCalls(
  { run: { work }, calls, origin }: CallsMade,
  name: string,
  budget: number,
  root: string,
): string {
  const maker = typeof work === 'string' ? work : work === TEST ? describeTest(origin, root) : 'a script';
  const place = describeOrigin(origin, root, work === TEST);
  return `More calls: ${maker} made ${countOf(calls, 'call')} to ${name}, where the baseline has ${budget}${place}`;
}
