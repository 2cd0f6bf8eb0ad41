import { droppedEntry, type Entry } from '../../../contract/log/entry';
import type { Format } from '../../../contract/log/json-line';
import { clearTimeout, NativePromise, setTimeout } from '../../../shared/builtins';
import { isExiting, isWorkerThread, mayBeFrozen } from '../../runtime/sudden-end';
import { isolate } from '../../runtime/warn';
import { Descriptor } from './descriptor';
import type { Sink } from './sink';

const WINDOW_MS = 100;
const QUIET_LINES_PER_WINDOW = 32;
/** Lines are made in groups, so that their code stays in the processor's cache. */
const ENTRIES_AT_ONCE = 64;
/** How long a full pipe may take nothing before a flush gives up on it, and before the write of one line does. */
const FLUSH_PATIENCE_MS = 2000;
const LINE_PATIENCE_MS = 100;

/**
 * A quiet app's lines are written at once, so even a kill loses none. A busy app's are batched, unless its
 * thread can stop without notice.
 */
export class PacedSink implements Sink {
  readonly #descriptor: Descriptor;
  #waiting: Entry[] = [];
  #inWindow = 0;
  #wasBusy = false;
  #mayStopUnseen: boolean | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** Throws if the file cannot be opened. */
  constructor(
    target: string | 1 | 2,
    private readonly format: () => Format,
  ) {
    this.#descriptor = new Descriptor(target, (count) => format()(droppedEntry(count)));
  }

  write(entry: Entry): void {
    this.#timer ??= setTimeout(() => this.#onWindowEnd(), WINDOW_MS).unref();
    this.#waiting.push(entry);
    this.#mayStopUnseen ??= mayBeFrozen() || isWorkerThread();
    // A pipe that is behind has already been given up on, and must not hold up each further line.
    if (this.#mayStopUnseen || isExiting()) this.#drainBlocking(this.#descriptor.isBehind ? 0 : LINE_PATIENCE_MS);
    else if (++this.#inWindow <= QUIET_LINES_PER_WINDOW && !this.#wasBusy) this.#drain();
    else if (this.#waiting.length === ENTRIES_AT_ONCE) this.#makeLines();
  }

  flush(appGoesOn = false): unknown {
    return appGoesOn ? this.#drainWaiting() : this.#drainBlocking(FLUSH_PATIENCE_MS);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#descriptor.close();
  }

  #onWindowEnd(): void {
    this.#wasBusy = this.#inWindow > QUIET_LINES_PER_WINDOW;
    this.#inWindow = 0;
    if (this.#drain() === undefined && !this.#wasBusy) this.#timer = undefined;
    else this.#timer?.refresh();
  }

  #drain(): string | undefined {
    this.#makeLines();
    return this.#descriptor.drain();
  }

  #drainBlocking(patience: number): void {
    this.#makeLines();
    for (const ms of this.#descriptor.drainFully(patience))
      if (patience > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  }

  async #drainWaiting(): Promise<void> {
    this.#makeLines();
    for (const ms of this.#descriptor.drainFully(FLUSH_PATIENCE_MS))
      await new NativePromise((resolve) => setTimeout(resolve, ms));
  }

  #makeLines(): void {
    const entries = this.#waiting;
    this.#waiting = [];
    // This also runs from the timer, where a throw would crash the app.
    for (const entry of entries) isolate(this, 'The log', this.#addLine, entry);
  }

  readonly #addLine = (entry: Entry): void => this.#descriptor.add(this.format()(entry));
}
