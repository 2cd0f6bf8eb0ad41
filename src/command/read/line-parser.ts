// Parses lines once they are in order, and hands on each that is no copy.
import { EVENT_NAME } from '../../contract/event';
import { parse } from './embedded';
import { type Gaps, LogReader } from './log-reader';
import { isOurs, judge, type Logged } from './parse';
import { RepeatedLines } from './repeated-lines';
import type { TimedLine } from './timed-line';

/** Takes the lines of all logs, in the order of their ends. */
export interface LineConsumer {
  /** It may change the object. `source` tells apart the logs whose lines name their process only by its pid. */
  addLine(logged: Logged, time: number, source: number): void;
}

export class LineParser {
  /** How many lines of calls each log has held. */
  readonly events: number[] = [];
  readonly #repeatedLines = new RepeatedLines();

  constructor(
    private readonly gaps: Gaps,
    private readonly consumer: LineConsumer,
  ) {}

  /** Throws on a line of a newer format. */
  take({ json, end, source }: TimedLine): void {
    const fields = parse(json);
    const content = isOurs(fields) ? judge(fields) : undefined;
    if (content?.kind === 'logged') this.#accept(content.logged, end, source);
    // It started as one of ours, but is torn or edited. The reader counts that, and finds any line that follows the tear.
    else new LogReader(this.gaps, source, (line) => this.#accept(JSON.parse(line.json), end, source)).search(json);
  }

  #accept(logged: Logged, time: number, source: number): void {
    if (logged.event === EVENT_NAME || 'durations' in logged) this.events[source] = (this.events[source] ?? 0) + 1;
    if (!this.#repeatedLines.isCopy(logged, time)) this.consumer.addLine(logged, time, source);
  }
}
