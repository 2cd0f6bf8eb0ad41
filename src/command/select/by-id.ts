// Finds the work that an id names, for the `show` command.
import type { Call } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';

const MOST_FOUND = 20;
const MOST_CALLS = 10_000;

/** A run of a parent with its calls, or one call. */
export interface Found {
  readonly run: ParentRun | undefined;
  /** False if the id is that of one call, whose parent may have made others. */
  readonly isWholeRun: boolean;
  readonly calls: Call[];
  /** Calls beyond the most that are kept. */
  more: number;
}

export class ById implements Consumer {
  readonly found: Found[] = [];
  /** Matches beyond the most that are kept. */
  more = 0;
  /** While nothing is found, the id in the log that is most like the one that was asked for. */
  nearest: string | undefined;
  #likeness = -1;

  constructor(private readonly id: string) {}

  addCalls(calls: readonly Call[], run: ParentRun | undefined): void {
    const parent = run?.ending ?? calls[0]?.event.parent;
    if (run && [run.id, parent?.traceId, parent?.requestId].some(this.#isAsked)) {
      const found = this.found.find((other) => other.run === run) ?? this.#add(run, true);
      const kept = calls.slice(0, MOST_CALLS - found.calls.length);
      found.calls.push(...kept);
      found.more += calls.length - kept.length;
      return;
    }
    for (const call of calls) {
      const isCall = call.parts.some(
        ({ id, attempts }) => this.#isAsked(id) || attempts.some(({ requestId }) => this.#isAsked(requestId)),
      );
      if (isCall) this.#add(run, false).calls.push(call);
    }
  }

  #add(run: ParentRun | undefined, isWholeRun: boolean): Found {
    const found = { run, isWholeRun, calls: [], more: 0 };
    if (this.found.length < MOST_FOUND) this.found.push(found);
    else this.more++;
    return found;
  }

  readonly #isAsked = (id: string | undefined): boolean => {
    if (id === undefined || id === this.id) return id !== undefined;
    const likeness = this.found.length === 0 ? likenessOf(id, this.id) : -1;
    if (likeness > this.#likeness) [this.nearest, this.#likeness] = [id, likeness];
    return false;
  };
}

/** How much of their starts and ends two ids share. It is cheap enough for every id of a long log. */
function likenessOf(one: string, other: string): number {
  const length = Math.min(one.length, other.length);
  let [start, end] = [0, 0];
  while (start < length && one[start] === other[start]) start++;
  while (start + end < length && one.at(-1 - end) === other.at(-1 - end)) end++;
  return (start + end) / Math.max(one.length, other.length, 1);
}
