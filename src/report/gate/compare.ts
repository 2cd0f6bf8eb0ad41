// What a run did that its baseline does not allow.
import type { Caller } from '../../contract/event';
import type { Destination } from '../analysis/destinations';
import type { Finding } from '../findings/finding';
import { countOf, placeOf } from '../wording';
import {
  type AllowedDestination,
  accepts,
  allowsPackage,
  type Baseline,
  budgetOf,
  covers,
  toAccepted,
} from './baseline';
import type { Verdict } from './verdict';

const MAX_GONE = 10;

function nameOf({ service, method = '', route = '', operation = '' }: Destination | AllowedDestination): string {
  return `${method} ${service}${route} ${operation}`.trim();
}

function at(caller: Caller | undefined, root: string): string {
  return caller ? `, at ${placeOf(caller, root)}` : '';
}

export function describeFinding({ kind, subject, parent, caller }: Finding, root: string): string {
  return `${kind}: ${subject}${parent === undefined ? '' : ` in ${parent}`}${at(caller, root)}`;
}

export function compare(
  baseline: Baseline,
  seen: readonly Destination[],
  findings: readonly Finding[],
  root: string,
): Verdict {
  const failures: string[] = [];
  for (const destination of seen) {
    const name = nameOf(destination);
    const entries = baseline.destinations.filter((entry) => covers(entry, destination));
    if (entries.length === 0) {
      failures.push(`New destination: ${name}${at(destination.caller, root)}`);
      continue;
    }
    for (const [owner, caller] of destination.packages) {
      if (!allowsPackage(entries, owner))
        failures.push(`New calling package: ${owner} calls ${name}${at(caller, root)}`);
    }
    for (const [parent, { calls, caller }] of destination.parents) {
      const budget = budgetOf(entries, parent);
      if (calls > budget)
        failures.push(
          `More calls: ${parent} made ${countOf(calls, 'call')} to ${name}, where the baseline has ${budget}${at(caller, root)}`,
        );
    }
  }
  for (const finding of findings) {
    if (!baseline.findings.some((entry) => accepts(entry, toAccepted(finding))))
      failures.push(`New finding ${describeFinding(finding, root)}`);
  }
  return { failures: failures.sort(), notes: [] };
}

/** It fails nothing, so that a part of a suite can run alone. */
export function describeGone(baseline: Baseline, seen: readonly Destination[], findings: readonly Finding[]): string[] {
  const gone = [
    ...baseline.destinations
      .filter((entry) => !seen.some((destination) => covers(entry, destination)))
      .map((entry) => `Not called in this run: ${nameOf(entry)}`),
    ...baseline.findings
      .filter((entry) => !findings.some((finding) => accepts(entry, toAccepted(finding))))
      .map(({ kind, subject }) => `Not found in this run: ${kind}: ${subject}`),
  ];
  return gone.length > MAX_GONE
    ? [...gone.slice(0, MAX_GONE), `And ${gone.length - MAX_GONE} more that this run did not have.`]
    : gone;
}
