import { Buffer } from '../../../shared/builtins';
import { now } from '../../../shared/clock';
import { closeSync, fstatSync, openSync, statSync, writeSync } from '../../../shared/files';
import { pm2Writer } from '../../runtime/pm2';
import { warnOnce } from '../../runtime/warn';
import { MAX_BUFFERED } from './sink';

const FILE_BATCH = 64 * 1024;
/** A pipe keeps a write of up to 4 KiB whole among those of other processes. */
const PIPE_BATCH = 4000;
const RENAME_CHECK_MS = 1000;

/**
 * Writes whole lines synchronously, which is all that works at exit and keeps the lines of several
 * processes apart in one file. It goes past `process.stderr`, where a failed write would crash the app.
 */
export class Descriptor {
  #fd: number | undefined;
  /** Set in PM2's cluster mode, where descriptors 1 and 2 lead to the daemon's log and not to the app's. */
  #toPm2: ((text: string) => void) | undefined;
  readonly #batch: Buffer;
  #batched = 0;
  readonly #queue: Buffer[] = [];
  #queuedBytes = 0;
  #dropped = 0;
  #checkedAt = now();

  /** Throws if the file cannot be opened. `notice` gives the line that says how many were dropped. */
  constructor(
    private readonly target: string | 1 | 2,
    private readonly notice: (count: number) => string,
  ) {
    this.#batch = Buffer.allocUnsafeSlow(typeof target === 'string' ? FILE_BATCH : PIPE_BATCH);
    if (typeof target === 'string') this.#open();
  }

  /** Keeps the line until the batch is full or is drained. */
  add(line: string): void {
    if (this.#queuedBytes >= MAX_BUFFERED) {
      this.#dropped++;
      return;
    }
    const length = Buffer.byteLength(line);
    if (this.#batched + length > this.#batch.length) this.drain();
    if (length > this.#batch.length) this.#enqueue(line);
    else this.#batched += this.#batch.write(line, this.#batched);
  }

  /** Whether the destination has refused something that is still to be written. */
  get isBehind(): boolean {
    return this.#queue.length > 0;
  }

  /**
   * Writes everything, and yields the ms to pause whenever a pipe is full. It gives up on a pipe that has taken
   * nothing for `patience` ms.
   */
  *drainFully(patience: number): Generator<number> {
    for (let left = Number.NaN, since = 0; this.drain() === 'EAGAIN'; yield 2) {
      if (left !== this.#queuedBytes) since = now();
      else if (now() - since >= patience) return;
      left = this.#queuedBytes;
    }
  }

  close(): void {
    if (typeof this.target === 'string' && this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  #open(): number {
    if (typeof this.target === 'string') this.#fd = openSync(this.target, 'a');
    else {
      // Node makes a pipe non-blocking when it sets up the stream, so that a stalled reader cannot stall the app.
      void (this.target === 1 ? process.stdout : process.stderr);
      this.#fd = this.target;
      this.#toPm2 = pm2Writer(this.target);
    }
    return this.#fd;
  }

  /** logrotate renames the file and tells nobody. Until this sees it, lines go on to the renamed file. */
  #followRename(): void {
    const { target } = this;
    const old = this.#fd;
    if (typeof target !== 'string' || old === undefined || now() - this.#checkedAt < RENAME_CHECK_MS) return;
    this.#checkedAt = now();
    try {
      const [named, open] = [statSync(target, { throwIfNoEntry: false }), fstatSync(old)];
      if (named?.ino === open.ino && named.dev === open.dev) return;
      this.#open();
      closeSync(old);
    } catch (error) {
      warnOnce(this, `The log ${target} has moved and cannot be opened again`, error);
    }
  }

  #send(bytes: Buffer, length: number): number {
    const fd = this.#fd ?? this.#open();
    if (!this.#toPm2) return writeSync(fd, bytes, 0, length);
    this.#toPm2(bytes.toString('utf8', 0, length));
    return length;
  }

  #enqueue(content: string | Uint8Array): void {
    const chunk = Buffer.from(content);
    this.#queue.push(chunk);
    this.#queuedBytes += chunk.length;
  }

  /** Writes what the descriptor will take. Returns the code of the error that stopped it, if one did. */
  drain(): string | undefined {
    // What is queued may be the rest of a line.
    if (this.#queue.length === 0) this.#followRename();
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
