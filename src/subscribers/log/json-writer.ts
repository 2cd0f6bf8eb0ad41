import { plainText } from '../../text/plain-text';

const [QUOTE, BACKSLASH, DOT, ZERO] = [0x22, 0x5c, 0x2e, 0x30];
const BILLION = 1e9;
const INITIAL_SIZE = 4096;

/** JSON that is safe to show as one line. */
export function safeJson(value: unknown): string {
  return plainText(JSON.stringify(value));
}

/** A constant piece of JSON, packed so that it is copied four bytes at a time. */
export class Piece {
  readonly length: number;
  readonly words: Int32Array;

  constructor(json: string) {
    const bytes = Buffer.alloc(4 * Math.ceil(Buffer.byteLength(json) / 4));
    this.length = bytes.write(json);
    this.words = Int32Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readInt32LE(4 * index));
  }
}

/** Writes one line of JSON straight into bytes. Each method takes the piece that comes before its value. */
export class JsonWriter {
  length = 0;
  #bytes = Buffer.allocUnsafeSlow(INITIAL_SIZE);
  #view = new DataView(this.#bytes.buffer);

  /** The line so far, valid until the next write. The writer is then empty. */
  take(): Uint8Array {
    const line = new Uint8Array(this.#view.buffer, 0, this.length);
    this.length = 0;
    return line;
  }

  piece({ words, length }: Piece): void {
    // The margin also has room for any number.
    this.#reserve(length + 32);
    const view = this.#view;
    const start = this.length;
    for (let index = 0; index < words.length; index++) view.setInt32(start + 4 * index, words[index] as number, true);
    this.length = start + length;
  }

  /** Writes again what was written between two earlier lengths. */
  repeat(from: number, to: number): void {
    this.#reserve(to - from);
    this.#bytes.copyWithin(this.length, from, to);
    this.length += to - from;
  }

  // The methods below write nothing for an absent value.

  any(key: Piece, value: unknown): void {
    if (value === undefined) return;
    this.piece(key);
    this.#json(value);
  }

  text(key: Piece, value: string | undefined): void {
    if (value === undefined) return;
    this.piece(key);
    this.#reserve(value.length + 2);
    const bytes = this.#bytes;
    let at = this.length;
    bytes[at++] = QUOTE;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) {
        this.#json(value);
        return;
      }
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  /** For counts, and for times, which have at most three decimals. */
  number(key: Piece, value: number | undefined): void {
    if (value === undefined) return;
    this.piece(key);
    const whole = Math.floor(value);
    const thousandths = Math.round((value - whole) * 1000);
    if (!(value >= 0 && value < BILLION * 1e6 && thousandths < 1000)) {
      this.#json(value);
      return;
    }
    if (whole < BILLION) this.#digits(whole, 1);
    else {
      const high = Math.floor(whole / BILLION);
      this.#digits(high, 1);
      this.#digits(whole - high * BILLION, 9);
    }
    if (thousandths === 0) return;
    this.#bytes[this.length++] = DOT;
    this.#digits(thousandths, 3);
  }

  #digits(value: number, fewest: number): void {
    let count = 1;
    for (let limit = 10; limit <= value; limit *= 10) count++;
    const start = this.length;
    this.length += Math.max(count, fewest);
    for (let at = this.length - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) {
      this.#bytes[at] = ZERO + (rest % 10);
    }
  }

  #json(value: unknown): void {
    const json = safeJson(value);
    this.#reserve(3 * json.length);
    this.length += this.#bytes.write(json, this.length);
  }

  #reserve(more: number): void {
    if (this.length + more <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.length + more));
    this.#bytes.copy(larger);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer);
  }
}
