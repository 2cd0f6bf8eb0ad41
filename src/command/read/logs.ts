// Reads any number of logs as one, in the order of time, in bounded memory.
//
// Most logs are nearly in order, so a small window puts them right as they are read. A line that comes too late for it
// goes to a sorter, and the rest of that pass only looks for more such lines. A second pass then has each line in its
// place. So the order of the lines, and how they are split into files, never changes a result.
import { type LineConsumer, LineParser } from './line-parser';
import { LineSorter } from './line-sorter';
import type { Log } from './log';
import { type Gaps, LogReader, noGaps } from './log-reader';
import { ReorderWindow } from './reorder-window';
import { type Bytes, readLines } from './text';
import { compareLines, type TimedLine } from './timed-line';

/** Each log that is being read has a chunk in the window. */
const MOST_AT_ONCE = 48;

/** Epoch ms of the first start and the last end. */
export interface Span {
  readonly startTime: number;
  readonly endTime: number;
}

export interface Reading<Consumer> {
  readonly consumer: Consumer;
  readonly gaps: Gaps;
  /** How many lines of calls each log held. */
  readonly events: readonly number[];
}

export class Logs {
  /** `onChunk` is told how many bytes of a log a pass has read. */
  constructor(
    readonly logs: readonly Log[],
    private readonly onChunk?: (log: Log, bytes: number) => void,
  ) {}

  /** `start` makes the consumer, and is called once more if a second pass is needed. */
  async read<Consumer extends LineConsumer>(start: () => Consumer): Promise<Reading<Consumer>> {
    const late = new LineSorter();
    try {
      const first = await this.#pass(start(), undefined, (line) => late.add(line));
      return first ?? ((await this.#pass(start(), late.sorted())) as Reading<Consumer>);
    } finally {
      late.close();
    }
  }

  /** It takes a pass of its own, but parses next to nothing. `undefined` for logs with no line of ours. */
  async span(): Promise<Span | undefined> {
    let [startTime, endTime] = [Number.POSITIVE_INFINITY, 0];
    await this.#scan(noGaps(), ({ start, end }) => {
      startTime = Math.min(startTime, start);
      endTime = Math.max(endTime, end);
    });
    return startTime <= endTime ? { startTime, endTime } : undefined;
  }

  close(): void {
    for (const log of this.logs) log.close();
  }

  /** Each pass reads the lines in the same order, so the window refuses the same ones. `undefined` if `onLate` got any. */
  async #pass<Consumer extends LineConsumer>(
    consumer: Consumer,
    late?: Iterator<TimedLine, undefined>,
    onLate?: (line: TimedLine) => void,
  ): Promise<Reading<Consumer> | undefined> {
    const gaps = noGaps();
    const parser = new LineParser(gaps, consumer);
    let isSpoiled = false;
    let next = late?.next().value;
    const take = (line: TimedLine): void => {
      try {
        parser.take(line);
      } catch (error) {
        throw new UnreadableLog(this.logs[line.source] as Log, error as Error);
      }
    };
    // A late line belongs before one that the window has released, so none is left over at the end.
    const window = new ReorderWindow((line) => {
      for (; next && compareLines(next, line) < 0; next = late?.next().value) take(next);
      if (!isSpoiled) take(line);
    });
    await this.#scan(gaps, (line) => {
      if (window.add(line) || !onLate) return;
      isSpoiled = true;
      onLate(line);
    });
    window.finish();
    return isSpoiled ? undefined : { consumer, gaps, events: this.logs.map((_, index) => parser.events[index] ?? 0) };
  }

  /** Logs of several processes cover the same time, so the one that is furthest behind is read next. */
  async #scan(gaps: Gaps, onLine: (line: TimedLine) => void): Promise<void> {
    const unread = this.logs.map((log, source) => {
      const reader = new LogReader(gaps, source, (line) => {
        state.time = line.end;
        onLine(line);
      });
      const state = { log, time: 0, chunks: readLines(this.#bytesOf(log), reader) };
      return state;
    });
    while (unread.length > 0) {
      const next = unread.slice(0, MOST_AT_ONCE).reduce((behind, other) => (other.time < behind.time ? other : behind));
      try {
        if ((await next.chunks.next()).done) unread.splice(unread.indexOf(next), 1);
      } catch (error) {
        throw error instanceof UnreadableLog ? error : new UnreadableLog(next.log, error as Error);
      }
    }
  }

  async *#bytesOf(log: Log): Bytes {
    let read = 0;
    for await (const chunk of log.bytes()) {
      yield chunk;
      read += chunk.length;
      this.onChunk?.(log, read);
    }
  }
}

export class UnreadableLog extends Error {
  constructor({ name }: Pick<Log, 'name'>, cause: Error) {
    super(`cannot read ${name}: ${cause.message}`, { cause });
  }
}
