// Sorts any number of lines in bounded memory: in runs, which wait in a temporary store and are then merged.
import { type Stored, TemporaryStore } from './temporary-store';
import { compareLines, detached, type TimedLine } from './timed-line';

const RUN_SIZE = 12 * 1024 * 1024;
const BLOCK_SIZE = 64 * 1024;

export class LineSorter {
  #lines: TimedLine[] = [];
  #size = 0;
  readonly #runs: Stored[][] = [];
  readonly #store = new TemporaryStore();

  get isEmpty(): boolean {
    return this.#lines.length === 0 && this.#runs.length === 0;
  }

  add(line: TimedLine): void {
    this.#lines.push(detached(line));
    this.#size += line.json.length;
    if (this.#size >= RUN_SIZE) this.#storeRun();
  }

  *sorted(): Generator<TimedLine, undefined> {
    // The runs' next lines, latest first.
    const heads: { readonly line: TimedLine; readonly rest: Iterator<TimedLine> }[] = [];
    const advance = (rest: Iterator<TimedLine>): void => {
      const { done, value: line } = rest.next();
      if (!done) heads.splice(heads.findLastIndex((head) => compareLines(head.line, line) > 0) + 1, 0, { line, rest });
    };
    advance(this.#lines.sort(compareLines).values());
    for (const blocks of this.#runs) advance(readRun(blocks));
    for (let head = heads.pop(); head; head = heads.pop()) {
      yield head.line;
      advance(head.rest);
    }
  }

  close(): void {
    this.#store.close();
  }

  #storeRun(): void {
    const blocks: Stored[] = [];
    let text = '';
    for (const { start, end, source, json } of this.#lines.sort(compareLines)) {
      text += `${start} ${end} ${source} ${json}\n`;
      if (text.length < BLOCK_SIZE) continue;
      blocks.push(this.#store.put(text));
      text = '';
    }
    this.#runs.push(text ? [...blocks, this.#store.put(text)] : blocks);
    [this.#lines, this.#size] = [[], 0];
  }
}

function* readRun(blocks: readonly Stored[]): Iterator<TimedLine> {
  for (const block of blocks) {
    for (const line of block().toString().slice(0, -1).split('\n')) {
      const jsonAt = line.indexOf('{');
      const [start, end, source] = line.slice(0, jsonAt).split(' ');
      yield { start: Number(start), end: Number(end), source: Number(source), json: line.slice(jsonAt) };
    }
  }
}
