// The lines of a run as they come. Each is parsed once, and goes through the stages that `report` uses.
import type { PendingCall } from '../../contract/event';
import { Cells } from '../aggregate/cells';
import { type Analysed, Analysis } from '../analysis';
import type { LogSource, PageCalls, PageData } from '../page/data';
import { toPendingCalls } from '../page/page-calls';
import { toPageData } from '../page/page-data';
import { LIVE_PAGE, type PageRecorder } from '../page/recorder';
import { LineParser } from '../read/line-parser';
import { LogReader, noGaps } from '../read/log-reader';
import type { Logged } from '../read/parse';
import { compareLines, type TimedLine } from '../read/timed-line';
import { together } from '../resolve/consumer';

/** The name of the part that starts with the run. */
export const WHOLE_RUN = '';
/** A part that a tab began with Clear outlasts a reload, or a short loss of the connection. */
const KEEP_UNUSED_MS = 60_000;
const MOST_PARTS = 17;
/** After making a page's data, the command rests this many times as long, so that it keeps up with the app. */
const REST = 6;

/** The run from some time on. */
interface Part {
  readonly since: number;
  readonly analysis: Analysis;
  usedAt: number;
  page: PageData | undefined;
  hasChanged: boolean;
  restsUntil: number;
}

export class LiveLog {
  readonly #gaps = noGaps();
  readonly #lines: TimedLine[] = [];
  readonly #reader = new LogReader(this.#gaps, 0, (line) => this.#lines.push(line));
  readonly #parser = new LineParser(this.#gaps, { addLine: (logged, time) => this.#addLine(logged, time) });
  readonly #parts = new Map([[WHOLE_RUN, newPart(0)]]);
  #final: Analysed | undefined;

  constructor(
    private readonly pending: () => readonly PendingCall[],
    private readonly source: LogSource,
  ) {}

  add(line: string): void {
    this.#reader.take(line);
  }

  /** After each reading of the journals. Their lines are in order only within each process. */
  flush(): void {
    for (const line of this.#lines.splice(0).sort(compareLines)) this.#parser.take(line);
    const now = Date.now();
    for (const [name, part] of this.#parts) {
      if (name !== WHOLE_RUN && now - part.usedAt > KEEP_UNUSED_MS) this.#parts.delete(name);
      else part.analysis.resolver.advance(now);
    }
  }

  /** `final` is what the terminal shows, and becomes the page of the whole run. */
  end(final: Analysed): void {
    this.flush();
    this.#final = final;
    for (const part of this.#parts.values()) part.page = undefined;
  }

  inFlight(): PageCalls {
    return toPendingCalls(this.#final ? [] : this.pending(), process.cwd());
  }

  /** The same object until something has changed. A name that is not known starts a part from now on. */
  page(name: string): PageData {
    const part = this.#partNamed(name);
    const start = performance.now();
    if (part.page && (!part.hasChanged || start < part.restsUntil)) return part.page;
    const isWhole = name === WHOLE_RUN;
    const page = isWhole && this.#final ? toPageData(this.#final, process.cwd(), this.source) : this.#snapshotOf(part);
    // The notes would tell of calls that are missing only because they came before Clear.
    part.page = isWhole ? page : { ...page, notes: [] };
    part.hasChanged = false;
    part.restsUntil = performance.now() + REST * (performance.now() - start);
    return part.page;
  }

  #partNamed(name: string): Part {
    const part = this.#parts.get(name) ?? newPart(Date.now());
    part.usedAt = Date.now();
    // The map stays in the order of use.
    this.#parts.delete(name);
    this.#parts.set(name, part);
    const oldest = [...this.#parts.keys()].find((other) => other !== WHOLE_RUN);
    if (oldest !== undefined && this.#parts.size > MOST_PARTS) this.#parts.delete(oldest);
    return part;
  }

  #addLine(logged: Logged, time: number): void {
    for (const part of this.#parts.values()) {
      if (time < part.since) continue;
      // The resolver adds to the object.
      part.analysis.addLine(this.#parts.size > 1 ? { ...logged } : logged, time, 0);
      part.hasChanged = true;
    }
  }

  /** As if the run ended here. The analysis itself goes on. */
  #snapshotOf({ analysis }: Part): PageData {
    const cells = new Cells(LIVE_PAGE);
    cells.merge(analysis.cells);
    const recorder = (analysis.page as PageRecorder).copy(cells);
    analysis.resolver.peek(together([cells, recorder]));
    return toPageData(analysis.reportOn(cells, this.#gaps), process.cwd(), this.source, recorder);
  }
}

function newPart(since: number): Part {
  const analysis = new Analysis({ page: LIVE_PAGE });
  return { since, analysis, usedAt: since, page: undefined, hasChanged: true, restsUntil: 0 };
}
