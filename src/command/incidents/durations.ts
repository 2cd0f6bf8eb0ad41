// The times of a slice's attempts. The tables' histogram is four times as fine, which is too large to keep by the thousand.

/** Each bucket ends 9% above the one before. */
const LOG_STEP = Math.LN2 / 8;
const SHORTEST_MS = 0.1;

const logOf = (ms: number): number => Math.log(Math.max(ms, SHORTEST_MS));

export class Durations {
  count = 0;
  #sumOfLogs = 0;
  /** The counts of the buckets from `#first` on. */
  #buckets: number[] = [];
  #first = 0;

  /** The logarithm of the geometric mean. */
  get meanLog(): number {
    return this.#sumOfLogs / this.count;
  }

  /** `undefined` if it holds nothing. */
  get median(): number | undefined {
    let left = this.count / 2;
    for (const [index, count] of this.#buckets.entries()) {
      if (count > 0 && count >= left)
        return Math.exp(count === this.count ? this.meanLog : (this.#first + index + left / count) * LOG_STEP);
      left -= count;
    }
    return undefined;
  }

  add(ms: number, count: number): void {
    const log = logOf(ms);
    this.count += count;
    this.#sumOfLogs += count * log;
    this.#addTo(Math.floor(log / LOG_STEP), count);
  }

  merge(other: Durations, share = 1): void {
    this.count += share * other.count;
    this.#sumOfLogs += share * other.#sumOfLogs;
    const buckets = other.#buckets;
    for (let index = 0; index < buckets.length; index++)
      if (buckets[index]) this.#addTo(other.#first + index, share * (buckets[index] as number));
  }

  countAbove(ms: number): number {
    const position = logOf(ms) / LOG_STEP - this.#first;
    let count = 0;
    for (let index = Math.max(0, Math.floor(position)); index < this.#buckets.length; index++)
      count += (this.#buckets[index] as number) * Math.min(1, index + 1 - position);
    return count;
  }

  #addTo(bucket: number, count: number): void {
    const buckets = this.#buckets;
    if (buckets.length === 0) this.#first = bucket;
    if (bucket < this.#first) {
      buckets.unshift(...new Array<number>(this.#first - bucket).fill(0));
      this.#first = bucket;
    }
    const index = bucket - this.#first;
    while (buckets.length <= index) buckets.push(0);
    (buckets[index] as number) += count;
  }
}
