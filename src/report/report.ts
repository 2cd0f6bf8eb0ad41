import { round } from '../base/clock';
import { LOG_VERSION } from '../contract/log-format';
import { Findings } from './findings';
import { endOf, type Finding } from './findings/finding';
import { readLines } from './lines';
import { type LoggedEvent, parseLine } from './parse';
import { isFailure, Summary, type SummaryRow } from './summary';

/** How many calls the page and the HAR file hold. The summary and findings cover all. */
const MAX_KEPT_CALLS = 50_000;

/** What `--json` prints. Times are in ms. */
export interface Report {
  readonly calls: number;
  /** Requests on the wire. */
  readonly requests: number;
  readonly failures: number;
  /** Epoch ms of the first call's start, and the time from there to the last call's end. */
  readonly startTime: number;
  readonly duration: number;
  /** Lines that were no events. */
  readonly skippedLines: number;
  /** Events that a slow log had dropped, by its own account. */
  readonly droppedEvents: number;
  readonly summary: readonly SummaryRow[];
  readonly findings: readonly Finding[];
}

/** Builds a report from logs, in one pass. */
export class ReportBuilder {
  readonly #kept: LoggedEvent[] = [];
  readonly #summary = new Summary();
  readonly #findings = new Findings();
  readonly #totals = { calls: 0, requests: 0, failures: 0, skippedLines: 0, droppedEvents: 0 };
  #startTime = Number.POSITIVE_INFINITY;
  #endTime = 0;

  constructor(private readonly keepsCalls: boolean) {}

  get calls(): number {
    return this.#totals.calls;
  }

  /** Throws on a line of a newer format. */
  read(source: AsyncIterable<Buffer>): Promise<void> {
    return readLines(source, (text) => this.addLine(text));
  }

  addLine(text: string): void {
    const line = parseLine(text);
    if (line.kind === 'event') this.#add(line.event);
    else if (line.kind === 'other') this.#totals.skippedLines++;
    else if (line.kind === 'dropped') this.#totals.droppedEvents += line.count;
    else if (line.kind === 'newer') {
      throw new Error(
        `its format version ${line.version} is newer than this release reads (${LOG_VERSION}); update http-instrumentation`,
      );
    }
  }

  build(): Report {
    const { calls, requests, failures, skippedLines, droppedEvents } = this.#totals;
    const startTime = calls === 0 ? 0 : this.#startTime;
    const duration = round(this.#endTime - startTime);
    const [summary, findings] = [this.#summary.rows(), this.#findings.list()];
    return { calls, requests, failures, startTime, duration, skippedLines, droppedEvents, summary, findings };
  }

  /** The log's first calls, by their start. */
  keptCalls(): readonly LoggedEvent[] {
    return this.#kept.sort((a, b) => a.startTime - b.startTime);
  }

  #add(event: LoggedEvent): void {
    this.#totals.calls++;
    this.#totals.requests += event.count;
    if (isFailure(event)) this.#totals.failures++;
    this.#startTime = Math.min(this.#startTime, event.startTime);
    this.#endTime = Math.max(this.#endTime, endOf(event));
    this.#summary.add(event);
    this.#findings.add(event);
    if (this.keepsCalls && this.#kept.length < MAX_KEPT_CALLS) this.#kept.push(event);
  }
}
