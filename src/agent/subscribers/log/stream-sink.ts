import { droppedEntry, type Entry } from '../../../contract/log/entry';
import type { Format } from '../../../contract/log/json-line';
import { NativePromise } from '../../../shared/builtins';
import { warnOnce } from '../../runtime/warn';
import { MAX_BUFFERED, type Sink } from './sink';

/** A Node writable stream, or anything else with a `write` method. */
export interface LogStream {
  write(line: string, done?: () => void): unknown;
  on?(event: 'error' | 'drain', listener: (error?: unknown) => void): unknown;
  readonly writableLength?: number;
  readonly destroyed?: boolean;
  readonly isTTY?: boolean;
}

/** Writes to the user's stream, and leaves ending it to the user. */
export class StreamSink implements Sink {
  #dropped = 0;
  #unwritten = 0;
  #onIdle: (() => void)[] = [];

  constructor(
    private readonly stream: LogStream,
    private readonly format: () => Format,
  ) {
    stream.on?.('error', (error) => warnOnce(this, "The log's stream failed", error));
    stream.on?.('drain', () => this.#admitDrops());
  }

  write(entry: Entry): void {
    if ((this.stream.writableLength ?? 0) >= MAX_BUFFERED) {
      this.#dropped++;
      return;
    }
    this.#admitDrops();
    this.#send(this.format()(entry));
  }

  flush(): Promise<void> | undefined {
    this.#admitDrops();
    return this.#unwritten === 0 ? undefined : new NativePromise((resolve) => this.#onIdle.push(resolve));
  }

  close(): void {}

  #admitDrops(): void {
    if (this.#dropped === 0) return;
    const line = this.format()(droppedEntry(this.#dropped));
    this.#dropped = 0;
    this.#send(line);
  }

  #send(line: string): void {
    if (this.stream.destroyed) return;
    // Only a real stream is sure to call back.
    if (this.stream.writableLength === undefined) this.stream.write(line);
    else {
      this.#unwritten++;
      this.stream.write(line, this.#onWritten);
    }
  }

  readonly #onWritten = (): void => {
    if (--this.#unwritten === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  };
}
