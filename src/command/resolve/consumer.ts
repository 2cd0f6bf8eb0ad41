import type { LoggedParent, LoggedParentTotals, Writer } from '../read/parse';
import type { Call, CountedCalls, ResolvedEvent } from './call';

/** One incoming request, or one job. It is the same object for all of its calls. */
export interface ParentRun {
  readonly id: string;
  /** A call from a middleware may end before the route is known, so this can change until `ending` has come. */
  readonly name: string;
  /** Its closing line. */
  readonly ending: LoggedParent | undefined;
  /** Its own start, or else that of its earliest call. */
  readonly startTime: number;
  readonly writer: Writer;
}

/**
 * What takes a resolved log. Consumers know nothing of each other.
 *
 * The first four methods follow the log line by line, in the order of time, and are given what no filter has touched.
 * The others are given whole calls that were selected. Those come once their parent's name is final and no retry can
 * follow, so they are only roughly in order. A `weight` above 1 says how many a line of a sampled log stands for.
 */
export interface Consumer {
  addEvent?(event: ResolvedEvent, run: ParentRun | undefined): void;
  /** A line has said that nobody read a call that had completed. The event has no attempts. */
  addUnread?(event: ResolvedEvent, run: ParentRun | undefined): void;
  /** The run's closing line has come. A call that outlasts its parent, or starts late, may still follow. */
  addEnding?(run: ParentRun): void;
  /** The log's time has moved on by a second or more. At its end the time is `Infinity`. */
  advance?(time: number): void;

  /** The calls of one run, or one call that has no parent. A long run comes in several parts. */
  addCalls?(calls: readonly Call[], run: ParentRun | undefined, weight: number): void;
  /** Once for each run, when none of its calls can follow. `calls` is how many were selected, and may be 0. */
  endRun?(run: ParentRun, calls: number, weight: number): void;
  addCountedCalls?(counted: CountedCalls): void;
  addCountedRuns?(totals: LoggedParentTotals): void;
}

/** One consumer that stands for several. */
export function together(all: readonly (Consumer | undefined)[]): Required<Consumer> {
  const each = <Method extends keyof Consumer>(method: Method): Required<Consumer>[Method] => {
    const takers = all.flatMap((consumer) => consumer?.[method]?.bind(consumer) ?? []) as ((
      ...args: unknown[]
    ) => void)[];
    return (first: unknown, second?: unknown, third?: unknown) => {
      for (const take of takers) take(first, second, third);
    };
  };
  return {
    addEvent: each('addEvent'),
    addUnread: each('addUnread'),
    addEnding: each('addEnding'),
    advance: each('advance'),
    addCalls: each('addCalls'),
    endRun: each('endRun'),
    addCountedCalls: each('addCountedCalls'),
    addCountedRuns: each('addCountedRuns'),
  };
}
