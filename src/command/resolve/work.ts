// The calls of one piece of work, held until they are whole and their parent's name is final.
import { type WholeCall, WholeCalls } from '../../contract/whole-calls';
import type { ResolvedEvent } from './call';

/** A retry starts within 30 s, but its line comes only at its end, and a model's answer can take minutes. */
const RETRY_WAIT_MS = 10 * 60_000;
/** A retry that comes later than this is rare, so a failure that had to go after this long is no loss to speak of. */
const SHORTEST_RETRY_WAIT_MS = 30_000;
const MOST_WAITING = 5000;

export class Work {
  /** Whether failures were let go for lack of room while a retry was still likely. */
  wasCutShort = false;
  #whole: WholeCall<ResolvedEvent>[] = [];
  readonly #retries = new WholeCalls<ResolvedEvent>();
  #settledAt: number | undefined;

  /** How many calls `takeWhole` would give. */
  get wholeCount(): number {
    return this.#whole.length;
  }

  get awaitsRetry(): boolean {
    return this.#retries.size > 0;
  }

  add(event: ResolvedEvent, time: number): void {
    const whole = this.#retries.add(event);
    if (whole) this.#whole.push(whole);
    this.#settledAt ??= time;
    if (this.#retries.size >= MOST_WAITING) this.#makeRoom(time);
    else if (time - this.#settledAt >= RETRY_WAIT_MS) this.settle(time - RETRY_WAIT_MS, time);
  }

  /** Stops waiting for the retries of calls that had ended by `endedBy`. */
  settle(endedBy = Number.POSITIVE_INFINITY, time = endedBy): void {
    this.#settledAt = time;
    if (this.awaitsRetry) this.#whole.push(...this.#retries.take(endedBy));
  }

  takeWhole(): WholeCall<ResolvedEvent>[] {
    const whole = this.#whole;
    this.#whole = [];
    return whole;
  }

  /** All that it holds, as it would be if nothing more came. */
  peek(): WholeCall<ResolvedEvent>[] {
    return [...this.#whole, ...this.#retries.peek()];
  }

  #makeRoom(time: number): void {
    for (const wait of [SHORTEST_RETRY_WAIT_MS, 3000, Number.NEGATIVE_INFINITY]) {
      if (this.#retries.size <= MOST_WAITING / 2) return;
      this.wasCutShort ||= wait < SHORTEST_RETRY_WAIT_MS;
      this.settle(time - wait, time);
    }
  }
}
