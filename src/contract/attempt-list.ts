import type { Attempt } from './event';

const KEPT_AT_EACH_END = 50;

/** Keeps a call's first and last attempts, so that a call of any length takes bounded memory. */
export function addAttempt(attempts: Attempt[], attempt: Attempt): void {
  if (attempts.length === 2 * KEPT_AT_EACH_END) attempts.splice(KEPT_AT_EACH_END, 1);
  attempts.push(attempt);
}
