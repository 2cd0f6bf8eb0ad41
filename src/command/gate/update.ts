// Writes what a run did into the baseline's text. An entry that needs no change keeps its own text, and its comments.
import { parse } from 'jsonc-parser';
import type { Finding, FindingKind } from '../findings/finding';
import { Acceptances, entryFor } from './acceptances';
import { budgetKeyOf, type Coverage, patternOf } from './allowances';
import { type AcceptedFinding, type AllowedDestination, BASELINE_VERSION, type Baseline } from './baseline';
import type { Comparison } from './compare';
import type { Destination, Work } from './destination';
import { entryText } from './entry-text';
import {
  addPackages,
  type BudgetEdit,
  byText,
  hasComment,
  holdsComment,
  type Item,
  rewriteList,
  setBudgets,
  setNumber,
  setVersion,
  toItem,
} from './list-text';
import { escapeRoute, escapeText, joinPatterns, plainTextOf, textPattern } from './patterns';
import { parentSpelling } from './reading';

type Entry = AllowedDestination | AcceptedFinding;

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
): { readonly text: string; readonly removed: readonly Entry[] } {
  const { needed } = comparison;
  const isUpgrade = baseline.version < BASELINE_VERSION;
  const removed: Entry[] = [];
  const keep = <Kept extends Entry>(items: Item<Kept>[], mayGo: (entry: Kept) => boolean): Item<Kept>[] =>
    items.filter((item) => {
      const goes = !needed.has(item.entry) && !isEdited(item) && mayGo(item.entry);
      if (goes) removed.push(item.entry);
      // Version 1 was written with a line for each value.
      else if (isUpgrade && item.text.includes('\n') && !holdsComment(item.text)) item.text = entryText(item.entry);
      return !goes;
    });

  let text = before.replaceAll('\r\n', '\n');
  if (isUpgrade) text = setVersion(text, BASELINE_VERSION);
  text = rewriteList(text, 'destinations', baseline.destinations, (items) => {
    const kept = keep(items, (entry) => removable.destinations && !isEditedDestination(entry));
    extendEntries(items, comparison.coverages);
    return [...kept, ...newEntries(comparison.coverages)].sort(byKey(destinationKey));
  });
  text = rewriteList(text, 'findings', baseline.findings, (items) => {
    const kept = keep(items, (entry) => removable.kinds.includes(entry.kind) && !isWide(entry));
    return [...kept, ...newFindings(comparison)].sort(byKey(findingKey));
  });
  return { text: before.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text, removed };
}

/** The file is sorted, so that the order in which the calls came never shows in it. */
function byKey<Sorted>(keyOf: (entry: Sorted) => string): (a: Item<Sorted>, b: Item<Sorted>) => number {
  return (a, b) => byText(keyOf(a.entry), keyOf(b.entry));
}

function destinationKey({ service, route = '', method = '', operation = '' }: AllowedDestination): string {
  return `${service} ${route} ${method} ${operation}`;
}

function findingKey({ kind, subject, parent = '' }: AcceptedFinding): string {
  return `${kind} ${subject} ${parent}`;
}

/** What someone has written by hand stays, even when this run did not need it. */
function isEdited(item: Item<Entry>): boolean {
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

function toEntry({ service, method, route, isPath, operation, packages, most }: Destination): Item<AllowedDestination> {
  const address = {
    service: escapeText(service),
    method: escapeText(method),
    route: isPath ? escapeRoute(route) : escapeText(route),
    ...(operation !== undefined && { operation: escapeText(operation) }),
  };
  const parents = most.flatMap(({ run: { work }, calls }) =>
    typeof work === 'string' ? [[escapeText(work), calls] as const] : [],
  );
  const others = most.flatMap(({ run: { work }, calls }) =>
    typeof work === 'string' ? [] : [[budgetKeyOf(work), calls]],
  );
  const text = entryText({
    ...address,
    packages: packages.map(({ name }) => escapeText(name)).sort(byText),
    ...Object.fromEntries(others),
    parents: Object.fromEntries(parents.sort((a, b) => byText(a[0], b[0]))),
  });
  // Sorting needs only the address.
  return toItem(address, text);
}

/** Adds the new packages and budgets of each known destination to the first entry that covers it. */
function extendEntries(items: readonly Item<AllowedDestination>[], coverages: readonly Coverage[]): void {
  const byPosition = new Map<number, Coverage[]>();
  for (const coverage of coverages) {
    const position = coverage.allowances[0]?.position;
    if (position !== undefined && !byPosition.get(position)?.push(coverage)) byPosition.set(position, [coverage]);
  }
  for (const [position, item] of items.entries()) extendEntry(item, byPosition.get(position) ?? []);
}

function extendEntry(item: Item<AllowedDestination>, coverages: readonly Coverage[]): void {
  const packages = new Set<string>();
  /** The most calls of each kind of work, or 0 if the file allows those already. */
  const budgets = new Map<Work, number>();
  for (const coverage of coverages) {
    for (const destination of coverage.destinations)
      for (const { name } of destination.packages) if (!coverage.allowsPackage(name)) packages.add(escapeText(name));
    for (const {
      run: { work },
      calls,
    } of coverage.mostCalls())
      budgets.set(work, Math.max(budgets.get(work) ?? 0, calls > (coverage.budgetOf(work) ?? 0) ? calls : 0));
  }
  const { text } = item;
  addPackages(item, [...packages]);
  setBudgets(item, budgetEdits(item.entry, budgets));
  for (const [work, calls] of budgets)
    if (typeof work !== 'string' && calls > 0) setNumber(item, budgetKeyOf(work), calls);
  // An entry that nobody has laid out by hand keeps the layout of a new one.
  if (item.text !== text && text === entryText(item.entry)) item.text = entryText(parse(item.text));
}

/** A parent keeps the key that it has, in its spelling. Only a `GET /*` of 0.2.0 gains the backslash that it lacks. */
function budgetEdits(entry: AllowedDestination, budgets: ReadonlyMap<Work, number>): Map<string, BudgetEdit> {
  const written = new Map(Object.entries(entry.parents ?? {}).map((pair) => [parentSpelling(pair[0]), pair]));
  const edits = new Map<string, BudgetEdit>();
  for (const [parent, needed] of budgets) {
    if (typeof parent !== 'string') continue;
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
    items.push(toItem(entry, entryText(entry)));
  }
  return items;
}
