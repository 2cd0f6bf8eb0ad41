// The parents that cannot be held until their end: they last too long, make too many calls, or meet a flush.
// Such a parent is written as it goes, while a budget lasts. After that, each of its calls is judged by itself.
import type { EndedParent, Parent, RequestEvent } from '../../../../contract/event';
import type { SampledCall } from './call-facts';
import { charge, LineBudget } from './line-budget';
import type { Output } from './output';
import type { Selector, Verdict } from './selector';
import { SingleCalls } from './single-calls';
import { Tally } from './tally';

const RATE = { burst: 5000, perMinute: 10 };
/** A run is begun only if this many lines are left for its further calls, so that it is likely to be written whole. */
const RESERVE = 200;
/** Up to this many calls, a run is drawn whole or not at all. One that never ends would then flood the log. */
const MOST_DRAWN_TOGETHER = 1000;
/** More than the agent keeps open, so this forgets only a parent whose end has gone by. */
const MOST_RUNS = 60_000;

class LongRun {
  events = 0;
  /** Why its first written call was written. */
  verdict: Verdict | undefined;
  /** Present once its calls are judged by themselves. */
  singles: SingleCalls | undefined;
  readonly leftOut = new Tally();

  /** `parent` has its latest name. */
  constructor(public parent: Parent) {}
}

export class LongRuns {
  readonly #runs = new Map<string, LongRun>();
  readonly #budget = new LineBudget(RATE);

  constructor(
    private readonly output: Output,
    private readonly selector: Selector,
    private readonly clock: () => number,
  ) {}

  has(id: string): boolean {
    return this.#runs.has(id);
  }

  /** `events` are those that were held so far. */
  begin(parent: Parent, events: readonly RequestEvent[]): void {
    const run = new LongRun(parent);
    if (this.#budget.leftAt(this.clock()) < events.length + RESERVE) run.singles = this.#singlesOf(run);
    this.#runs.set(parent.id, run);
    for (const event of events) this.add(parent, event);
    if (this.#runs.size > MOST_RUNS) this.#take(this.#runs.keys().next().value as string)?.singles?.release();
  }

  add(parent: Parent, event: RequestEvent): void {
    const run = this.#runs.get(parent.id) as LongRun;
    run.events++;
    run.parent = parent;
    if (!run.singles && charge(1, this.clock(), this.#budget)) {
      run.verdict = 'kept';
      this.output.writeCall(event, 'kept');
    } else {
      run.singles ??= this.#singlesOf(run);
      run.singles.add(event);
    }
  }

  /** The parent's own line is to be written if any of its calls was. */
  end(parent: EndedParent): Verdict {
    const run = this.#take(parent.id);
    // Its calls came before this log was subscribed.
    if (!run) return 'kept';
    run.parent = parent;
    run.singles?.release();
    const { leftOut, verdict = 'counted' } = run;
    if (verdict === 'counted') this.output.totals.addRun(parent, leftOut);
    else if (leftOut.calls > 0) this.output.totals.addToRun(parent, leftOut, parent.calls);
    return verdict;
  }

  release(time: number | undefined): void {
    for (const { singles } of this.#runs.values()) singles?.release(time);
  }

  #take(id: string): LongRun | undefined {
    const run = this.#runs.get(id);
    this.#runs.delete(id);
    return run;
  }

  #singlesOf(run: LongRun): SingleCalls {
    const judge = (call: SampledCall): Verdict => {
      const sharedId = run.events > MOST_DRAWN_TOGETHER ? undefined : (run.parent.traceId ?? run.parent.id);
      const verdict = this.selector.judgeCall(call, sharedId);
      if (verdict !== 'counted') run.verdict ??= verdict;
      return verdict;
    };
    return new SingleCalls(this.output, judge, (call) => {
      this.output.totals.addCall(call, run.parent);
      run.leftOut.add(call);
    });
  }
}
