// Writes what a run did into the baseline's text. An entry that needs no change keeps its own text, and its comments.
import { applyEdits, findNodeAtLocation, modify, type Node, parseTree } from 'jsonc-parser';
import { parseJsonFile } from '../../base/json-file';
import type { Destination } from '../analysis/destinations';
import type { Finding } from '../findings/finding';
import {
  type AcceptedFinding,
  type AllowedDestination,
  accepts,
  allowsPackage,
  BASELINE_VERSION,
  budgetOf,
  covers,
  parseBaseline,
  toAccepted,
} from './baseline';

const EMPTY = `{\n  "version": ${BASELINE_VERSION},\n  "destinations": [],\n  "findings": []\n}\n`;
const INDENT = '    ';
const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//g;

/** One entry of a list, as it stands in the file. */
interface Item<Entry> {
  entry: Entry;
  text: string;
  /** The comments above it, and those after it on its last line. */
  readonly above: readonly string[];
  after: readonly string[];
}

const byText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
const indented = (json: string): string => json.replaceAll('\n', `\n${INDENT}`);

/** `before` is the file's text, if there is a file. */
export function updateBaseline(
  before: string | undefined,
  seen: readonly Destination[],
  findings: readonly Finding[],
): string {
  let text = (before ?? EMPTY).replaceAll('\r\n', '\n');
  const baseline = parseBaseline(text);
  text = rewriteList(text, 'destinations', baseline.destinations, (items) => updateDestinations(items, seen));
  text = rewriteList(text, 'findings', baseline.findings, (items) => updateFindings(items, findings.map(toAccepted)));
  return before?.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text;
}

function updateDestinations(all: Item<AllowedDestination>[], seen: readonly Destination[]): Item<AllowedDestination>[] {
  const items = all.filter((item) => isEdited(item) || seen.some((destination) => covers(item.entry, destination)));
  const keyOf = ({ service, route = '', method = '', operation = '' }: AllowedDestination | Destination): string =>
    `${service} ${route} ${method} ${operation}`;
  // In sorted order, so that the order in which the calls came never shows.
  for (const destination of seen.toSorted((a, b) => byText(keyOf(a), keyOf(b)))) {
    const covering = items.filter(({ entry }) => covers(entry, destination));
    const entries = covering.map(({ entry }) => entry);
    const packages = [...destination.packages.keys()].filter((name) => !allowsPackage(entries, name)).sort(byText);
    const budgets = [...destination.parents]
      .filter(([name, { calls }]) => calls > budgetOf(entries, name))
      .sort((a, b) => byText(a[0], b[0]));
    const [item] = covering;
    if (item) {
      if (packages.length > 0) change(item, ['packages'], [...(item.entry.packages ?? []), ...packages].sort(byText));
      for (const [name, { calls }] of budgets) change(item, ['parents', name], calls);
      continue;
    }
    const { service, method, route, operation } = destination;
    const parents = Object.fromEntries(budgets.map(([name, { calls }]) => [name, calls]));
    items.push(
      toItem({
        service,
        method,
        route,
        ...(operation !== undefined && { operation }),
        packages,
        ...(budgets.length > 0 && { parents }),
      }),
    );
  }
  return items.sort((a, b) => byText(keyOf(a.entry), keyOf(b.entry)));
}

function updateFindings(all: Item<AcceptedFinding>[], findings: readonly AcceptedFinding[]): Item<AcceptedFinding>[] {
  const items = all.filter((item) => isEdited(item) || findings.some((finding) => accepts(item.entry, finding)));
  const keyOf = ({ kind, subject, parent = '' }: AcceptedFinding): string => `${kind} ${subject} ${parent}`;
  for (const finding of findings.toSorted((a, b) => byText(keyOf(a), keyOf(b)))) {
    if (!items.some(({ entry }) => accepts(entry, finding))) items.push(toItem(finding));
  }
  return items.sort((a, b) => byText(keyOf(a.entry), keyOf(b.entry)));
}

/** What someone has written by hand stays, even when this run did not need it. */
function isEdited({ entry, text, above, after }: Item<AllowedDestination | AcceptedFinding>): boolean {
  const hasComment = above.length + after.length > 0 || /\/[/*]/.test(text.replace(/"(?:[^"\\]|\\.)*"/g, ''));
  return hasComment || entry.reason !== undefined || JSON.stringify(entry).includes('*');
}

function toItem<Entry>(entry: Entry): Item<Entry> {
  return { entry, text: indented(JSON.stringify(entry, undefined, 2)), above: [], after: [] };
}

function change(item: Item<AllowedDestination>, path: [string] | [string, string], value: unknown): void {
  const flush = item.text.replaceAll(`\n${INDENT}`, '\n');
  const getInsertionIndex = (names: string[]): number =>
    path.length === 1 ? names.length : names.filter((name) => name < path[1]).length;
  const text = applyEdits(
    flush,
    modify(flush, path, value, { formattingOptions: { insertSpaces: true, tabSize: 2, eol: '\n' }, getInsertionIndex }),
  );
  item.text = indented(text);
  item.entry = parseJsonFile(text) as AllowedDestination;
}

function rewriteList<Entry>(
  text: string,
  name: string,
  entries: readonly Entry[],
  update: (items: Item<Entry>[]) => Item<Entry>[],
): string {
  const list = findNodeAtLocation(parseTree(text, [], { allowTrailingComma: true }) as Node, [name]) as Node;
  const end = list.offset + list.length;
  const items: Item<Entry>[] = [];
  let from = list.offset + 1;
  /** A comment on the line of the entry before belongs to that one. */
  const commentsUpTo = (to: number): string[] => {
    const gap = text.slice(from, to);
    const comments = [...gap.matchAll(COMMENT)];
    const last = items.at(-1);
    const trailing = last ? comments.filter(({ index }) => !gap.slice(0, index).includes('\n')) : [];
    if (last) last.after = trailing.map(([comment]) => comment);
    return comments.slice(trailing.length).map(([comment]) => comment);
  };
  for (const [index, { offset, length }] of (list.children ?? []).entries()) {
    const above = commentsUpTo(offset);
    items.push({ entry: entries[index] as Entry, text: text.slice(offset, offset + length), above, after: [] });
    from = offset + length;
  }
  const closing = commentsUpTo(end - 1);

  const lines = update(items).flatMap(({ above, text: own, after }, index, all) => [
    ...above,
    [own + (index < all.length - 1 ? ',' : ''), ...after].join(' '),
  ]);
  const body = [...lines, ...closing].map((line) => `\n${INDENT}${line}`).join('');
  return `${text.slice(0, list.offset)}[${body && `${body}\n  `}]${text.slice(end)}`;
}
