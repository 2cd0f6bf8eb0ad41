// Reads the logs that `report` was given, and shows on a terminal how far it is.
import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs';
import type { LogFile } from '../one-pass';
import type { Bytes } from '../read/text';
import type { ReportBuilder } from '../report';
import { CliError } from './arguments';
import { keepHeapSmall, limitOldGeneration, limitYoungGeneration } from './memory';

export const STDIN = '-';
/** To be read in one pass, the files must all be open at once, and a chunk of each must fit into the window. */
const MAX_OPEN_FILES = 16;
const CHUNK_SIZE = 64 * 1024;
const PROGRESS_MS = 200;
const CLEAR_LINE = '\r\u001b[K';

export const nameOf = (path: string): string => (path === STDIN ? 'stdin' : path);

/** Gives how many events each log held. */
export async function readLogs(builder: ReportBuilder, paths: readonly string[]): Promise<readonly number[]> {
  try {
    const canReread = paths.length <= MAX_OPEN_FILES && paths.every(isPlainFile);
    return (canReread && (await readTogether(builder, paths))) || (await readOneByOne(builder, paths));
  } finally {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

/** A pipe, such as the shell's `<(...)`, can be read only once. */
function isPlainFile(path: string): boolean {
  try {
    return path !== STDIN && statSync(path).isFile();
  } catch (error) {
    throw cannotRead(path, error as Error);
  }
}

async function readTogether(builder: ReportBuilder, paths: readonly string[]): Promise<readonly number[] | undefined> {
  limitOldGeneration();
  const files = paths.map((path) => new OpenFile(path));
  try {
    return await builder.readInOrder(files);
  } finally {
    for (const file of files) file.close();
  }
}

async function readOneByOne(builder: ReportBuilder, paths: readonly string[]): Promise<number[]> {
  keepHeapSmall();
  const events: number[] = [];
  for (const path of paths) {
    const before = builder.events;
    const stream = path === STDIN ? process.stdin : createReadStream(path);
    try {
      await builder.read(withProgress(path, stream));
    } catch (error) {
      throw cannotRead(path, error as Error);
    } finally {
      stream.destroy();
    }
    events.push(builder.events - before);
  }
  return events;
}

/** It keeps the descriptor and the size, so that each pass sees the same bytes of a log that grows or is rotated. */
class OpenFile implements LogFile {
  readonly #fd: number;
  readonly #size: number;

  constructor(private readonly path: string) {
    try {
      this.#fd = openSync(path, 'r');
    } catch (error) {
      throw this.explain(error as Error);
    }
    this.#size = fstatSync(this.#fd).size;
  }

  bytes(): Bytes {
    return withProgress(this.path, this.#chunks());
  }

  explain(error: Error): Error {
    return cannotRead(this.path, error);
  }

  close(): void {
    closeSync(this.#fd);
  }

  *#chunks(): Iterable<Buffer> {
    // The reader is done with one chunk before it asks for the next.
    const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
    for (let at = 0; at < this.#size; ) {
      const length = readSync(this.#fd, chunk, 0, Math.min(CHUNK_SIZE, this.#size - at), at);
      if (length === 0) throw new Error('it was emptied while it was being read');
      at += length;
      yield chunk.subarray(0, length);
      limitYoungGeneration();
    }
  }
}

function cannotRead(path: string, error: Error): CliError {
  return new CliError(`cannot read ${nameOf(path)}: ${error.message}`);
}

async function* withProgress(path: string, chunks: Bytes | Iterable<Buffer>): Bytes {
  const size = path === STDIN ? 0 : statSync(path, { throwIfNoEntry: false })?.size;
  let [read, shownAt] = [0, performance.now()];
  for await (const chunk of chunks) {
    yield chunk;
    read += chunk.length;
    if (!process.stderr.isTTY || performance.now() - shownAt < PROGRESS_MS) continue;
    shownAt = performance.now();
    const share = size ? `${Math.floor((read / size) * 100)}%` : `${Math.floor(read / 2 ** 20)} MB`;
    process.stderr.write(`${CLEAR_LINE}Read ${share} of ${nameOf(path)}`);
  }
}
