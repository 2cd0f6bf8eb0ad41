// Counts the measurements of one counter, gauge or histogram for one reader. The SDK's own instruments give their
// totals only through a promise, which never settles once a process is ending. They also sort and serialize the
// attributes of every measurement, which makes a histogram the dearest part of a request.
import type { Attributes, HrTime, MetricOptions } from '@opentelemetry/api';
import type { MetricData } from '@opentelemetry/sdk-metrics';
import { NativeDate } from '../../../shared/builtins';
import { toHrTime } from '../../subscribers/opentelemetry/time';

export type InstrumentType = 'COUNTER' | 'UP_DOWN_COUNTER' | 'GAUGE' | 'HISTOGRAM';

// These four are the specification's defaults and the values of the SDK's enums.
const MOST_SERIES = 2000;
const DEFAULT_BOUNDARIES = [0, 5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10_000];
const POINT_TYPES = { HISTOGRAM: 0, GAUGE: 2, COUNTER: 3, UP_DOWN_COUNTER: 3 };
const [DELTA, INT, DOUBLE] = [0, 0, 1];
const OVERFLOW = { 'otel.metric.overflow': true };
const MOST_NODES = 20_000;

interface Series {
  readonly attributes: Attributes;
  readonly startTime: HrTime;
  readonly counts: number[];
  count: number;
  /** For a gauge, the last value. */
  sum: number;
  min: number;
  max: number;
}

/** A path of raw names and values leads to their series, so that they are sanitized only once. */
interface Node {
  next?: Map<unknown, Node>;
  series?: Series;
}

export function seriesKey(attributes: Attributes): string {
  return JSON.stringify(Object.entries(attributes).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export class Instrument {
  readonly #boundaries: number[];
  readonly #series = new Map<string, Series>();
  #root: Node = {};
  #nodes = 0;

  constructor(
    private readonly name: string,
    private readonly type: InstrumentType,
    private readonly options: MetricOptions,
    private readonly temporality: number,
    private readonly sanitize: (attributes: Attributes) => Attributes,
  ) {
    const advised = options.advice?.explicitBucketBoundaries ?? DEFAULT_BOUNDARIES;
    this.#boundaries = type === 'HISTOGRAM' ? [...new Set(advised)].filter(Number.isFinite).sort((a, b) => a - b) : [];
  }

  record(given: number, attributes: Attributes): void {
    const { type } = this;
    if (typeof given !== 'number' || Number.isNaN(given)) return;
    if (given < 0 && (type === 'COUNTER' || type === 'HISTOGRAM')) return;
    const value = this.options.valueType === INT ? Math.trunc(given) : given;
    const series = this.#find(attributes);
    series.sum = type === 'GAUGE' ? value : series.sum + value;
    if (type !== 'HISTOGRAM') return;
    let bucket = 0;
    while (value > (this.#boundaries[bucket] ?? Number.POSITIVE_INFINITY)) bucket++;
    series.counts[bucket] = (series.counts[bucket] ?? 0) + 1;
    series.count++;
    series.min = Math.min(series.min, value);
    series.max = Math.max(series.max, value);
  }

  /** Gives nothing if there is no measurement to report. */
  collect(): MetricData | undefined {
    if (this.#series.size === 0) return undefined;
    const { name, type } = this;
    const { description = '', unit = '', valueType = DOUBLE } = this.options;
    const endTime = toHrTime(NativeDate.now());
    const dataPoints = [...this.#series.values()].map(({ attributes, startTime, counts, count, sum, min, max }) => {
      const buckets = { boundaries: this.#boundaries, counts: [...counts] };
      return { attributes, startTime, endTime, value: type === 'HISTOGRAM' ? { min, max, sum, buckets, count } : sum };
    });
    if (this.temporality === DELTA) {
      this.#series.clear();
      this.#forgetPaths();
    }
    return {
      descriptor: { name, type, description, unit, valueType },
      aggregationTemporality: this.temporality,
      dataPointType: POINT_TYPES[type],
      isMonotonic: type === 'COUNTER',
      dataPoints,
    } as MetricData;
  }

  #find(attributes: Attributes): Series {
    if (this.#nodes > MOST_NODES) this.#forgetPaths();
    let node = this.#root;
    for (const name in attributes) {
      const value = attributes[name];
      // A list is a new object each time, or the same one with other contents.
      if (typeof value === 'object') return this.#seriesOf(this.sanitize(attributes));
      node = this.#step(this.#step(node, name), value);
    }
    node.series ??= this.#seriesOf(this.sanitize(attributes));
    return node.series;
  }

  #step(node: Node, key: unknown): Node {
    let next = node.next?.get(key);
    if (!next) {
      next = {};
      node.next = (node.next ?? new Map()).set(key, next);
      this.#nodes++;
    }
    return next;
  }

  #forgetPaths(): void {
    this.#root = {};
    this.#nodes = 0;
  }

  #seriesOf(attributes: Attributes): Series {
    const key = seriesKey(attributes);
    const known = this.#series.get(key);
    if (known) return known;
    if (this.#series.size >= MOST_SERIES - 1 && attributes !== OVERFLOW) return this.#seriesOf(OVERFLOW);
    const counts = Array<number>(this.#boundaries.length + 1).fill(0);
    const [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    const series = { attributes, startTime: toHrTime(NativeDate.now()), counts, count: 0, sum: 0, min, max };
    this.#series.set(key, series);
    return series;
  }
}
