// The wildcards of the baseline. `*` stands for any text, and in a route `:sku` or any such name for one segment.
// `:id` is no wildcard: it is how the agent writes an id. A backslash makes `*` or `:` stand for itself.

const ANY_TEXT = -1;
const ONE_SEGMENT = -2;
/** Stands between the fields of an entry. No wildcard reaches across it. */
const NEXT_FIELD = 0;
const SEGMENT_ENDS = [NEXT_FIELD, '/'.charCodeAt(0), ' '.charCodeAt(0)];

const PLACEHOLDER = /(?<=\/):(?!id\b)[A-Za-z_]\w*/g;
const IN_TEXT = /\\([\\*:])|(\*+)|[^\\*]+|\\/g;
const IN_ROUTE = new RegExp(`\\\\([\\\\*:])|(\\*+)|(${PLACEHOLDER.source})|[^\\\\*:]+|[\\\\:]`, 'g');

/** Plain text and wildcards, in turn. */
export type Pattern = readonly (string | typeof ANY_TEXT | typeof ONE_SEGMENT)[];

export function textPattern(text: string): Pattern {
  return parse(text, IN_TEXT);
}

export function routePattern(route: string): Pattern {
  return parse(route, IN_ROUTE);
}

function parse(text: string, syntax: RegExp): Pattern {
  return [...text.matchAll(syntax)].map(([whole, escaped, stars, placeholder]) =>
    stars ? ANY_TEXT : placeholder ? ONE_SEGMENT : (escaped ?? whole),
  );
}

/** The one text that the pattern matches, or `undefined` if it has a wildcard. */
export function plainTextOf(pattern: Pattern): string | undefined {
  return pattern.every((part) => typeof part === 'string') ? pattern.join('') : undefined;
}

export function hasPlaceholder(pattern: Pattern): boolean {
  return pattern.includes(ONE_SEGMENT);
}

/** Spells a name so that it matches only itself: `GET /*` becomes `GET /\*`. */
export function escapeText(text: string): string {
  return text.replace(/\*|\\(?=[\\*:])/g, '\\$&');
}

export function escapeRoute(route: string): string {
  return escapeText(route).replace(PLACEHOLDER, '\\$&');
}

/** One pattern for several fields, to be matched with `joinTexts` of the same fields. */
export function joinPatterns(...fields: Pattern[]): Pattern {
  return fields.flatMap((field, index) => (index === 0 ? field : ['\0', ...field]));
}

export function joinTexts(...fields: string[]): string {
  return fields.join('\0');
}

/** A place in the tree of patterns: what has been read of those that start alike. */
interface Branch<Item> {
  readonly id: number;
  /** The character or wildcard that leads here. */
  readonly symbol: number;
  items?: Item[];
}

/**
 * Finds all patterns that match a text in one pass over the text. Trying each entry on each destination
 * would take minutes on a large file, and a RegExp with many `.*` can take longer still.
 */
export class PatternSet<Item> {
  readonly #plain = new Map<string, Item[]>();
  readonly #root: Branch<Item> = { id: 0, symbol: NEXT_FIELD };
  readonly #branches = new Map<number, Branch<Item>>();

  add(pattern: Pattern, item: Item): void {
    const text = plainTextOf(pattern);
    if (text !== undefined) {
      if (!this.#plain.get(text)?.push(item)) this.#plain.set(text, [item]);
      return;
    }
    let branch = this.#root;
    for (const symbol of pattern.flatMap((part) => (typeof part === 'string' ? codesOf(part) : part))) {
      const next = this.#branches.get(keyOf(branch, symbol)) ?? { id: this.#branches.size + 1, symbol };
      this.#branches.set(keyOf(branch, symbol), next);
      branch = next;
    }
    branch.items ??= [];
    branch.items.push(item);
  }

  /** Those with no wildcard come first. */
  matching(text: string): Item[] {
    let reached = new Set<Branch<Item>>();
    this.#reach(this.#root, reached);
    for (let index = 0; index < text.length && reached.size > 0; index++)
      reached = this.#read(text.charCodeAt(index), reached);
    return [...(this.#plain.get(text) ?? []), ...[...reached].flatMap(({ items = [] }) => items)];
  }

  #read(code: number, from: ReadonlySet<Branch<Item>>): Set<Branch<Item>> {
    const reached = new Set<Branch<Item>>();
    const isInSegment = !SEGMENT_ENDS.includes(code);
    for (const branch of from) {
      const goesOn = branch.symbol === ANY_TEXT ? code !== NEXT_FIELD : branch.symbol === ONE_SEGMENT && isInSegment;
      if (goesOn) this.#reach(branch, reached);
      if (isInSegment) this.#reach(this.#branches.get(keyOf(branch, ONE_SEGMENT)), reached);
      this.#reach(this.#branches.get(keyOf(branch, code)), reached);
    }
    return reached;
  }

  /** A `*` may stand for nothing, so the branch behind it is reached as well. */
  #reach(branch: Branch<Item> | undefined, reached: Set<Branch<Item>>): void {
    if (!branch) return;
    reached.add(branch);
    this.#reach(this.#branches.get(keyOf(branch, ANY_TEXT)), reached);
  }
}

const SYMBOLS = 2 ** 16 - ONE_SEGMENT;

function keyOf({ id }: Branch<unknown>, symbol: number): number {
  return id * SYMBOLS + symbol;
}

function codesOf(text: string): number[] {
  return Array.from({ length: text.length }, (_, index) => text.charCodeAt(index));
}
