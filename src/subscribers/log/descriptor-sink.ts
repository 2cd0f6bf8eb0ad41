import { warnOnce } from '../../core/warn';
import type { Line } from './formats';
import { type DropNotice, MAX_BUFFERED, type Sink } from './sink';

const fs = process.getBuiltinModule('node:fs');
const { setTimeout, clearTimeout } = process.getBuiltinModule('node:timers');

const WINDOW_MS = 100;
/** A quiet app's lines are written at once, so even a kill loses none. A busy app's are batched. */
const DIRECT_LINES_PER_WINDOW = 32;
const FILE_BATCH = 64 * 1024;
/** A pipe keeps a write of up to 4 KiB whole among those of other processes. */
const PIPE_BATCH = 4000;
const FLUSH_PATIENCE_MS = 2000;

/**
 * Writes whole lines synchronously, which is all that works at exit and keeps the lines of several
 * processes apart in one file. It goes past `process.stderr`, where a failed write would crash the app.
 */
export class DescriptorSink implements Sink {
  #fd: number | undefined;
  readonly #batch: Buffer;
  #batched = 0;
  readonly #queue: Buffer[] = [];
  #queuedBytes = 0;
  #dropped = 0;
  #directLeft = DIRECT_LINES_PER_WINDOW;
  #timer: NodeJS.Timeout | undefined;

  /** Throws if the file cannot be opened. */
  constructor(
    private readonly target: string | 1 | 2,
    private readonly notice: DropNotice,
  ) {
    this.#batch = Buffer.allocUnsafeSlow(typeof target === 'string' ? FILE_BATCH : PIPE_BATCH);
    if (typeof target === 'string') this.#open();
  }

  write(line: Line): void {
    this.#timer ??= setTimeout(() => this.#onWindowEnd(), WINDOW_MS).unref();
    if (this.#queuedBytes >= MAX_BUFFERED) {
      this.#dropped++;
      return;
    }
    const bytes = typeof line === 'string' ? Buffer.from(line) : line;
    if (this.#batched + bytes.length > this.#batch.length) this.#drain();
    if (bytes.length > this.#batch.length) this.#enqueue(bytes);
    else {
      this.#batch.set(bytes, this.#batched);
      this.#batched += bytes.length;
    }
    if (this.#directLeft === 0) return;
    this.#directLeft--;
    this.#drain();
  }

  /** Blocks while a full pipe is being read, and gives up on one that is not. */
  flush(): void {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let idle = 0, left = Number.NaN; this.#drain() === 'EAGAIN' && idle < FLUSH_PATIENCE_MS; idle += 2) {
      if (left !== this.#queuedBytes) idle = 0;
      left = this.#queuedBytes;
      Atomics.wait(pause, 0, 0, 2);
    }
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (typeof this.target === 'string' && this.#fd !== undefined) fs.closeSync(this.#fd);
    this.#fd = undefined;
  }

  #open(): number {
    if (typeof this.target === 'string') this.#fd = fs.openSync(this.target, 'a');
    else {
      // Node makes a pipe non-blocking when it sets up the stream, so that a stalled reader cannot stall the app.
      void (this.target === 1 ? process.stdout : process.stderr);
      this.#fd = this.target;
    }
    return this.#fd;
  }

  #onWindowEnd(): void {
    this.#directLeft = DIRECT_LINES_PER_WINDOW;
    if (this.#drain() === undefined) this.#timer = undefined;
    else this.#timer?.refresh();
  }

  #send(bytes: Buffer, length: number): number {
    return fs.writeSync(this.#fd ?? this.#open(), bytes, 0, length);
  }

  #enqueue(content: Line): void {
    const chunk = Buffer.from(content);
    this.#queue.push(chunk);
    this.#queuedBytes += chunk.length;
  }

  /** Writes what the descriptor will take. Returns the code of the error that stopped it, if one did. */
  #drain(): string | undefined {
    try {
      // The batch is copied only if it has to wait, because a copy's memory brings collections on.
      let taken = 0;
      try {
        if (this.#batched > 0 && this.#queue.length === 0) taken = this.#send(this.#batch, this.#batched);
      } finally {
        if (taken < this.#batched) this.#enqueue(this.#batch.subarray(taken, this.#batched));
        this.#batched = 0;
      }
      for (let chunk = this.#queue[0]; chunk !== undefined; chunk = this.#queue[0]) {
        const written = this.#send(chunk, chunk.length);
        this.#queuedBytes -= written;
        if (written < chunk.length) this.#queue[0] = chunk.subarray(written);
        else this.#queue.shift();
        if (this.#queue.length > 0 || this.#dropped === 0) continue;
        this.#enqueue(this.notice(this.#dropped));
        this.#dropped = 0;
      }
      return undefined;
    } catch (error) {
      const { code = 'EIO' } = error as NodeJS.ErrnoException;
      // A warning about stderr would go to stderr.
      if (code !== 'EAGAIN' && this.target !== 2) warnOnce(this, `The log cannot be written to ${this.target}`, error);
      return code;
    }
  }
}
