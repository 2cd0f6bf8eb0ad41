import { formatDuration } from '../../base/duration';
import { Recent } from '../../base/recent';
import type { Attempt } from '../../contract/event';
import { type Detector, endOf, REMEMBERED } from './finding';

const LONGEST_BACK_OFF_MS = 30_000;
/** Timers may fire a little early, and a date has whole seconds only. */
const TOLERANCE_MS = 50;

function invitesRetry({ outcome, status = 0 }: Attempt): boolean {
  return outcome === 'failed' || status >= 500 || status === 408 || status === 429;
}

function respondedAt(attempt: Attempt): number {
  return endOf(attempt) - (attempt.timings.download ?? 0);
}

/** A retry is the same request after one that went wrong, within a call or from the app's own loop. */
export function retries(): Detector {
  const setbacks = new Recent<Attempt>(REMEMBERED);
  return (event, report) => {
    event.attempts.forEach((attempt, index) => {
      const isSetback = invitesRetry(attempt) || (attempt.retryAfter !== undefined && (attempt.status ?? 0) >= 400);
      if (setbacks.isEmpty && !isSetback && attempt.reason !== 'retry') return;

      const key = `${event.pid} ${attempt.method} ${attempt.uri}`;
      const previous = attempt.reason === 'retry' && index > 0 ? event.attempts[index - 1] : setbacks.get(key);
      // A request that was already on its way is no retry, and leaves the setback for one that is.
      const waited = previous ? attempt.startTime - respondedAt(previous) : 0;
      if (isSetback) setbacks.set(key, attempt);
      else if (waited >= 0) setbacks.delete(key);
      if (!previous || waited < 0) return;

      const cause = previous.status ?? previous.error?.code ?? previous.outcome;
      if (previous.retryAfter !== undefined && waited < previous.retryAfter - TOLERANCE_MS) {
        const evidence = `The ${cause} asked for ${formatDuration(previous.retryAfter)}, and the retry came after ${formatDuration(waited)}.`;
        report({ kind: 'early-retry', event, weight: previous.retryAfter - waited, evidence });
      }
      const isUnsafe = (attempt.method === 'POST' || attempt.method === 'PATCH') && !attempt.idempotencyKeyHash;
      if (isUnsafe && (attempt.reason === 'retry' || waited <= LONGEST_BACK_OFF_MS)) {
        const evidence = `${attempt.method} ${attempt.url} was sent again ${formatDuration(waited)} after ${cause}.`;
        report({ kind: 'unsafe-retry', event, evidence });
      }
    });
  };
}
