import { droppedEntry, type Entry } from '../../../contract/log/entry';
import type { Format } from '../../../contract/log/json-line';
import { clearTimeout, setTimeout } from '../../../shared/builtins';
import { isolate } from '../../runtime/warn';
import { Descriptor } from './descriptor';
import type { Sink } from './sink';

const WINDOW_MS = 100;
const QUIET_LINES_PER_WINDOW = 32;
/** Lines are made in groups, so that their code stays in the processor's cache. */
const ENTRIES_AT_ONCE = 64;

/** A quiet app's lines are written at once, so even a kill loses none. A busy app's are batched. */
export class PacedSink implements Sink {
  readonly #descriptor: Descriptor;
  #waiting: Entry[] = [];
  #inWindow = 0;
  #wasBusy = false;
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
    if (++this.#inWindow <= QUIET_LINES_PER_WINDOW && !this.#wasBusy) this.#drain();
    else if (this.#waiting.length === ENTRIES_AT_ONCE) this.#makeLines();
  }

  flush(): void {
    this.#makeLines();
    this.#descriptor.flush();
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

  #makeLines(): void {
    const entries = this.#waiting;
    this.#waiting = [];
    // This also runs from the timer, where a throw would crash the app.
    for (const entry of entries) isolate(this, 'The log', this.#addLine, entry);
  }

  readonly #addLine = (entry: Entry): void => this.#descriptor.add(this.format()(entry));
}
