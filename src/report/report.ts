import { EVENT_NAME } from '../contract/event';
import { Analysis, type Results, timeOf, type Wanted } from './analysis';
import { type Gaps, LogReader } from './read/log-reader';
import { readLines } from './read/text';
import { TimeOrder } from './read/time-order';

/** What `--json` prints. */
export interface Report extends Results, Readonly<Gaps> {}

/** Builds one report from any number of logs. */
export class ReportBuilder {
  readonly analysis: Analysis;
  /** How many events have been read. */
  events = 0;
  readonly #order: TimeOrder;
  readonly #gaps: Gaps = { skippedLines: 0, unreadable: {}, droppedEvents: 0 };
  #sources = 0;
  #report: Report | undefined;

  /** `isEndless` is for a command that may run for days: its lines are then never kept on disk. */
  constructor(wanted: Wanted = {}, isEndless = false) {
    this.analysis = new Analysis(wanted);
    this.#order = new TimeOrder((text) => {
      const jsonAt = text.indexOf('{');
      this.analysis.add(JSON.parse(text.slice(jsonAt)), text.slice(0, jsonAt));
    }, isEndless);
  }

  /** For one more log, whose lines the caller has. */
  openLog(): LogReader {
    const source = ++this.#sources;
    return new LogReader(this.#gaps, (logged, json) => {
      if (logged.event === EVENT_NAME) this.events++;
      this.analysis.survey(logged);
      this.#order.add(timeOf(logged), source + json);
    });
  }

  /** Throws on a line of a newer format. */
  async read(bytes: AsyncIterable<Buffer>): Promise<void> {
    const log = this.openLog();
    await readLines(bytes, (line, goesOn) => log.take(line, goesOn));
    log.end();
  }

  get gaps(): Readonly<Gaps> {
    return this.#gaps;
  }

  /** Nothing can be read after this. */
  build(): Report {
    if (!this.#report) this.#order.finish();
    this.#report ??= { ...this.analysis.finish(), ...this.#gaps };
    return this.#report;
  }
}
