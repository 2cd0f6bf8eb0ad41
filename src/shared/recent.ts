/** A map that forgets the entries not set for longest, and so holds at most two generations. */
export class Recent<Value> {
  #newer = new Map<string, Value>();
  #older = new Map<string, Value>();

  constructor(
    private readonly generationSize: number,
    private readonly onForget?: (value: Value) => void,
  ) {}

  get isEmpty(): boolean {
    return this.#newer.size === 0 && this.#older.size === 0;
  }

  get(key: string): Value | undefined {
    // A lookup hashes its key even in an empty map.
    if (this.isEmpty) return undefined;
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: string, value: Value): void {
    if (this.#newer.size >= this.generationSize && !this.#newer.has(key)) {
      this.#older.delete(key);
      this.#turnOver();
    }
    this.#newer.set(key, value);
  }

  /** The key's value, which `make` gives if there is none. It counts as set now. */
  getOrMake(key: string, make: (key: string) => Value): Value {
    const fresh = this.#newer.get(key);
    if (fresh !== undefined) return fresh;
    const value = this.#older.get(key) ?? make(key);
    this.set(key, value);
    return value;
  }

  /** Forgets everything. */
  clear(): void {
    this.#turnOver();
    this.#turnOver();
  }

  #turnOver(): void {
    const [forgotten, kept] = [this.#older, this.#newer];
    [this.#older, this.#newer] = [kept, new Map()];
    if (this.onForget) for (const [key, value] of forgotten) if (!kept.has(key)) this.onForget(value);
  }

  delete(key: string): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }
}
