// The attempts of a call that failed. They are counted apart, so that retries cannot hide an outage.
import type { Attempt, RequestEvent } from './event';
import { isFailure } from './outcomes';

/** How many there were of each name: `{ "503": 8, "ECONNRESET": 1 }`. */
export type Counts = Record<string, number>;

type Ended = Pick<Attempt, 'outcome' | 'status'> & { readonly error?: { name: string; code?: string } };

export function addCount(counts: Counts, name: string, count = 1): void {
  counts[name] = (Object.hasOwn(counts, name) ? (counts[name] as number) : 0) + count;
}

export function addCounts(into: Counts, counts: Readonly<Counts>, factor = 1): Counts {
  for (const name in counts) addCount(into, name, factor * (counts[name] as number));
  return into;
}

export function sumOf(counts: Readonly<Counts> | undefined): number {
  return counts ? Object.values(counts).reduce((sum, count) => sum + count, 0) : 0;
}

/** Why the outcome is `failed`, in a word: `ECONNRESET`, or `TimeoutError`. */
export function errorCodeOf({ outcome, error }: Ended): string | undefined {
  if (outcome !== 'failed' || !error) return undefined;
  // A DOMException's code is a number, which would read as a status.
  if (error.code && !/^\d+$/.test(error.code)) return error.code;
  return error.name && error.name !== 'Error' ? error.name : undefined;
}

/** How an attempt failed: its status, its error's code, or else its outcome. */
export function failureOf(attempt: Ended): string {
  return (attempt.status ?? 0) >= 400 ? String(attempt.status) : (errorCodeOf(attempt) ?? attempt.outcome);
}

/** The failures among a call's attempts, apart from the one that the call ended with. `undefined` if there is none. */
export function earlierFailuresOf(call: RequestEvent): Counts | undefined {
  const { attempts } = call;
  let failures: Counts | undefined;
  for (let index = 0; index < attempts.length - Number(isFailure(call)); index++) {
    const attempt = attempts[index] as Attempt;
    if (!hasFailed(attempt, attempts[index + 1]?.reason === 'retry')) continue;
    failures ??= {};
    addCount(failures, failureOf(attempt));
  }
  return failures;
}

/** Some SDKs time out by aborting, so an attempt that was given up unanswered and then retried has failed too. */
export function hasFailed(attempt: Attempt, wasRetried: boolean): boolean {
  return isFailure(attempt) || (wasRetried && attempt.outcome === 'aborted' && attempt.status === undefined);
}
