// Gathers spans or log records into batches. The SDK's batch processors do the same, but have no public way to
// give up what they hold without waiting for a promise, and none settles once a process is ending.
import { clearTimeout, setTimeout } from '../../../shared/builtins';
import { tellOperator } from '../../runtime/stderr';
import type { Item } from './batch';

/** More than the SDK's 2,048, to bridge the pauses between the tries of one batch. */
const DEFAULT_CAPACITY = 8192;
const DEFAULT_BATCH_SIZE = 512;
/** An exporter refuses more than 30 exports at a time. */
const MOST_BATCHES_AT_ONCE = 16;

export function numberFromEnv(name: string): number | undefined {
  const value = Number(process.env[name]?.trim() || Number.NaN);
  return value >= 0 ? value : undefined;
}

export class Queue {
  readonly #capacity: number;
  readonly #batchSize: number;
  readonly #delay: number;
  readonly #items: Item[] = [];
  #timer: NodeJS.Timeout | undefined;
  #batchesUnderWay = 0;
  #hasOverflowed = false;

  /** `prefix` starts the names of the standard variables. `send` never rejects. */
  constructor(
    private readonly prefix: 'OTEL_BSP' | 'OTEL_BLRP',
    private readonly send: (items: Item[]) => Promise<unknown>,
  ) {
    this.#capacity = numberFromEnv(`${prefix}_MAX_QUEUE_SIZE`) || DEFAULT_CAPACITY;
    this.#batchSize = Math.min(numberFromEnv(`${prefix}_MAX_EXPORT_BATCH_SIZE`) || DEFAULT_BATCH_SIZE, this.#capacity);
    this.#delay = numberFromEnv(`${prefix}_SCHEDULE_DELAY`) ?? (prefix === 'OTEL_BSP' ? 5000 : 1000);
  }

  add(item: Item): void {
    if (this.#items.length < this.#capacity) this.#items.push(item);
    else if (!this.#hasOverflowed) {
      this.#hasOverflowed = true;
      const what = this.prefix === 'OTEL_BSP' ? 'spans' : 'log records';
      tellOperator(
        `http-instrumentation: ${what} are dropped while ${this.#capacity} wait for the collector (${this.prefix}_MAX_QUEUE_SIZE)`,
      );
    }
    this.#schedule();
  }

  /** Starts to export all that it holds. */
  sendAll(): void {
    const size = Math.max(this.#batchSize, Math.ceil(this.#items.length / MOST_BATCHES_AT_ONCE));
    while (this.#items.length > 0) this.#sendBatch(size);
  }

  /** One batch at a time, so that a slow collector fills the queue, which is bounded. */
  #schedule(): void {
    if (this.#batchesUnderWay > 0 || this.#items.length === 0) return;
    if (this.#items.length >= this.#batchSize) this.#sendBatch(this.#batchSize);
    else this.#timer ??= setTimeout(() => this.#sendBatch(this.#batchSize), this.#delay).unref();
  }

  #sendBatch(size: number): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#batchesUnderWay++;
    void this.send(this.#items.splice(0, size)).then(() => {
      this.#batchesUnderWay--;
      this.#schedule();
    });
  }
}
