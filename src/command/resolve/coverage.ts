// What a log covers, and what it is known to lack, whatever is selected from it.
import type { Span } from '../read/logs';
import type { Logged } from '../read/parse';
import { timeOf } from '../read/timed-line';

/** What there was too much of to follow in bounded memory. */
export type Limit = 'parents' | 'retries' | 'stacks';

export class Coverage {
  /** The smallest share of a sampled log. */
  sample: number | undefined;
  /** Calls that the closing lines of their parents count, and that have no line of their own. */
  missingCalls = 0;
  /** The level of a log that leaves out the calls which went well. */
  minLevel: string | undefined;
  readonly limits = new Set<Limit>();
  #startTime = Number.POSITIVE_INFINITY;
  #endTime = 0;

  /** `undefined` for a log with no line. */
  get span(): Span | undefined {
    return this.#startTime <= this.#endTime ? { startTime: this.#startTime, endTime: this.#endTime } : undefined;
  }

  addLine(logged: Logged): void {
    this.#startTime = Math.min(this.#startTime, logged.startTime);
    this.#endTime = Math.max(this.#endTime, timeOf(logged));
    if (logged.minLevel === 'warn' || logged.minLevel === 'error') this.minLevel = logged.minLevel;
    const sample = sampleOf(logged);
    if (sample !== undefined) this.sample = Math.min(this.sample ?? 1, sample);
  }
}

/** `undefined` for a line of a full log. */
export function sampleOf({ sample }: { readonly sample?: unknown }): number | undefined {
  return typeof sample === 'number' && sample >= 0 && sample < 1 ? sample : undefined;
}
