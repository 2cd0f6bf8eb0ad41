// How the log, the report and a parent's count judge a call's ending, so that all agree.
import type { Attempt, RequestEvent } from './event';

interface Ending {
  readonly outcome: RequestEvent['outcome'];
  readonly status?: number | undefined;
}

/** How long after its end a parent still takes calls. A timer that it started may run for ever. */
export const PARENT_GRACE_MS = 30_000;

/** What `fetch` cancels a body with when nobody has read it and its Response is collected. */
export const COLLECTED = 'Response object has been garbage collected';

export function isFailure({ outcome, status = 0 }: Ending): boolean {
  return outcome === 'failed' || outcome === 'unfinished' || status >= 400;
}

export function wasUnread({ unread, error }: Attempt): boolean {
  return unread === true || error?.message === COLLECTED;
}

/** The app had a good response and left it, as an SDK leaves a stream at its last message. It gave nothing up. */
export function stoppedReading({ outcome, status = 0, attempts }: RequestEvent): boolean {
  const last = attempts.at(-1);
  return outcome === 'aborted' && status >= 200 && status < 300 && !(last && wasUnread(last));
}
