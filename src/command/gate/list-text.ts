// Edits the baseline as text, so that a person's comments, order and layout stay.
import { findNodeAtLocation, type Node, parseTree, visit } from 'jsonc-parser';
import { INDENT, STEP } from './entry-text';

const NO_COMMENTS: readonly string[] = [];
const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//g;

/** One entry of a list, as it stands in the file. */
export interface Item<Entry> {
  readonly entry: Entry;
  text: string;
  /** The comments above it, and those after it on its last line. */
  readonly above: readonly string[];
  after: readonly string[];
}

export function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function toItem<Entry>(entry: Entry, text: string): Item<Entry> {
  return { entry, text, above: NO_COMMENTS, after: NO_COMMENTS };
}

export function hasComment({ text, above, after }: Item<unknown>): boolean {
  return above.length + after.length > 0 || holdsComment(text);
}

export function holdsComment(text: string): boolean {
  return text.replace(/"(?:[^"\\]|\\.)*"/g, '').includes('/');
}

function treeOf(text: string): Node {
  return parseTree(text, [], { allowTrailingComma: true }) as Node;
}

const endOf = ({ offset, length }: Span): number => offset + length;

type Span = Pick<Node, 'offset' | 'length'>;

/** Where the file has its value `name`, and the values in that. A whole tree of a large file would fill the heap. */
function spansOf(text: string, name: string): Span & { readonly children: readonly Span[] } {
  const found = { offset: 0, length: 0, children: [] as Span[] };
  const starts: number[] = [];
  let key = '';
  const end = (offset: number, length: number): void => {
    const start = starts.pop() ?? 0;
    const span = { offset: start, length: offset + length - start };
    if (key === name && starts.length === 1) Object.assign(found, span);
    if (key === name && starts.length === 2) found.children.push(span);
  };
  const begin = (offset: number): void => void starts.push(offset);
  visit(
    text,
    {
      onObjectProperty(property) {
        if (starts.length === 1) key = property;
      },
      onLiteralValue(_value, offset, length) {
        begin(offset);
        end(offset, length);
      },
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectEnd: end,
      onArrayEnd: end,
    },
    { allowTrailingComma: true },
  );
  return found;
}

export function setVersion(text: string, version: number): string {
  const span = spansOf(text, 'version');
  return `${text.slice(0, span.offset)}${version}${text.slice(endOf(span))}`;
}

/** Replaces the file's list `name`, whose parsed `entries` are given, with what `update` makes of it. */
export function rewriteList<Entry>(
  text: string,
  name: string,
  entries: readonly Entry[],
  update: (items: Item<Entry>[]) => Item<Entry>[],
): string {
  const list = spansOf(text, name);
  const items: Item<Entry>[] = [];
  let from = list.offset + 1;
  /** A comment on the line of the entry before belongs to that one. */
  const commentsUpTo = (to: number): readonly string[] => {
    const gap = text.slice(from, to);
    const comments = [...gap.matchAll(COMMENT)];
    if (comments.length === 0) return NO_COMMENTS;
    const last = items.at(-1);
    const trailing = last ? comments.filter(({ index }) => gap.lastIndexOf('\n', index) === -1) : [];
    if (last) last.after = trailing.map(([comment]) => comment);
    return comments.slice(trailing.length).map(([comment]) => comment);
  };
  for (const [index, node] of list.children.entries()) {
    const above = commentsUpTo(node.offset);
    items.push({
      entry: entries[index] as Entry,
      text: text.slice(node.offset, endOf(node)),
      above,
      after: NO_COMMENTS,
    });
    from = endOf(node);
  }
  const closing = commentsUpTo(endOf(list) - 1);

  const parts: string[] = [];
  const addLine = (line: string): number => parts.push(`\n${INDENT}`, line);
  const updated = update(items);
  for (const [index, { above, text: own, after }] of updated.entries()) {
    for (const line of [...above, own]) addLine(line);
    if (index < updated.length - 1) parts.push(',');
    for (const comment of after) parts.push(' ', comment);
  }
  for (const line of closing) addLine(line);
  const body = parts.join('');
  return `${text.slice(0, list.offset)}[${body && `${body}\n${STEP}`}]${text.slice(endOf(list))}`;
}

interface Edit {
  readonly from: number;
  readonly to: number;
  readonly content: string;
}

/** A value of a list, or a property of an object, as it will be written. It is sorted in by its name. */
interface Member {
  readonly name: string;
  readonly json: string;
}

/** Adds names to the entry's `packages`. */
export function addPackages(item: Item<unknown>, names: readonly string[]): void {
  if (names.length === 0) return;
  const list = containerOf(item, 'packages', '[]');
  const members = names.map((name) => ({ name, json: JSON.stringify(name) }));
  item.text = applyEdits(item.text, insertions(item.text, list, members));
}

/** What to do to one key of an entry's `parents`. */
export interface BudgetEdit {
  /** The key as it is to be written. */
  readonly name: string;
  readonly calls: number;
}

