// A log is bytes that can be read again: a file, or a copy of what a pipe or a running command gave.
import { closeSync, fstatSync, readSync } from 'node:fs';
import { type Stored, TemporaryStore } from './temporary-store';
import type { Bytes } from './text';

const CHUNK_SIZE = 64 * 1024;
const BLOCK_SIZE = 512 * 1024;

export interface Log {
  readonly name: string;
  /** In bytes, where it is known. */
  readonly size?: number;
  /** The same bytes each time. */
  bytes(): Bytes;
  close(): void;
}

/** It keeps the descriptor and the size, so that each pass sees the same bytes of a log that grows or is rotated. */
export function fileLog(name: string, fd: number): Log {
  const { size } = fstatSync(fd);
  async function* bytes(): Bytes {
    // The reader is done with one chunk before it asks for the next.
    const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
    for (let at = 0; at < size; ) {
      const length = readSync(fd, chunk, 0, Math.min(CHUNK_SIZE, size - at), at);
      if (length === 0) throw new Error('it was emptied while it was being read');
      at += length;
      yield chunk.subarray(0, length);
    }
  }
  return { name, size, bytes, close: () => closeSync(fd) };
}

/** It holds what it is given with `append`, and then what `stream` gives, which is read only once. */
export class CopiedLog implements Log {
  readonly #store = new TemporaryStore();
  readonly #blocks: Stored[] = [];
  #latest: Buffer[] = [];
  #latestSize = 0;
  /** A stream that is in order is read once and needs no copy, so a copy that fails is an error only when it is read. */
  #failure: Error | undefined;

  constructor(
    readonly name: string,
    private stream?: Bytes,
  ) {}

  append(bytes: Buffer): void {
    if (this.#failure) return;
    this.#latest.push(bytes);
    this.#latestSize += bytes.length;
    if (this.#latestSize < BLOCK_SIZE) return;
    try {
      this.#blocks.push(this.#store.put(Buffer.concat(this.#latest)));
    } catch (error) {
      this.#failure = error as Error;
      this.#store.close();
    }
    [this.#latest, this.#latestSize] = [[], 0];
  }

  async *bytes(): Bytes {
    if (this.#failure) throw this.#failure;
    for (const block of this.#blocks) {
      const bytes = block();
      for (let at = 0; at < bytes.length; at += CHUNK_SIZE) yield bytes.subarray(at, at + CHUNK_SIZE);
    }
    yield* this.#latest;
    const { stream = [] } = this;
    this.stream = undefined;
    for await (const chunk of stream) {
      this.append(chunk);
      yield chunk;
    }
  }

  close(): void {
    this.#store.close();
  }
}
