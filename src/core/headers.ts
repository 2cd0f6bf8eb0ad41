/** Headers as clients hold them: a block of lines, a flat list of names and values, or an object. */
export type RawHeaders = string | readonly unknown[] | Readonly<Record<string, unknown>>;

/** By lower-case name. Repeated headers are joined by a comma. */
export type PickedHeaders = Partial<Record<string, string>>;

/** Reads a fixed set of headers out of any client's form, and builds no string for the others. */
export class HeaderPicker {
  readonly #names: ReadonlySet<string>;
  /** By a name's length, one bit for each first letter that a wanted name of that length has. */
  readonly #initials = new Uint32Array(64);

  constructor(names: readonly string[]) {
    this.#names = new Set(names);
    for (const name of names) {
      this.#initials[name.length & 63] = (this.#initials[name.length & 63] ?? 0) | (1 << name.charCodeAt(0));
    }
  }

  pick(raw: RawHeaders | null | undefined): PickedHeaders {
    const picked: PickedHeaders = {};
    if (typeof raw === 'string') this.#fromLines(raw, picked);
    else if (Array.isArray(raw)) this.#fromList(Array.isArray(raw[0]) ? raw.flat() : raw, picked);
    else if (raw) this.#fromObject(raw as Record<string, unknown>, picked);
    return picked;
  }

  /** A shift counts modulo 32, which also folds the letter's case. */
  #mayWant(length: number, initial: number): boolean {
    return ((this.#initials[length & 63] ?? 0) & (1 << initial)) !== 0;
  }

  #fromLines(block: string, picked: PickedHeaders): void {
    for (let start = 0; start < block.length; ) {
      const end = block.indexOf('\r', start);
      const colon = block.indexOf(':', start);
      if (end === -1 || colon === -1) return;
      if (colon < end && this.#mayWant(colon - start, block.charCodeAt(start))) {
        this.#add(picked, block.slice(start, colon), block.slice(colon + 1, end).trim());
      }
      start = end + 2;
    }
  }

  #fromList(list: readonly unknown[], picked: PickedHeaders): void {
    for (let index = 0; index + 1 < list.length; index += 2) {
      const name = list[index] as string | Buffer;
      const initial = typeof name === 'string' ? name.charCodeAt(0) : (name[0] ?? 0);
      if (this.#mayWant(name.length, initial)) this.#add(picked, toText(name), list[index + 1]);
    }
  }

  #fromObject(headers: Record<string, unknown>, picked: PickedHeaders): void {
    for (const name in headers) {
      if (this.#mayWant(name.length, name.charCodeAt(0))) this.#add(picked, name, headers[name]);
    }
  }

  #add(picked: PickedHeaders, rawName: string, rawValue: unknown): void {
    const name = rawName.toLowerCase();
    if (rawValue === undefined || !this.#names.has(name)) return;
    const value = Array.isArray(rawValue) ? rawValue.map(toText).join(', ') : toText(rawValue);
    picked[name] = picked[name] === undefined ? value : `${picked[name]}, ${value}`;
  }
}

function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  return Buffer.isBuffer(value) ? value.toString('latin1') : String(value);
}
