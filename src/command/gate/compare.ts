// What a run did that its baseline does not allow, and what the baseline has that the run did not need.
import type { Caller } from '../../contract/event';
import type { Finding } from '../findings/finding';
import { countOf, placeOf } from '../wording';
import { Acceptances } from './acceptances';
import { type Coverage, cover } from './allowances';
import type { AcceptedFinding, AllowedDestination, Baseline } from './baseline';
import { type Destination, nameOf } from './destinations';
import { Reading, type Refolding } from './reading';

/** A run beside its baseline. */
export interface Comparison {
  readonly reading: Reading;
  readonly coverages: readonly Coverage[];
  readonly newFindings: readonly Finding[];
  /** The entries that something in this run matched. */
  readonly needed: ReadonlySet<AllowedDestination | AcceptedFinding>;
}

export function compare(
  baseline: Baseline,
  seen: readonly Destination[],
  findings: readonly Finding[],
  refolding: Refolding,
): Comparison {
  const reading = new Reading(
    seen.flatMap(({ parents }) => [...parents.keys()]),
    refolding,
  );
  const coverages = cover(baseline.destinations, seen, reading);
  const acceptances = new Acceptances(baseline.findings, reading);
  return {
    reading,
    coverages,
    newFindings: findings.filter((finding) => acceptances.of(finding).length === 0),
    needed: new Set([
      ...coverages.flatMap(({ allowances }) => allowances.map(({ entry }) => entry)),
      ...findings.flatMap((finding) => acceptances.of(finding)),
    ]),
  };
}

function at(caller: Caller | undefined, root: string): string {
  return caller ? `, at ${placeOf(caller, root)}` : '';
}

export function describeFinding({ kind, subject, parent, caller }: Finding, root: string): string {
  return `${kind}: ${subject}${parent === undefined ? '' : ` in ${parent}`}${at(caller, root)}`;
}

/** A line for each change that fails the gate. Files are named from `root` on. */
export function describeChanges({ coverages, newFindings }: Comparison, root: string): string[] {
  return [
    ...coverages.flatMap((coverage) => describeExcess(coverage, root)),
    ...newFindings.map((finding) => `New finding ${describeFinding(finding, root)}`),
  ].sort();
}

function describeExcess(coverage: Coverage, root: string): string[] {
  const { name, allowances, destinations } = coverage;
  if (allowances.length === 0)
    return destinations.map((each) => `New destination: ${nameOf(each)}${at(each.caller, root)}`);
  const lines: string[] = [];
  for (const destination of destinations) {
    for (const [owner, caller] of destination.packages) {
      if (!coverage.allowsPackage(owner))
        lines.push(`New calling package: ${owner} calls ${nameOf(destination)}${at(caller, root)}`);
    }
  }
  for (const [parent, { calls, caller }] of coverage.callsByParent()) {
    const budget = coverage.budgetOf(parent);
    if (calls > budget)
      lines.push(
        `More calls: ${parent} made ${countOf(calls, 'call')} to ${name}, where the baseline has ${budget}${at(caller, root)}`,
      );
  }
  return lines;
}
