// Gathers one side of a comparison from a resolved log.
import { Cells } from '../aggregate/cells';
import { widerThan } from '../aggregate/grid';
import { Findings } from '../findings';
import type { LoggedEvent, Writer } from '../read/parse';
import { asideOf } from '../resolve/aside';
import type { Call, CallFacts, CountedCalls } from '../resolve/call';
import { type Consumer, type ParentRun, together } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import { serviceOf } from '../resolve/names';
import { Selecting, type Selection } from '../select/selection';
import { KeptRuns } from './kept-runs';

const MOST_SERVICES = 20_000;
/** The tests cut a log into a dozen blocks, so finer cells would only cost time. */
const MOST_CELLS_OF_A_ROW = 150;

type Line = Writer & { readonly client: string; readonly service?: string; readonly url?: string };

export class Side {
  /** They are cut by time, so that drift shows. */
  readonly cells = new Cells({ width: 2000, budget: 16_000 });
  readonly runs = new KeptRuns();
  readonly findings: Findings;
  readonly selecting: Selecting;
  /** What a `Resolver` is to be given. Two sides may share one. */
  readonly consumers: readonly Consumer[];
  /** By the name that cells have for a service: the name that the gate has for it, and its host. */
  readonly services = new Map<string, { readonly name: string; readonly host: string | undefined }>();
  sample: number | undefined;
  /** The level of a log that leaves out the calls which went well. */
  minLevel: string | undefined;

  constructor(
    readonly name: string,
    readonly selection: Selection,
  ) {
    this.findings = new Findings(selection);
    this.selecting = new Selecting(selection, this.#withoutAsides(together([this.cells, this.runs])));
    this.consumers = [this.findings, this.selecting];
  }

  #withoutAsides(consumer: Required<Consumer>): Required<Consumer> {
    const asides = new Map<ParentRun, number>();
    return {
      ...consumer,
      addCalls: (all: readonly Call[], run, weight) => {
        const calls = all.filter(({ event }) => !asideOf(event));
        if (run && calls.length < all.length) asides.set(run, (asides.get(run) ?? 0) + all.length - calls.length);
        for (const call of calls) this.#note(call, call.event);
        consumer.addCalls(calls, run, weight);
        this.#widen();
      },
      endRun: (run, calls, weight) => {
        consumer.endRun(run, calls - (asides.get(run) ?? 0), weight);
        asides.delete(run);
      },
      addCountedCalls: (counted: CountedCalls) => {
        if (asideOf(counted.totals as unknown as LoggedEvent)) return;
        this.#note(counted, counted.totals);
        consumer.addCountedCalls(counted);
      },
    };
  }

  #widen(): void {
    const { calls, runs, startTime, endTime } = this.cells;
    if (endTime - startTime <= MOST_CELLS_OF_A_ROW * calls.width) return;
    calls.widen(widerThan(calls.width));
    runs.widen(calls.width);
  }

  #note({ service }: CallFacts, line: Line): void {
    if (!this.services.has(service) && this.services.size < MOST_SERVICES)
      this.services.set(service, { name: serviceOf(line), host: URL.parse(line.url ?? '')?.hostname });
    const sample = sampleOf(line);
    if (sample !== undefined) this.sample = Math.min(this.sample ?? 1, sample);
    if (line.minLevel === 'warn' || line.minLevel === 'error') this.minLevel = line.minLevel;
  }
}
