// The times of a slice's attempts. The tables' histogram is four times as fine, which is too large to keep by the thousand.

/** Each bucket ends 9% above the one before. */
const LOG_STEP = Math.LN2 / 8;
const SHORTEST_MS = 0.1;
/** Buckets on each side of a time, so that the next few times seldom need more. */
const SPARE = 12;

export const logOf = (ms: number): number => Math.log(Math.max(ms, SHORTEST_MS));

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
    this.addLog(logOf(ms), count);
  }

  addLog(log: number, count: number): void {
    this.count += count;
    this.#sumOfLogs += count * log;
    const bucket = Math.floor(log / LOG_STEP);
    if (bucket < this.#first || bucket >= this.#first + this.#buckets.length)
      this.#cover(bucket - SPARE, bucket + SPARE);
    (this.#buckets[bucket - this.#first] as number) += count;
  }

  merge(other: Durations, share = 1): void {
    this.count += share * other.count;
    this.#sumOfLogs += share * other.#sumOfLogs;
    const buckets = other.#buckets;
    if (buckets.length > 0) this.#cover(other.#first, other.#first + buckets.length);
    const [own, offset] = [this.#buckets, other.#first - this.#first];
    for (let index = 0; index < buckets.length; index++)
      (own[offset + index] as number) += share * (buckets[index] as number);
  }

  countAbove(ms: number): number {
    const position = logOf(ms) / LOG_STEP - this.#first;
    let count = 0;
    for (let index = Math.max(0, Math.floor(position)); index < this.#buckets.length; index++)
      count += (this.#buckets[index] as number) * Math.min(1, index + 1 - position);
    return count;
  }

  /** Makes room for the buckets from one up to another. */
  #cover(from: number, to: number): void {
    const old = this.#buckets;
    if (old.length === 0) this.#first = from;
    const first = Math.min(from, this.#first);
    const length = Math.max(to, this.#first + old.length) - first;
    if (length === old.length) return;
    this.#buckets = new Array<number>(length).fill(0);
    for (let index = 0; index < old.length; index++) this.#buckets[this.#first - first + index] = old[index] as number;
    this.#first = first;
  }
}