/** Sets budgets in the entry's `parents`. Each is under the key that it has now, or will have. */
export function setBudgets(item: Item<unknown>, budgets: ReadonlyMap<string, BudgetEdit>): void {
  if (budgets.size === 0) return;
  const object = containerOf(item, 'parents', '{}');
  const added = new Map(budgets);
  const edits: Edit[] = [];
  for (const property of object.children ?? []) {
    const [key, value] = property.children as [Node, Node];
    const budget = budgets.get(key.value);
    if (!budget) continue;
    added.delete(key.value);
    edits.push({ from: key.offset, to: endOf(key), content: JSON.stringify(budget.name) });
    edits.push({ from: value.offset, to: endOf(value), content: String(budget.calls) });
  }
  const members = [...added.values()].map(({ name, calls }) => ({ name, json: `${JSON.stringify(name)}: ${calls}` }));
  item.text = applyEdits(item.text, [...insertions(item.text, object, members), ...edits]);
}

/** Sets a number of the entry's own, such as `perTest`. */
export function setNumber(item: Item<unknown>, name: string, value: number): void {
  const node = containerOf(item, name, '0');
  item.text = applyEdits(item.text, [{ from: node.offset, to: endOf(node), content: String(value) }]);
}

/** The entry's value `name`, which is made first if the entry lacks it. */
function containerOf(item: Item<unknown>, name: string, empty: string): Node {
  const root = treeOf(item.text);
  const found = findNodeAtLocation(root, [name]);
  if (found) return found;
  item.text = applyEdits(item.text, appending(item.text, root, [`"${name}": ${empty}`]));
  return containerOf(item, name, empty);
}

/** Each member goes after the last one that sorts before it, so that two branches seldom change the same line. */
function insertions(text: string, container: Node, members: readonly Member[]): Edit[] {
  const waiting = members.toSorted((a, b) => byText(b.name, a.name));
  const edits: Edit[] = [];
  let previousEnd = container.offset + 1;
  for (const child of container.children ?? []) {
    const name: string = (child.children?.[0] ?? child).value;
    const gap = text.slice(previousEnd, child.offset);
    // A comment above the child is about the child, so the new lines go above that.
    const lineEnd = firstLineEnd(gap, child === container.children?.[0]);
    for (let next = waiting.at(-1); next && next.name < name; next = waiting.at(-1)) {
      waiting.pop();
      const at = lineEnd === undefined ? child.offset : previousEnd + lineEnd;
      const content = lineEnd === undefined ? `${next.json}, ` : `\n${indentAt(text, child.offset)}${next.json},`;
      edits.push({ from: at, to: at, content });
    }
    previousEnd = endOf(child);
  }
  return [...edits, ...appending(text, container, waiting.map(({ json }) => json).reverse())];
}

function appending(text: string, container: Node, members: readonly string[]): Edit[] {
  if (members.length === 0) return [];
  const last = container.children?.at(-1);
  const from = last ? endOf(last) : container.offset + 1;
  const gap = text.slice(from, endOf(container) - 1);
  const hasComma = withoutComments(gap).includes(',');
  const lineEnd = firstLineEnd(gap, !hasComma);
  const outer = indentAt(text, container.offset);
  if (lineEnd === undefined) {
    // An empty `{}` in an entry of several lines is opened up, as a new entry's would be.
    const opensUp = !last && text.includes('\n');
    const content = opensUp
      ? `${members.map((member) => `\n${outer}${STEP}${member}`).join(',')}\n${outer}`
      : `${last ? ', ' : ''}${members.join(', ')}`;
    return [{ from, to: from, content }];
  }
  const indent = last ? indentAt(text, last.offset) : outer + STEP;
  const lines = members.map((member) => `\n${indent}${member}`).join(',');
  return [
    { from, to: from, content: last && !hasComma ? ',' : '' },
    { from: from + lineEnd, to: from + lineEnd, content: lines + (hasComma ? ',' : '') },
  ];
}

/** Of the same length as `gap`, which holds only white space, comments and perhaps a comma. */
function withoutComments(gap: string): string {
  return gap.replace(COMMENT, (comment) => ' '.repeat(comment.length));
}

/** The first end of a line in `gap` that is in no comment, and is after its comma. */
function firstLineEnd(gap: string, needsNoComma: boolean): number | undefined {
  const bare = withoutComments(gap);
  const index = bare.indexOf('\n', needsNoComma ? 0 : bare.indexOf(','));
  return index === -1 ? undefined : index;
}

/** An entry's text starts at its brace, without the indentation of its first line. */
function indentAt(text: string, offset: number): string {
  const lineStart = text.lastIndexOf('\n', offset) + 1;
  return lineStart === 0 ? INDENT : (/^[ \t]*/.exec(text.slice(lineStart, offset))?.[0] ?? '');
}

/** Edits at one place are made in the order given. */
function applyEdits(text: string, edits: readonly Edit[]): string {
  let result = '';
  let copied = 0;
  for (const { from, to, content } of edits.toSorted((a, b) => a.from - b.from)) {
    result += text.slice(copied, from) + content;
    copied = to;
  }
  return result + text.slice(copied);
}
