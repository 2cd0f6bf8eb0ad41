import { Buffer } from '../../../shared/builtins';

/** A header of any size costs little. This is above the sanitizer's own limit, so that it sees that a value was cut. */
const LONGEST_VALUE = 32_768;
const UPPER_A = 65;
const UPPER_Z = 90;
const TO_LOWER = 32;

/** Headers as clients hold them: a block of lines, a flat list of names and values, or an object. */
export type RawHeaders = string | readonly unknown[] | Readonly<Record<string, unknown>>;

/** By lower-case name. Repeated headers are joined by a comma. */
export type PickedHeaders = Partial<Record<string, string>>;

/** The first header of this lower-case name, for a hook that wants only one or two. */
export function findHeader(raw: RawHeaders | null | undefined, name: string): string | undefined {
  if (typeof raw === 'string') return findInList(raw.split('\r\n').flatMap(toPair), name);
  if (Array.isArray(raw)) return findInList(Array.isArray(raw[0]) ? raw.flat() : raw, name);
  const headers = raw as Record<string, unknown> | null | undefined;
  for (const key in headers) {
    if (isName(key, name) && headers[key] !== undefined && Object.hasOwn(headers, key)) return toValue(headers[key]);
  }
  return undefined;
}

function findInList(list: readonly unknown[], name: string): string | undefined {
  for (let index = 0; index + 1 < list.length; index += 2) {
    if (isName(list[index] as string | Buffer, name)) return toValue(list[index + 1]);
  }
  return undefined;
}

function toPair(line: string): string[] {
  const colon = line.indexOf(':');
  return colon === -1 ? [] : [line.slice(0, colon), line.slice(colon + 1).trim()];
}

function isName(key: string | Buffer, name: string): boolean {
  return key.length === name.length && (key === name || spells(key, 0, name));
}

function codeAt(text: string | Buffer, index: number): number {
  return typeof text === 'string' ? text.charCodeAt(index) : (text[index] ?? 0);
}

/** Whether the text has this lower-case name at `start`, in any case. It builds no string, and hashes none. */
function spells(text: string | Buffer, start: number, name: string): boolean {
  for (let at = name.length - 1; at >= 0; at--) {
    const code = codeAt(text, start + at);
    if ((code >= UPPER_A && code <= UPPER_Z ? code + TO_LOWER : code) !== name.charCodeAt(at)) return false;
  }
  return true;
}

/** For the name between these offsets. A shift counts modulo 32, which also folds the letters' case. */
function bitOf(text: string | Buffer, start: number, end: number): number {
  return 1 << (codeAt(text, start) + codeAt(text, end - 1));
}

/** Reads a fixed set of headers out of any client's form, and builds no string for the others. */
export class HeaderPicker {
  /** The wanted names, by their length modulo 64. */
  readonly #names: string[][] = Array.from({ length: 64 }, () => []);
  /** By the same index, one bit for the first and last letter of each of those names. */
  readonly #ends = new Uint32Array(64);

  constructor(names: readonly string[]) {
    for (const name of names) {
      this.#names[name.length & 63]?.push(name);
      this.#ends[name.length & 63] = (this.#ends[name.length & 63] ?? 0) | bitOf(name, 0, name.length);
    }
  }

  /** `undefined` if none of the headers is there, which is the usual case. */
  pick(raw: RawHeaders | null | undefined): PickedHeaders | undefined {
    if (typeof raw === 'string') return this.#fromLines(raw);
    if (Array.isArray(raw)) return this.#fromList(Array.isArray(raw[0]) ? raw.flat() : raw);
    return raw ? this.#fromObject(raw as Record<string, unknown>) : undefined;
  }

  /** The wanted name that stands between these offsets, in lower case. */
  #wantedName(text: string | Buffer, start = 0, end = text.length): string | undefined {
    const length = end - start;
    if (((this.#ends[length & 63] ?? 0) & bitOf(text, start, end)) === 0) return undefined;
    for (const name of this.#names[length & 63] ?? [])
      if (name.length === length && spells(text, start, name)) return name;
    return undefined;
  }

  #fromLines(block: string): PickedHeaders | undefined {
    let picked: PickedHeaders | undefined;
    for (let start = 0; start < block.length; ) {
      const end = block.indexOf('\r', start);
      const colon = block.indexOf(':', start);
      if (end === -1 || colon === -1) break;
      const name = colon < end ? this.#wantedName(block, start, colon) : undefined;
      if (name) picked = withHeader(picked, name, block.slice(colon + 1, end).trim());
      start = end + 2;
    }
    return picked;
  }

  #fromList(list: readonly unknown[]): PickedHeaders | undefined {
    let picked: PickedHeaders | undefined;
    for (let index = 0; index + 1 < list.length; index += 2) {
      const name = this.#wantedName(list[index] as string | Buffer);
      if (name) picked = withHeader(picked, name, list[index + 1]);
    }
    return picked;
  }

  #fromObject(headers: Record<string, unknown>): PickedHeaders | undefined {
    let picked: PickedHeaders | undefined;
    for (const key of Object.keys(headers)) {
      const name = this.#wantedName(key);
      if (name) picked = withHeader(picked, name, headers[key]);
    }
    return picked;
  }
}

function withHeader(picked: PickedHeaders | undefined, name: string, rawValue: unknown): PickedHeaders | undefined {
  if (rawValue === undefined) return picked;
  const value = toValue(rawValue);
  const headers = picked ?? {};
  headers[name] = picked?.[name] === undefined ? value : `${picked[name]}, ${value}`;
  return headers;
}

function toValue(value: unknown): string {
  const text = Array.isArray(value) ? value.map(toText).join(', ') : toText(value);
  return text.length > LONGEST_VALUE ? text.slice(0, LONGEST_VALUE) : text;
}

function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  return Buffer.isBuffer(value) ? value.toString('latin1') : String(value);
}

/** Every header, as its lower-case name and its value. */
export function listHeaders(raw: RawHeaders): [name: string, value: string][] {
  // The first line of a block is the request line, whose URL may hold a colon.
  const lines = typeof raw === 'string' ? raw.split('\r\n').filter((line) => /^[^\s:]+:/.test(line)) : undefined;
  const pairs = Array.isArray(raw) ? (Array.isArray(raw[0]) ? raw.flat() : raw) : undefined;
  const list: readonly unknown[] = lines?.flatMap(toPair) ?? pairs ?? Object.entries(raw).flat();
  const headers: [string, string][] = [];
  for (let index = 0; index + 1 < list.length; index += 2) {
    if (list[index + 1] !== undefined) headers.push([toText(list[index]).toLowerCase(), toValue(list[index + 1])]);
  }
  return headers;
}
