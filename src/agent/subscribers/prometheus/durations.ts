// The counts behind the duration histogram. A client's `observe` checks, sorts and joins the labels of every call,
// which costs more than all else that this subscriber does. Here a call finds its series by a few lookups.

/** One combination of labels. It also leads to those that have one more label. */
export class Series {
  readonly #longer = new Map<string, Series>();
  /** The value of its last label. */
  private readonly value: string | undefined;
  #latest: Series | undefined;
  /** The calls of each bucket alone, the last being that of `+Inf`. Absent until it has had a call. */
  #counts: number[] | undefined;
  #sum = 0;

  constructor(
    private readonly bounds: readonly number[],
    private readonly values: readonly string[] = [],
  ) {
    this.value = values.at(-1);
  }

  /** The series whose next label has this value. A value that it has not met goes through `cap`, which may replace it. */
  with(value: string, cap: (value: string) => string): Series {
    // Most labels are as they were last time, and comparing costs less than a lookup.
    if (this.#latest?.value === value) return this.#latest;
    this.#latest = this.#longer.get(value) ?? this.#extend(cap(value));
    return this.#latest;
  }

  #extend(value: string): Series {
    const series = this.#longer.get(value) ?? new Series(this.bounds, [...this.values, value]);
    this.#longer.set(value, series);
    return series;
  }

  observe(seconds: number): void {
    const { bounds } = this;
    let bucket = 0;
    while (bucket < bounds.length && seconds > (bounds[bucket] as number)) bucket++;
    this.#counts ??= new Array(bounds.length + 1).fill(0);
    (this.#counts[bucket] as number)++;
    this.#sum += seconds;
  }

  clear(): void {
    this.#longer.clear();
    this.#latest = undefined;
  }

  /** The samples of this series and of all longer ones, as a client's histogram gives them to its registry. */
  *samples(name: string, labelNames: readonly string[]): Iterable<Sample> {
    for (const series of this.#longer.values()) yield* series.samples(name, labelNames);
    if (!this.#counts) return;
    const labels = Object.fromEntries(this.values.map((value, index) => [labelNames[index], value]));
    let total = 0;
    for (const [bucket, count] of this.#counts.entries()) {
      total += count;
      yield { metricName: `${name}_bucket`, labels: { le: this.bounds[bucket] ?? '+Inf', ...labels }, value: total };
    }
    yield { metricName: `${name}_sum`, labels: { ...labels }, value: this.#sum };
    yield { metricName: `${name}_count`, labels, value: total };
  }
}

interface Sample {
  readonly metricName: string;
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
}

interface HistogramSettings {
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  readonly buckets: readonly number[];
}

/** Makes the client's histogram report the series that this gives, in place of its own. */
export function takeOverCounting(histogram: object, { name, help, labelNames, buckets }: HistogramSettings): Series {
  const root = new Series(buckets);
  const get = async (): Promise<object> => ({
    ...{ name, help, type: 'histogram', aggregator: 'sum' },
    values: [...root.samples(name, labelNames)],
  });
  // A registry calls `get`. From prom-client 15 on, it calls `getForPromString` for the text of a scrape.
  Object.assign(histogram, { get, getForPromString: get, reset: () => root.clear() });
  return root;
}
