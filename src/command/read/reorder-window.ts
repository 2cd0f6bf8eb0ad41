// Puts a log that is nearly in the order of time into that order, as its lines come.
import { compareLines, type TimedLine } from './timed-line';

/** Characters of JSON that are held back: some thousand lines. */
const HELD = 4 * 1024 * 1024;
const RELEASED_AT_ONCE = 2 * 1024 * 1024;

export class ReorderWindow {
  readonly #lines: TimedLine[] = [];
  #size = 0;
  #lastReleased: TimedLine | undefined;

  constructor(private readonly onLine: (line: TimedLine) => void) {}

  /** False if the line comes too late: one that belongs after it has already been released. */
  add(line: TimedLine): boolean {
    if (this.#lastReleased && compareLines(line, this.#lastReleased) < 0) return false;
    this.#lines.push(line);
    this.#size += line.json.length;
    if (this.#size >= HELD + RELEASED_AT_ONCE) this.#releaseDownTo(HELD);
    return true;
  }

  finish(): void {
    this.#releaseDownTo(0);
  }

  #releaseDownTo(size: number): void {
    let count = 0;
    for (const line of this.#lines.sort(compareLines)) {
      if (this.#size <= size) break;
      this.#size -= line.json.length;
      count++;
      this.#lastReleased = line;
      this.onLine(line);
    }
    this.#lines.splice(0, count);
  }
}
