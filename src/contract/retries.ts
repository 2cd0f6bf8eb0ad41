// The one rule for which earlier call a retry repeats. The agent uses it for the retries that an SDK marks and for those
// inside `instrument`. The report uses it for the retries that an app makes by hand.
import { Recent } from '../shared/recent';
import type { Attempt, Outcome, RequestError } from './event';
import { grpcAsHttpStatus } from './grpc';

/** How long after a failure, or after the wait that its `Retry-After` asks for, a call can still be its retry. */
const RETRY_WINDOW_MS = 30_000;
const REMEMBERED_REQUESTS = 2500;
const MOST_EQUAL_REQUESTS = 2000;

/** How an attempt went. */
interface RetrySignal {
  readonly outcome: Outcome | undefined;
  readonly status?: number | undefined;
  readonly retryAfter?: number | undefined;
  readonly error?: RequestError | undefined;
}

/** Whether the same request might succeed if it were sent again. A 404 would not, and a 503 might. */
export function invitesRetry({ outcome, status = 0, retryAfter, error }: RetrySignal): boolean {
  const grpc = grpcAsHttpStatus(error);
  if (grpc !== undefined) return grpc >= 500 || grpc === 429 || error?.code === 'ABORTED';
  if (outcome === 'failed' || status >= 500 || status === 408 || status === 429) return true;
  return status >= 400 && retryAfter !== undefined;
}

/** Epoch ms at which the response's headers came, or the attempt ended without them. */
export function respondedAt({ startTime, duration, timings }: Attempt): number {
  return startTime + duration - (timings.download ?? 0);
}

interface Setback<Value> {
  readonly value: Value;
  readonly failedAt: number;
  readonly dueAt: number;
}

/** The calls that went wrong and may yet be retried, by a key that is the same for equal requests. Times are in ms. */
export class Setbacks<Value> {
  readonly #byRequest = new Recent<Setback<Value>[]>(REMEMBERED_REQUESTS);

  add(request: string, value: Value, failedAt: number, retryAfter = 0): void {
    const setbacks = this.#byRequest.get(request) ?? [];
    const dueAt = failedAt + retryAfter;
    setbacks.splice(setbacks.findLastIndex((other) => other.dueAt <= dueAt) + 1, 0, { value, failedAt, dueAt });
    if (setbacks.length > MOST_EQUAL_REQUESTS) setbacks.shift();
    this.#byRequest.set(request, setbacks);
  }

  /**
   * Removes and gives the call that a call starting at `time` repeats. Of several, it is the one that has been due
   * longest. A call that was already on its way when another failed does not repeat it.
   */
  take(request: string, time: number, fits: (value: Value) => boolean = () => true): Value | undefined {
    const setbacks = this.#byRequest.get(request);
    if (!setbacks) return undefined;
    const index = setbacks.findIndex(
      ({ value, failedAt, dueAt }) => time >= failedAt && time <= dueAt + RETRY_WINDOW_MS && fits(value),
    );
    const [taken] = index === -1 ? [] : setbacks.splice(index, 1);
    if (setbacks.length === 0) this.#byRequest.delete(request);
    return taken?.value;
  }
}
