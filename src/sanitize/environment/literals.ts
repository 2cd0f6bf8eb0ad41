// Finds known strings in a text, percent-encoded or not, in time that does not grow with their number.
import { Buffer } from '../../shared/builtins';
import { REDACTED } from '../secrets/shapes';

const LONGEST_WINDOW = 12;
/** A longer literal is known by its pieces, each of which fits into what the sanitizer reads past a cut. */
const LONGEST_PIECE = 256;
const TABLE_MASK = 0xffff;
const BASE = 31;
const ESCAPE = /%(?:25){0,3}([\da-f]{2})|\+/gi;

type Range = readonly [start: number, end: number];

export interface Literal {
  readonly text: string;
  /** How many characters at its start are only there to tell it by, and stay. */
  readonly context?: number;
  /** It is hidden to be safe, but may well open nothing. */
  readonly isGuess?: boolean;
}

/** A hash rolls over the text, and only where it is that of some literal's start are strings compared. */
export class Literals {
  readonly #window: number;
  readonly #power: number;
  /** Rules out most positions without a lookup in a map. */
  readonly #starts = new Uint8Array(TABLE_MASK + 1);
  readonly #lengths = new Map<number, number[]>();
  readonly #contexts = new Map<string, number>();

  constructor(literals: readonly Literal[]) {
    for (const { text, context = 0 } of literals.flatMap(toPieces)) {
      const bytes = Buffer.from(text).toString('latin1');
      // As it is, as a host name, as a method, inside JSON, and as decoding leaves it.
      const cases = [text, text.toLowerCase(), text.toUpperCase()];
      for (const form of [...cases, JSON.stringify(text).slice(1, -1), toBytes(text), toBytes(bytes)]) {
        this.#contexts.set(form, context);
      }
    }
    this.#window = [...this.#contexts.keys()].reduce((least, { length }) => Math.min(least, length), LONGEST_WINDOW);
    this.#power = Array.from({ length: this.#window }).reduce((power: number) => Math.imul(power, BASE), 1);
    for (const form of this.#contexts.keys()) {
      let hash = 0;
      for (let at = 0; at < this.#window; at++) hash = (Math.imul(hash, BASE) + form.charCodeAt(at)) | 0;
      this.#starts[hash & TABLE_MASK] = 1;
      const lengths = this.#lengths.get(hash) ?? [];
      if (!lengths.includes(form.length))
        this.#lengths.set(
          hash,
          [...lengths, form.length].sort((a, b) => b - a),
        );
    }
  }

  redact(text: string): string {
    if (text.length < this.#window) return text;
    const ranges = this.#find(text);
    const decoded = text.includes('%') || text.includes('+') ? this.#find(toBytes(text)) : [];
    if (decoded.length > 0) {
      const offsets = rawOffsets(text);
      for (const [start, end] of decoded) ranges.push([offsets[start] ?? text.length, offsets[end] ?? text.length]);
    }
    return ranges.length === 0 ? text : replaceRanges(text, ranges);
  }

  #find(text: string): Range[] {
    const ranges: Range[] = [];
    const window = this.#window;
    for (let at = 0, hash = 0; at < text.length; at++) {
      hash = (Math.imul(hash, BASE) + text.charCodeAt(at)) | 0;
      if (at >= window) hash = (hash - Math.imul(text.charCodeAt(at - window), this.#power)) | 0;
      if (this.#starts[hash & TABLE_MASK] === 1 && at >= window - 1) this.#match(text, at + 1 - window, hash, ranges);
    }
    return ranges;
  }

  #match(text: string, start: number, hash: number, ranges: Range[]): void {
    for (const length of this.#lengths.get(hash) ?? []) {
      const context = start + length > text.length ? undefined : this.#contexts.get(text.slice(start, start + length));
      if (context === undefined) continue;
      ranges.push([start + context, start + length]);
      return;
    }
  }
}

/** The pieces overlap, so that together they are replaced as one. */
function toPieces(literal: Literal): Literal[] {
  const { text } = literal;
  if (text.length <= LONGEST_PIECE) return [literal];
  const pieces: Literal[] = [{ text: text.slice(-LONGEST_PIECE) }];
  for (let start = 0; start + LONGEST_PIECE < text.length; start += LONGEST_PIECE - LONGEST_WINDOW) {
    pieces.push({ text: text.slice(start, start + LONGEST_PIECE) });
  }
  return pieces;
}

function toBytes(text: string): string {
  // A form writes a space as `+`, so the two count as one.
  return text.replace(ESCAPE, (_, hex: string | undefined) =>
    hex && !/^2b$/i.test(hex) ? String.fromCharCode(Number.parseInt(hex, 16)) : ' ',
  );
}

/** For each character of the decoded text, where it starts in the raw one. */
function rawOffsets(text: string): number[] {
  const offsets: number[] = [];
  let at = 0;
  for (const { 0: encoded, index } of text.matchAll(ESCAPE)) {
    while (at <= index) offsets.push(at++);
    at = index + encoded.length;
  }
  while (at < text.length) offsets.push(at++);
  return offsets;
}

/** Ranges that overlap are replaced as one. */
function replaceRanges(text: string, ranges: Range[]): string {
  let result = '';
  let copied = 0;
  for (const [start, end] of ranges.sort(([a], [b]) => a - b)) {
    if (start >= copied) result += withoutHalfEscape(text.slice(copied, start)) + REDACTED;
    copied = Math.max(copied, end);
  }
  return result + text.slice(copied);
}

/** The secret `0abc…` is also found in `%20abc…`, and `%2REDACTED` could not be decoded. */
function withoutHalfEscape(text: string): string {
  const half = /%[\da-f]?$/i.exec(text.slice(-2))?.[0] ?? '';
  return text.slice(0, text.length - half.length);
}
