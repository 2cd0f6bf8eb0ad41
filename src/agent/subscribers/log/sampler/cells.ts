// The running sums behind one line of totals.
import type { Draft, EndedParent, Timings } from '../../../../contract/event';
import { addCounts, type Counts } from '../../../../contract/failed-attempts';
import type { Entry } from '../../../../contract/log/entry';
import { CALL_TOTALS_EVENT, PARENT_TOTALS_EVENT } from '../../../../contract/log/format';
import { bandOf, STEPS_PER_MINUTE, stepOf } from '../../../../contract/log/steps';
import type { CallTotals, ParentTotals, Totals as Sums } from '../../../../contract/log/totals';
import { round } from '../../../../shared/round';
import type { SampledCall } from './call-facts';
import type { Tally } from './tally';

/** Each bucket of times ends 4% above the one before, so its middle is within 2% of any time in it. */
const LOG_STEP = Math.log(1.04);
const SHORTEST_MS = 0.001;

export type CallFields = Omit<CallTotals, keyof Sums | 'calls' | 'count' | 'earlierFailures' | 'timings'>;

class Cell {
  #startTime = Number.POSITIVE_INFINITY;
  #lastStartTime = Number.NEGATIVE_INFINITY;
  #total = 0;
  /** By the bucket of the time and the step of the start, in one number. */
  readonly #counts = new Map<number, number>();

  constructor(private readonly id: string) {}

  protected addStart(time: number): void {
    this.#startTime = Math.min(this.#startTime, time);
    this.#lastStartTime = Math.max(this.#lastStartTime, time);
  }

  protected addDuration(ms: number, startTime: number): void {
    const bucket = Math.round(Math.log(Math.max(ms, SHORTEST_MS)) / LOG_STEP);
    const key = bucket * STEPS_PER_MINUTE + stepOf(startTime);
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
    this.#total += ms;
  }

  protected sums(): Sums {
    const durations = new Map<number, number>();
    const starts: Record<number, number[]> = {};
    for (const [key, count] of [...this.#counts].sort(([a], [b]) => a - b)) {
      const bucket = Math.floor(key / STEPS_PER_MINUTE);
      const step = key - bucket * STEPS_PER_MINUTE;
      const ms = Number(Math.exp(bucket * LOG_STEP).toPrecision(3));
      durations.set(ms, (durations.get(ms) ?? 0) + count);
      const band = starts[bandOf(ms)] ?? [];
      starts[bandOf(ms)] = band;
      while (band.length <= step) band.push(0);
      (band[step] as number) += count;
    }
    const [startTime, lastStartTime] = [this.#startTime, this.#lastStartTime];
    const sums = { id: this.id, startTime, lastStartTime, total: round(this.#total), durations: [...durations] };
    return stepOf(startTime) === stepOf(lastStartTime) ? sums : { ...sums, starts };
  }
}

export class CallCell extends Cell {
  #calls = 0;
  #count = 0;
  #earlierFailures: Counts | undefined;
  readonly #timings: Draft<Timings> = {};

  constructor(
    id: string,
    private readonly fields: CallFields,
  ) {
    super(id);
  }

  add({ event, earlierFailures }: SampledCall): void {
    this.addStart(event.startTime);
    this.addDuration(event.duration, event.startTime);
    this.#calls++;
    this.#count += event.count;
    if (earlierFailures) this.#earlierFailures = addCounts(this.#earlierFailures ?? {}, earlierFailures);
    addCounts(this.#timings, (event.attempts.at(-1)?.timings ?? {}) as Counts);
  }

  toEntry(): Entry {
    const timings = Object.fromEntries(Object.entries(this.#timings).map(([phase, ms]) => [phase, round(ms)]));
    const earlierFailures = this.#earlierFailures;
    const counts = { calls: this.#calls, count: this.#count, ...(earlierFailures && { earlierFailures }) };
    return { event: CALL_TOTALS_EVENT, fields: { ...this.fields, ...counts, ...this.sums(), timings } };
  }
}

export class ParentCell extends Cell {
  readonly #counts = { runs: 0, calls: 0, failures: 0, failedAttempts: 0, maxCalls: 0, waited: 0 };

  constructor(
    id: string,
    private readonly fields: Pick<ParentTotals, 'name' | 'guessed' | 'status' | 'failed'>,
  ) {
    super(id);
  }

  addRun({ startTime, duration, waited }: EndedParent): void {
    this.addDuration(duration, startTime);
    this.#counts.runs++;
    this.#counts.waited += waited;
  }

  addCalls(startTime: number, { calls, failures, failedAttempts }: Tally, callsOfRun: number): void {
    const counts = this.#counts;
    this.addStart(startTime);
    counts.calls += calls;
    counts.failures += failures;
    counts.failedAttempts += failedAttempts;
    counts.maxCalls = Math.max(counts.maxCalls, callsOfRun);
  }

  toEntry(): Entry {
    const counts = { ...this.#counts, waited: round(this.#counts.waited) };
    return { event: PARENT_TOTALS_EVENT, fields: { ...this.fields, ...counts, ...this.sums() } };
  }
}
