// Durations that can be merged, and sent to the page. This file also runs in the browser.

const EXACT_UP_TO = 200;
/** Each bucket is this much wider than the one before, so its middle is within 1% of all that it holds. */
const LOG_GROWTH = Math.log(1.02);
const SHORTEST_MS = 0.01;

const bucketOf = (ms: number): number => Math.round(Math.log(Math.max(ms, SHORTEST_MS)) / LOG_GROWTH);

/** Exact for a few values, and beyond that within 1%, in bounded memory. */
export class Histogram {
  count = 0;
  /** Each value, until there are too many. */
  #values: number[] | undefined = [];
  /** Then the counts of the buckets from `#first` on. */
  #buckets: number[] = [];
  #first = 0;

  add(ms: number, count = 1): void {
    this.count += count;
    if (this.#values && this.count <= EXACT_UP_TO && Number.isInteger(count)) {
      for (let left = count; left > 0; left--) this.#values.push(ms);
      return;
    }
    this.#giveUpValues();
    this.#addTo(bucketOf(ms), count);
  }

  merge(other: Histogram): void {
    if (other.#values) for (const ms of other.#values) this.add(ms);
    else this.addBuckets(other.#first, other.#buckets);
  }

  /** Adds the counts of the buckets from the one with the number `first` on. */
  addBuckets(first: number, counts: readonly number[]): void {
    this.#giveUpValues();
    if (counts.length === 0) return;
    this.#addTo(first, 0);
    this.#addTo(first + counts.length - 1, 0);
    for (let index = 0; index < counts.length; index++) {
      (this.#buckets[first - this.#first + index] as number) += counts[index] as number;
      this.count += counts[index] as number;
    }
  }

  /** What `addBuckets` takes. */
  toBuckets(): readonly [first: number, counts: readonly number[]] {
    const copy = new Histogram();
    copy.merge(this);
    copy.#giveUpValues();
    return [copy.#first, copy.#buckets];
  }

  /** Gives each duration with its count, in no order. */
  each(take: (ms: number, count: number) => void): void {
    for (const ms of this.#values ?? []) take(ms, 1);
    for (const [index, count] of this.#buckets.entries())
      if (count > 0) take(Math.exp((this.#first + index) * LOG_GROWTH), count);
  }

  /** By nearest rank. It is 0 if there is no value. */
  at(quantile: number): number {
    const rank = Math.max(1, Math.ceil(quantile * this.count - 1e-9));
    if (this.#values) return this.#values.sort((a, b) => a - b)[rank - 1] ?? 0;
    let [index, seen] = [0, this.#buckets[0] ?? 0];
    while (seen < Math.min(rank, this.count) - 1e-6 && index < this.#buckets.length)
      seen += this.#buckets[++index] ?? 0;
    return Math.exp((this.#first + index) * LOG_GROWTH);
  }

  #giveUpValues(): void {
    for (const ms of this.#values ?? []) this.#addTo(bucketOf(ms), 1);
    this.#values = undefined;
  }

  #addTo(bucket: number, count: number): void {
    if (this.#buckets.length === 0) this.#first = bucket;
    if (bucket < this.#first) {
      this.#buckets = new Array<number>(this.#first - bucket).fill(0).concat(this.#buckets);
      this.#first = bucket;
    }
    const index = bucket - this.#first;
    while (this.#buckets.length <= index) this.#buckets.push(0);
    (this.#buckets[index] as number) += count;
  }
}
