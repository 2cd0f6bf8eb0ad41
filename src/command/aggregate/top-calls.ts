// The first of the selected calls in some order, for the `calls` command.
import type { Call, CountedCalls } from '../resolve/call';
import type { Consumer } from '../resolve/consumer';

export const ORDERS = {
  time: (a: Call, b: Call): number => a.event.startTime - b.event.startTime,
  duration: (a: Call, b: Call): number => b.event.duration - a.event.duration,
};

export class TopCalls implements Consumer {
  /** How many calls were selected: those with a line, and those that a sampled log has only counted. */
  written = 0;
  counted = 0;
  #calls: Call[] = [];
  /** Once there are enough, a call that comes after this one has no chance. */
  #last: Call | undefined;

  constructor(
    private readonly order: (a: Call, b: Call) => number,
    private readonly limit: number,
  ) {}

  addCalls(calls: readonly Call[]): void {
    this.written += calls.length;
    for (const call of calls) if (!this.#last || this.order(call, this.#last) < 0) this.#calls.push(call);
    if (this.#calls.length >= 2 * this.limit) this.#last = this.list().at(-1);
  }

  addCountedCalls({ totals }: CountedCalls): void {
    this.counted += Math.round(totals.calls);
  }

  list(): Call[] {
    this.#calls = this.#calls.sort(this.order).slice(0, this.limit);
    return this.#calls;
  }
}
