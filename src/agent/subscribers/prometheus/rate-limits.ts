import type { Attempt, RateLimit } from '../../../contract/event';
import { epochOffset, now } from '../../../shared/clock';
import { OVERFLOW } from '../label-cap';

/** How long a reading holds when the response does not say when the limit resets. */
const USUAL_WINDOW_MS = 60_000;
/** A quota for a day or a month may be raised long before it resets. */
const LONGEST_WINDOW_MS = 3_600_000;

/** Times are epoch ms. */
interface Reading {
  readonly remaining: number;
  readonly receivedAt: number;
  readonly expiresAt: number;
}

/** What each service last said of one rate limit. A reading expires, or an idle process would keep an alert firing. */
export class RateLimits {
  readonly #readings = new Map<string, Reading>();

  note(service: string, attempt: Attempt, limit: RateLimit | undefined): void {
    const { remaining, reset = USUAL_WINDOW_MS } = limit ?? {};
    if (remaining === undefined) return;
    const receivedAt = attempt.startTime + attempt.duration - (attempt.timings.download ?? 0);
    // A long download ends after calls whose headers came later, and so are newer.
    const known = this.#readings.get(service);
    if (known && receivedAt < known.receivedAt) return;
    // Several services share this label, and one with plenty left must not hide one that has run out.
    if (known && service === OVERFLOW && known.remaining < remaining && receivedAt < known.expiresAt) return;
    this.#readings.set(service, { remaining, receivedAt, expiresAt: receivedAt + Math.min(reset, LONGEST_WINDOW_MS) });
  }

  /** What is left, for each service whose reading still holds. */
  *current(): Iterable<[service: string, remaining: number]> {
    const monotonic = now();
    const time = monotonic + epochOffset(monotonic);
    for (const [service, { remaining, expiresAt }] of this.#readings) if (time < expiresAt) yield [service, remaining];
  }
}
