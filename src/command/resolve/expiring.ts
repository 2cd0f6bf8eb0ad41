/**
 * A map that forgets by the log's time. An entry stays for at least `lifetime` ms after it was last used, and for less
 * than twice that. `mostEntries` keeps memory bounded where more than that many are used within one lifetime.
 */
export class Expiring<Value> {
  #newer = new Map<string, Value>();
  #older = new Map<string, Value>();
  #turnsAt = 0;

  /** `isEarly` says that the entry went for lack of room, before its time. */
  constructor(
    private readonly lifetime: number,
    private readonly mostEntries: number,
    private readonly onForget?: (value: Value, isEarly: boolean) => void,
  ) {}

  /** It counts as a use. */
  get(key: string): Value | undefined {
    const fresh = this.#newer.get(key);
    if (fresh !== undefined) return fresh;
    const value = this.#older.get(key);
    if (value !== undefined) this.set(key, value);
    return value;
  }

  set(key: string, value: Value): void {
    this.#older.delete(key);
    if (this.#newer.size >= this.mostEntries / 2 && !this.#newer.has(key)) this.#turnOver(true);
    this.#newer.set(key, value);
  }

  /** Removes the entry without a word to `onForget`, and gives it. */
  take(key: string): Value | undefined {
    if (this.#newer.size + this.#older.size === 0) return undefined;
    const value = this.#newer.get(key) ?? this.#older.get(key);
    if (value !== undefined && !this.#newer.delete(key)) this.#older.delete(key);
    return value;
  }

  *values(): Iterable<Value> {
    yield* this.#older.values();
    yield* this.#newer.values();
  }

  /** Tells it the log's time. `Infinity` forgets everything. */
  advance(time: number): void {
    if (time < this.#turnsAt) return;
    if (time >= this.#turnsAt + this.lifetime) this.#turnOver(false);
    this.#turnOver(false);
    this.#turnsAt = time + this.lifetime;
  }

  #turnOver(isEarly: boolean): void {
    const forgotten = this.#older;
    [this.#older, this.#newer] = [this.#newer, new Map()];
    if (this.onForget) for (const value of forgotten.values()) this.onForget(value, isEarly);
  }
}
