// A call can start after its parent's end, as from a timer. It goes the way that its parent went.
import type { EndedParent, RequestEvent } from '../../../../contract/event';
import { Recent } from '../../../../shared/recent';
import type { SampledCall } from './call-facts';
import type { Output } from './output';
import type { Verdict } from './selector';
import { SingleCalls } from './single-calls';
import { Tally } from './tally';

const REMEMBERED = 20_000;
const MOST_WAITING = 5000;

export class EndedRuns {
  /** The verdict on a parent that was written, or the parent that was counted. */
  readonly #runs = new Recent<Verdict | EndedParent>(REMEMBERED);
  /** By the id of a counted parent, while a late call of it waits for a retry. */
  readonly #waiting = new Map<string, SingleCalls>();

  constructor(private readonly output: Output) {}

  remember(parent: EndedParent, verdict: Verdict): void {
    this.#runs.set(parent.id, verdict === 'counted' ? parent : verdict);
  }

  /** Takes the call if the parent with this id has ended, and returns whether it has. */
  takes(id: string, event: RequestEvent): boolean {
    const run = this.#runs.get(id);
    if (typeof run === 'string') this.output.writeCall(event, run);
    else if (run) this.#count(run, event);
    return run !== undefined;
  }

  release(time: number | undefined): void {
    for (const [id, singles] of this.#waiting) {
      singles.release(time);
      if (!singles.isWaiting) this.#waiting.delete(id);
    }
  }

  #count(parent: EndedParent, event: RequestEvent): void {
    const count = (call: SampledCall): void => {
      const grown = { ...parent, calls: ((this.#runs.get(parent.id) as EndedParent | undefined) ?? parent).calls + 1 };
      this.#runs.set(parent.id, grown);
      this.output.totals.addCall(call, parent);
      this.output.totals.addToRun(parent, new Tally().add(call), grown.calls);
    };
    const singles = this.#waiting.get(parent.id) ?? new SingleCalls(this.output, () => 'counted', count);
    singles.add(event);
    if (singles.isWaiting && this.#waiting.size < MOST_WAITING) this.#waiting.set(parent.id, singles);
    else if (!this.#waiting.has(parent.id)) singles.release();
  }
}
