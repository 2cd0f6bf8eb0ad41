// Puts a log of any length and any order into the order of time, in bounded memory. What does not
// fit is sorted in runs, which wait compressed in a temporary file and are then merged.
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const RUN_SIZE = 12 * 1024 * 1024;
const BLOCK_SIZE = 96 * 1024;

export interface TimedLine {
  readonly time: number;
  /** Which log it is from, counted from 1. */
  readonly source: number;
  /** It has no line break. */
  readonly json: string;
}

interface Block {
  readonly offset: number;
  readonly length: number;
}

/** The text settles a tie, so that the order in which the lines came never shows. */
export function compareLines(a: TimedLine, b: TimedLine): number {
  return a.time - b.time || a.source - b.source || (a.json < b.json ? -1 : Number(a.json > b.json));
}

export class TimeOrder {
  #items: TimedLine[] = [];
  #size = 0;
  readonly #runs: Block[][] = [];
  #fd: number | undefined;
  #written = 0;

  /** With `isEndless`, nothing goes to disk: each run is passed on when it is full. That suits lines that come nearly in order. */
  constructor(
    private readonly onLine: (line: TimedLine) => void,
    private readonly isEndless: boolean,
  ) {}

  add(line: TimedLine): void {
    this.#items.push(line);
    this.#size += line.json.length;
    if (this.#size < RUN_SIZE) return;
    if (this.isEndless) this.finish();
    else this.#spill(this.#takeSorted());
  }

  finish(): void {
    const fd = this.#fd;
    if (fd === undefined) {
      for (const line of this.#takeSorted()) this.onLine(line);
      return;
    }
    this.#spill(this.#takeSorted());
    // The runs' next items, latest first.
    const heads: { readonly item: TimedLine; readonly rest: Iterator<TimedLine> }[] = [];
    const advance = (rest: Iterator<TimedLine>): void => {
      const { done, value: item } = rest.next();
      if (!done) heads.splice(heads.findLastIndex((head) => compareLines(head.item, item) > 0) + 1, 0, { item, rest });
    };
    for (const blocks of this.#runs.splice(0)) advance(readRun(fd, blocks));
    for (let head = heads.pop(); head; head = heads.pop()) {
      this.onLine(head.item);
      advance(head.rest);
    }
    closeSync(fd);
    this.#fd = undefined;
  }

  #takeSorted(): TimedLine[] {
    const items = this.#items.sort(compareLines);
    [this.#items, this.#size] = [[], 0];
    return items;
  }

  #spill(items: readonly TimedLine[]): void {
    const blocks: Block[] = [];
    let text = '';
    try {
      this.#fd ??= openNameless();
      for (const [index, item] of items.entries()) {
        text += `${item.time} ${item.source} ${item.json}\n`;
        if (text.length < BLOCK_SIZE && index < items.length - 1) continue;
        const bytes = deflateRawSync(text, { level: 1 });
        writeFileSync(this.#fd, bytes);
        blocks.push({ offset: this.#written, length: bytes.length });
        this.#written += bytes.length;
        text = '';
      }
    } catch (error) {
      throw new Error(
        `a log this long needs a temporary file; set ${process.platform === 'win32' ? 'TEMP' : 'TMPDIR'} to a folder with room (${(error as Error).message})`,
      );
    }
    this.#runs.push(blocks);
  }
}

/**
 * The file is removed at once and lives on through its descriptor, so nothing is left however this process ends. It
 * has no folder of its own, because Windows may refuse to remove a folder while a file in it is open.
 */
function openNameless(): number {
  const file = join(tmpdir(), `http-instrumentation-${randomUUID()}`);
  const fd = openSync(file, 'wx+', 0o600);
  unlinkSync(file);
  return fd;
}

function* readRun(fd: number, blocks: readonly Block[]): Iterator<TimedLine> {
  for (const { offset, length } of blocks) {
    const bytes = Buffer.allocUnsafe(length);
    readSync(fd, bytes, 0, length, offset);
    for (const line of inflateRawSync(bytes).toString().slice(0, -1).split('\n')) {
      const jsonAt = line.indexOf('{');
      const [time, source] = line.slice(0, jsonAt).split(' ');
      yield { time: Number(time), source: Number(source), json: line.slice(jsonAt) };
    }
  }
}
