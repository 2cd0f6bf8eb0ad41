// Writes what a run did into the baseline's text. An entry that needs no change keeps its own text, and its comments.

import type { Finding, FindingKind } from '../findings/finding';
import { Acceptances, entryFor } from './acceptances';
import { type Coverage, patternOf } from './allowances';
import { type AcceptedFinding, type AllowedDestination, BASELINE_VERSION, type Baseline } from './baseline';
import type { Comparison } from './compare';
import type { Destination } from './destinations';
import {
  addPackages,
  type BudgetEdit,
  byText,
  hasComment,
  type Item,
  rewriteList,
  setBudgets,
  toItem,
} from './list-text';
import { escapeRoute, escapeText, joinPatterns, plainTextOf, textPattern } from './patterns';
import { parentSpelling } from './reading';

export const EMPTY_BASELINE = `{\n  "version": ${BASELINE_VERSION},\n  "destinations": [],\n  "findings": []\n}\n`;

/** Which of the entries that the run did not need an update may remove. */
export interface Removable {
  readonly destinations: boolean;
  readonly kinds: readonly FindingKind[];
}

/** `baseline` is `before` as parsed, and `comparison` was made with it. */
export function updateBaseline(
  before: string,
  baseline: Baseline,
  comparison: Comparison,
  removable: Removable,
): string {
  const { needed } = comparison;
  let text = before.replaceAll('\r\n', '\n');
  text = rewriteList(text, 'destinations', baseline.destinations, (items) => {
    const stays = (item: Item<AllowedDestination>): boolean =>
      !removable.destinations || needed.has(item.entry) || isEdited(item) || isEditedDestination(item.entry);
    extendEntries(items, comparison.coverages);
    return [...items.filter(stays), ...newEntries(comparison.coverages)].sort(byKey(destinationKey));
  });
  text = rewriteList(text, 'findings', baseline.findings, (items) => {
    const stays = (item: Item<AcceptedFinding>): boolean =>
      !removable.kinds.includes(item.entry.kind) || needed.has(item.entry) || isEdited(item) || isWide(item.entry);
    return [...items.filter(stays), ...newFindings(comparison)].sort(byKey(findingKey));
  });
  return before.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text;
}

/** The file is sorted, so that the order in which the calls came never shows in it. */
function byKey<Entry>(keyOf: (entry: Entry) => string): (a: Item<Entry>, b: Item<Entry>) => number {
  return (a, b) => byText(keyOf(a.entry), keyOf(b.entry));
}

function destinationKey({ service, route = '', method = '', operation = '' }: AllowedDestination): string {
  return `${service} ${route} ${method} ${operation}`;
}

function findingKey({ kind, subject, parent = '' }: AcceptedFinding): string {
  return `${kind} ${subject} ${parent}`;
}

/** What someone has written by hand stays, even when this run did not need it. */
function isEdited(item: Item<AllowedDestination | AcceptedFinding>): boolean {
  return hasComment(item) || item.entry.reason !== undefined;
}

/** An update writes no wildcard, no method in lower case and no host in capitals, so these are a person's. */
function isEditedDestination(entry: AllowedDestination): boolean {
  const { service, method = '', packages = [], parents = {} } = entry;
  const names = [...packages, ...Object.keys(parents)].map(textPattern);
  const isRespelled = method !== method.toUpperCase() || (service.includes('.') && service !== service.toLowerCase());
  return isRespelled || [patternOf(entry), ...names].some((pattern) => plainTextOf(pattern) === undefined);
}

function isWide({ subject, parent = '' }: AcceptedFinding): boolean {
  return plainTextOf(joinPatterns(textPattern(subject), textPattern(parent))) === undefined;
}

function newEntries(coverages: readonly Coverage[]): Item<AllowedDestination>[] {
  return coverages.flatMap(({ allowances, destinations }) => (allowances.length > 0 ? [] : destinations.map(toEntry)));
}

function toEntry({
  service,
  method,
  route,
  isPath,
  operation,
  packages,
  parents,
}: Destination): Item<AllowedDestination> {
  const budgets = [...parents].map(([name, { calls }]) => [escapeText(name), calls] as const);
  return toItem({
    service: escapeText(service),
    method: escapeText(method),
    route: isPath ? escapeRoute(route) : escapeText(route),
    ...(operation !== undefined && { operation: escapeText(operation) }),
    packages: [...packages.keys()].map(escapeText).sort(byText),
    ...(budgets.length > 0 && { parents: Object.fromEntries(budgets.sort((a, b) => byText(a[0], b[0]))) }),
  });
}

/** What is to be added to one entry. */
interface Extension {
  readonly packages: Set<string>;
  /** By a parent's name: its most calls, or 0 if the file allows those already. */
  readonly budgets: Map<string, number>;
}

/** Adds the new packages and budgets of each known destination to the first entry that covers it. */
function extendEntries(items: readonly Item<AllowedDestination>[], coverages: readonly Coverage[]): void {
  const extensions = new Map<Item<AllowedDestination>, Extension>();
  for (const coverage of coverages) {
    const item = items[coverage.allowances[0]?.position ?? -1];
    if (!item) continue;
    const { packages, budgets } = extensions.get(item) ?? { packages: new Set(), budgets: new Map() };
    extensions.set(item, { packages, budgets });
    for (const destination of coverage.destinations)
      for (const name of destination.packages.keys()) if (!coverage.allowsPackage(name)) packages.add(escapeText(name));
    for (const [parent, { calls }] of coverage.callsByParent())
      budgets.set(parent, Math.max(budgets.get(parent) ?? 0, calls > coverage.budgetOf(parent) ? calls : 0));
  }
  for (const [item, { packages, budgets }] of extensions) {
    addPackages(item, [...packages]);
    setBudgets(item, budgetEdits(item.entry, budgets));
  }
}

/** A parent keeps the key that it has, in its spelling. Only a `GET /*` of 0.2.0 gains the backslash that it lacks. */
function budgetEdits(entry: AllowedDestination, budgets: ReadonlyMap<string, number>): Map<string, BudgetEdit> {
  const written = new Map(Object.entries(entry.parents ?? {}).map((pair) => [parentSpelling(pair[0]), pair]));
  const edits = new Map<string, BudgetEdit>();
  for (const [parent, needed] of budgets) {
    const spelling = parentSpelling(parent);
    const escaped = written.get(escapeText(spelling));
    const [key, calls] = escaped ?? written.get(spelling) ?? [parent, 0];
    const name = escaped ? key : escapeText(key);
    const lacksBackslash = !escaped && written.has(spelling);
    if (needed > 0 || lacksBackslash) edits.set(key, { name, calls: Math.max(calls, needed) });
  }
  return edits;
}

function newFindings({ newFindings: findings, reading }: Comparison): Item<AcceptedFinding>[] {
  const pairs = findings.flatMap((finding): [Finding, AcceptedFinding][] => {
    const entry = entryFor(finding);
    return entry ? [[finding, entry]] : [];
  });
  // Findings at two lines can need the same entry, and an entry with no parent accepts those that have one.
  const added = new Acceptances([], reading);
  const items: Item<AcceptedFinding>[] = [];
  for (const [finding, entry] of pairs.sort((a, b) => byText(findingKey(a[1]), findingKey(b[1])))) {
    if (added.of(finding).length > 0) continue;
    added.add(entry);
    items.push(toItem(entry));
  }
  return items;
}
