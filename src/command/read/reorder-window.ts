// Puts a log that is nearly in the order of time into that order, as its lines come.
import { compareLines, type TimedLine } from './timed-line';

/** Characters of JSON that are held back: some thousand lines. */
const HELD = 4 * 1024 * 1024;
/** The log of one process is in order, and holding less of such a log keeps its lines in the processor's cache. */
const HELD_IF_ORDERLY = 128 * 1024;
/** A log is orderly while no line has belonged further back than this many. */
const ORDERLY_LINES = 10;

export class ReorderWindow {
  readonly #lines: TimedLine[] = [];
  #size = 0;
  #held = HELD;
  #isOrderly = true;
  #lastReleased: TimedLine | undefined;

  constructor(private readonly onLine: (line: TimedLine) => void) {}

  /** False if the line comes too late: one that belongs after it has already been released. */
  add(line: TimedLine): boolean {
    if (this.#lastReleased && compareLines(line, this.#lastReleased) < 0) return false;
    this.#insert(line);
    this.#size += line.json.length;
    if (this.#size < 1.5 * this.#held) return true;
    this.#held = this.#isOrderly ? HELD_IF_ORDERLY : HELD;
    this.#releaseDownTo(this.#held);
    return true;
  }

  finish(): void {
    this.#releaseDownTo(0);
  }

  /** Most lines belong at the end. */
  #insert(line: TimedLine): void {
    const lines = this.#lines;
    let low = 0;
    let high = lines.length - 1;
    if (high < 0 || compareLines(lines[high] as TimedLine, line) <= 0) {
      lines.push(line);
      return;
    }
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareLines(lines[middle] as TimedLine, line) <= 0) low = middle + 1;
      else high = middle;
    }
    if (lines.length - low > ORDERLY_LINES) this.#isOrderly = false;
    lines.splice(low, 0, line);
  }

  #releaseDownTo(size: number): void {
    let count = 0;
    for (const line of this.#lines) {
      if (this.#size <= size) break;
      this.#size -= line.json.length;
      count++;
      this.#lastReleased = line;
      this.onLine(line);
    }
    this.#lines.splice(0, count);
  }
}
