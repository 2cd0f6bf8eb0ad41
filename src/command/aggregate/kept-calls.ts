// The calls themselves, for the HAR file. The tables and findings cover all calls, and this only the first.
import type { LoggedParent } from '../read/parse';
import { type Call, failedAttemptsOf } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';

const MOST_CALLS = 50_000;

export class KeptCalls implements Consumer {
  readonly parents = new Map<string, LoggedParent>();
  readonly #calls: Call[] = [];
  /** The latest start among the calls that were kept while there was room. */
  #keptUntil = 0;

  addCalls(calls: readonly Call[], run: ParentRun | undefined): void {
    for (const call of calls) {
      const isRoom = this.#calls.length < MOST_CALLS;
      if (isRoom) this.#keptUntil = Math.max(this.#keptUntil, call.event.startTime);
      // A failure waits for its retry, and so may come long after the calls that followed it.
      if (!isRoom && !(failedAttemptsOf(call) > 0 && call.event.startTime < this.#keptUntil)) continue;
      this.#calls.push(call);
      if (run?.ending) this.parents.set(run.id, run.ending);
    }
  }

  /** By their start. */
  list(): Call[] {
    return this.#calls.sort((a, b) => a.event.startTime - b.event.startTime);
  }
}
