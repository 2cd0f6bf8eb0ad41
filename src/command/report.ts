import { EVENT_NAME } from '../contract/event';
import { Analysis, type Results, timeOf, type Wanted } from './analysis';
import { analyseInOrder, type LogFile } from './one-pass';
import { type Gaps, LogReader } from './read/log-reader';
import { type Bytes, readLines } from './read/text';
import { type TimedLine, TimeOrder } from './read/time-order';

/** What `--json` prints. */
export interface Report extends Results, Readonly<Gaps> {}

/** Builds one report from any number of logs. */
export class ReportBuilder {
  analysis: Analysis;
  /** How many events have been read. */
  events = 0;
  readonly #order: TimeOrder;
  #gaps: Gaps = { skippedLines: 0, unreadable: {}, droppedEvents: 0 };
  #sources = 0;
  /** Whether lines have been surveyed since the analysis last learned from the survey. */
  #hasNews = false;
  #report: Report | undefined;

  /** `isEndless` is for a command that may run for days: its lines are then never kept on disk. */
  constructor(
    private readonly wanted: Wanted = {},
    isEndless = false,
  ) {
    this.analysis = new Analysis(wanted);
    this.#order = new TimeOrder((line) => this.#analyse(line), isEndless);
  }

  /** For one more log, whose lines the caller has. They may be in any order. */
  openLog(): LogReader {
    const source = ++this.#sources;
    return new LogReader(this.#gaps, (logged, json) => {
      if (logged.event === EVENT_NAME) this.events++;
      this.analysis.survey(logged);
      this.#hasNews = true;
      this.#order.add({ time: timeOf(logged), source, json });
    });
  }

  /** Throws on a line of a newer format. */
  async read(bytes: Bytes): Promise<void> {
    for await (const _ of readLines(bytes, this.openLog()));
  }

  /**
   * A faster way to read all of the report's logs, in place of `read`. It gives how many events each held. If they are
   * far out of order, it gives `undefined` and has added nothing.
   */
  async readInOrder(files: readonly LogFile[]): Promise<readonly number[] | undefined> {
    const analysed = await analyseInOrder(files, this.wanted);
    if (!analysed) return undefined;
    this.analysis = analysed.analysis;
    this.#gaps = analysed.gaps;
    this.events = analysed.events.reduce((sum, count) => sum + count, 0);
    return analysed.events;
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

  #analyse({ json, source }: TimedLine): void {
    if (this.#hasNews) this.analysis.words.learn();
    this.#hasNews = false;
    this.analysis.add(JSON.parse(json), String(source));
  }
}
