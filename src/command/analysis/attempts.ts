// Facts about a call's attempts. The tables show those that failed, so that retries cannot hide an outage.
import type { Attempt, RequestEvent } from '../../contract/event';
import { isFailure } from '../../contract/outcomes';

/** How many ended in each way: `{ "503": 8, "failed": 1 }`. */
export type Endings = Record<string, number>;

export function addEndings(into: Endings, endings: Readonly<Endings>): Endings {
  for (const ending in endings) into[ending] = (into[ending] ?? 0) + (endings[ending] ?? 0);
  return into;
}

export function sumOf(endings: Readonly<Endings> | undefined): number {
  return endings ? Object.values(endings).reduce((sum, count) => sum + count, 0) : 0;
}

/** The failures among a call's attempts, apart from the one that the call ended with. `undefined` if there is none. */
export function earlierFailuresOf(call: RequestEvent): Endings | undefined {
  const { attempts } = call;
  let endings: Endings | undefined;
  for (let index = 0; index < attempts.length - Number(isFailure(call)); index++) {
    const attempt = attempts[index] as Attempt;
    if (hasFailed(attempt, attempts[index + 1]?.reason === 'retry'))
      endings = addEndings(endings ?? {}, endingOf(attempt));
  }
  return endings;
}

/** What a call adds to those failures when another call turns out to be its retry. */
export function retriedFailureOf(call: RequestEvent): Endings {
  const last = call.attempts.at(-1);
  const isCounted = last && isFailure(last) && !isFailure(call);
  return last && !isCounted && hasFailed(last, true) ? endingOf(last) : {};
}

/** Some SDKs time out by aborting, so an attempt that was given up unanswered and then retried has failed too. */
function hasFailed(attempt: Attempt, wasRetried: boolean): boolean {
  return isFailure(attempt) || (wasRetried && attempt.outcome === 'aborted' && attempt.status === undefined);
}

function endingOf({ status = 0, outcome }: Attempt): Endings {
  return { [status >= 400 ? status : outcome]: 1 };
}

/** Epoch ms at which the response's headers came, or the attempt ended without them. */
export function respondedAt({ startTime, duration, timings }: Attempt): number {
  return startTime + duration - (timings.download ?? 0);
}
