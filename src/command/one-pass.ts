// The fast way through log files: each line is parsed once, and analysed a moment later.
//
// The analysis needs the lines in the order of time, and a survey of the whole log (which words are ids, which frames
// are helpers). A pass bets that a small window gives that order, and that the lines so far survey like the whole log.
// A pass that loses its bet is spoiled. The next one starts from what it has learned, so the result is never a guess.
import { EVENT_NAME } from '../contract/event';
import { Analysis, timeOf, type Wanted } from './analysis';
import { Places } from './analysis/places';
import { WordRoutes } from './analysis/word-routes';
import { type Gaps, LogReader } from './read/log-reader';
import type { Logged } from './read/parse';
import { type ParsedLine, ReorderWindow } from './read/reorder-window';
import { type Bytes, readLines } from './read/text';
import { compareLines, type TimedLine } from './read/time-order';

/** A first pass that stops early, a second that learns all there is, and a third that cannot lose. */
const MAX_PASSES = 3;
/** Characters of lines that came too late for the window. With more, the log is not nearly in order. */
const MAX_LATE_SIZE = 4 * 1024 * 1024;
/** Learning from the survey takes time, so it is repeated only when the lines read have grown by this factor. */
const CHECK_GROWTH = 1.15;

/** A log that can be read more than once, and then gives the same bytes. */
export interface LogFile {
  bytes(): Bytes;
  /** Names the file in an error of reading it. */
  explain(error: Error): Error;
}

export interface Analysed {
  readonly analysis: Analysis;
  readonly gaps: Gaps;
  /** How many events each file held. */
  readonly events: readonly number[];
}

/** What the passes so far have learned. */
class Learned {
  readonly words = new WordRoutes();
  readonly places = new Places();
  /** For each file, how many of its lines are in the survey. */
  readonly surveyed: number[] = [];
  /** The lines that the window refused. */
  readonly late: TimedLine[] = [];
  lateSize = 0;
}

/** `undefined` if the files are far out of order, and must be sorted. */
export async function analyseInOrder(files: readonly LogFile[], wanted: Wanted): Promise<Analysed | undefined> {
  const learned = new Learned();
  for (let number = 1; number <= MAX_PASSES && learned.lateSize <= MAX_LATE_SIZE; number++) {
    const analysed = await new Pass(learned, wanted, number === 1).read(files);
    if (analysed) return analysed;
  }
  return undefined;
}

class Pass {
  readonly #analysis: Analysis;
  readonly #gaps: Gaps = { skippedLines: 0, unreadable: {}, droppedEvents: 0 };
  readonly #window = new ReorderWindow((lines) => this.#analyse(lines));
  /** The late lines that earlier passes found, latest first. Each is analysed when its turn comes. */
  readonly #late: TimedLine[];
  #lines = 0;
  #nextCheck = 0;
  /** How many frames were shared when the analysis began. */
  #sharedFrames: number | undefined;
  #spoiledBy: 'survey' | 'order' | undefined;

  constructor(
    private readonly learned: Learned,
    wanted: Wanted,
    /** A survey mostly settles early in a log, so the first time that it changes, starting again is cheapest. */
    private readonly stopsEarly: boolean,
  ) {
    this.#analysis = new Analysis(wanted, learned.words, learned.places);
    this.#late = learned.late.toSorted(compareLines).reverse();
  }

  /** `undefined` if the pass is spoiled. */
  async read(files: readonly LogFile[]): Promise<Analysed | undefined> {
    const logs = files.map((file, index) => this.#open(file, index));
    // Logs of several processes cover the same time, so the one that is furthest behind is read next.
    for (const unread = new Set(logs); unread.size > 0; ) {
      const log = [...unread].reduce((earliest, other) => (other.time < earliest.time ? other : earliest));
      if (await log.readChunk()) unread.delete(log);
      if (this.learned.lateSize > MAX_LATE_SIZE || (this.stopsEarly && this.#spoiledBy === 'survey')) return undefined;
    }
    this.#checkSurvey();
    this.#window.finish();
    if (this.#spoiledBy) return undefined;
    return { analysis: this.#analysis, gaps: this.#gaps, events: logs.map(({ events }) => events) };
  }

  /** `time` is that of the latest line read, and `readChunk` gives whether the file has ended. */
  #open(file: LogFile, index: number): { time: number; events: number; readChunk(): Promise<boolean | undefined> } {
    let count = 0;
    const reader = new LogReader(this.#gaps, (logged, json) => {
      const isNew = ++count > (this.learned.surveyed[index] ?? 0);
      if (isNew) this.learned.surveyed[index] = count;
      if (logged.event === EVENT_NAME) log.events++;
      log.time = timeOf(logged);
      this.#take({ time: log.time, source: index + 1, json, logged }, isNew);
    });
    const chunks = readLines(file.bytes(), reader);
    const readChunk = async (): Promise<boolean | undefined> => {
      try {
        return (await chunks.next()).done;
      } catch (error) {
        throw file.explain(error as Error);
      }
    };
    const log = { time: 0, events: 0, readChunk };
    return log;
  }

  /** Each pass reads the lines in the same order, so the window refuses the same ones. */
  #take(line: ParsedLine, isNew: boolean): void {
    this.#lines++;
    if (isNew) this.#analysis.survey(line.logged);
    if (this.#window.add(line) || !isNew) return;
    this.#spoiledBy ??= 'order';
    // The copy lets go of the chunk that the line was cut from.
    this.learned.late.push({ time: line.time, source: line.source, json: Buffer.from(line.json).toString() });
    this.learned.lateSize += line.json.length;
  }

  #checkSurvey(): void {
    const { words, places } = this.learned;
    const hasChanged = words.learn() || places.sharedFrames !== this.#sharedFrames;
    if (this.#sharedFrames === undefined) this.#sharedFrames = places.sharedFrames;
    else if (hasChanged) this.#spoiledBy ??= 'survey';
    this.#nextCheck = this.#lines * CHECK_GROWTH;
  }

  #analyse(lines: readonly ParsedLine[]): void {
    if (this.#lines >= this.#nextCheck) this.#checkSurvey();
    if (this.#spoiledBy) return;
    for (const line of lines) {
      for (let late = this.#late.at(-1); late && compareLines(late, line) < 0; late = this.#late.at(-1)) {
        this.#analysis.add(JSON.parse(late.json) as Logged, String(late.source));
        this.#late.pop();
      }
      this.#analysis.add(line.logged, String(line.source));
    }
  }
}
