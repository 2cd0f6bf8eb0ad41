// Puts a log that is nearly in the order of time into that order, as its lines come.
import type { Logged } from './parse';
import { compareLines, type TimedLine } from './time-order';

/** Characters of JSON that are held back: some thousand lines. More would cost time in the garbage collector. */
const HELD = 1.5 * 1024 * 1024;
const RELEASED_AT_ONCE = 0.5 * 1024 * 1024;

export interface ParsedLine extends TimedLine {
  readonly logged: Logged;
}

export class ReorderWindow {
  #lines: ParsedLine[] = [];
  #size = 0;
  #lastReleased: ParsedLine | undefined;

  constructor(private readonly onLines: (lines: readonly ParsedLine[]) => void) {}

  /** False if the line comes too late: one that belongs after it has already been released. */
  add(line: ParsedLine): boolean {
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
    for (const { json } of this.#lines.sort(compareLines)) {
      if (this.#size <= size) break;
      this.#size -= json.length;
      count++;
    }
    const released = this.#lines.splice(0, count);
    this.#lastReleased = released.at(-1);
    this.onLines(released);
  }
}
