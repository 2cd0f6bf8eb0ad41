import { EVENT_NAME, type PendingCall } from '../../contract/event';
import { Analysis } from '../analysis';
import type { LiveUpdate, PageData, PageFinding } from '../page/data';
import { toPageData, toPendingCalls } from '../page/page-data';
import { LineParser } from '../read/line-parser';
import { LogReader, noGaps } from '../read/log-reader';
import { compareLines, type TimedLine } from '../read/timed-line';

/** The page's tables and timeline are of this many of the latest lines. */
const WINDOW = 5000;
const MAX_FINDINGS = 200;

/** The latest part of a run that may last for days, as the live page shows it. */
export class LiveWindow {
  #lines: string[] = [];
  #seen = 0;
  /** A finding stays on the page after its calls have left the window. */
  readonly #findings = new Map<string, PageFinding>();
  #page: PageData | undefined;
  #version = 0;

  constructor(private readonly inFlight: () => readonly PendingCall[]) {}

  add(line: string): void {
    if (line.startsWith(`{"event":"${EVENT_NAME}",`)) this.#seen++;
    // The copy lets go of the chunk that the line was cut from.
    if (this.#lines.push(Buffer.from(line).toString()) >= 2 * WINDOW) this.#lines = this.#lines.slice(WINDOW);
    this.#changed();
  }

  clear(): void {
    this.#lines = [];
    this.#seen = 0;
    this.#findings.clear();
    this.#changed();
  }

  /** The page's data is left out if `known` is its version. It is worked out only when a browser asks. */
  update(known: number): LiveUpdate {
    const inFlight = toPendingCalls(this.inFlight(), process.cwd());
    if (known === this.#version) return { version: known, inFlight };
    this.#page ??= this.#analyse();
    return { version: this.#version, inFlight, page: this.#page };
  }

  #changed(): void {
    this.#version++;
    this.#page = undefined;
  }

  /** The report of the window's lines, built as `report` builds it. */
  #analyse(): PageData {
    const [analysis, gaps, lines] = [new Analysis({ calls: true }), noGaps(), [] as TimedLine[]];
    const log = new LogReader(gaps, 0, (line) => lines.push(line));
    for (const line of this.#lines.slice(-WINDOW)) log.take(line);
    const parser = new LineParser(gaps, analysis);
    for (const line of lines.sort(compareLines)) parser.take(line);
    const page = toPageData(analysis.finish(gaps), process.cwd());

    const isWhole = this.#lines.length <= WINDOW;
    if (isWhole) this.#findings.clear();
    const current = new Map(
      page.findings.map((finding) => [
        `${finding.kind} ${finding.subject} ${finding.parent} ${finding.place}`,
        finding,
      ]),
    );
    for (const [key, finding] of current)
      if (this.#findings.size < MAX_FINDINGS || this.#findings.has(key)) this.#findings.set(key, finding);
    const earlier = [...this.#findings].filter(([key]) => !current.has(key)).map(([, finding]) => finding);
    return { ...page, findings: [...page.findings, ...earlier], live: { seen: isWhole ? page.calls : this.#seen } };
  }
}
