import { addAttempt } from '../../contract/attempt-list';
import type { Attempt, RequestEvent } from '../../contract/event';
import type { JournalEnd, JournalStart } from '../../contract/run/folder';
import { round } from '../../shared/round';

/** What a journal holds of a call that has no event yet. */
export class OpenCall {
  /** By number, each as it was last heard of. */
  readonly #running = new Map<number, Attempt>();
  readonly #ended: Attempt[] = [];
  #count = 0;
  #hasSeveralTargets = false;

  constructor(private readonly first: JournalStart) {}

  get pid(): number {
    return this.first.pid;
  }

  start(start: JournalStart): void {
    const { number, method, url, uri, startTime } = start;
    this.#running.set(number, { method, url, uri, outcome: 'unfinished', startTime, duration: 0, timings: {} });
    this.#count++;
    // An `instrument` call goes by what each of its calls asked for, and a redirect is a resend.
    const isOther = start.method !== this.first.method || start.uri !== this.first.uri;
    if (start.resendCount === 0 && isOther) this.#hasSeveralTargets = true;
  }

  respond({ number, attempt }: JournalEnd): void {
    if (this.#running.has(number)) this.#running.set(number, attempt);
  }

  end({ number, attempt }: JournalEnd): void {
    this.#running.delete(number);
    addAttempt(this.#ended, attempt);
  }

  /** The event that the process would have given if it had exited at `endTime`. */
  toEvent(endTime: number): RequestEvent {
    const attempts = [...this.#ended];
    for (const attempt of this.#running.values()) addAttempt(attempts, lastingUntil(endTime, attempt));
    attempts.sort((a, b) => a.startTime - b.startTime);
    const status = attempts.at(-1)?.status;
    const { id, client, method, url, uri, service, route, operation, parent, caller, startTime } = this.first;
    return {
      ...(id && { id }),
      client,
      count: this.#count,
      ...(!this.#hasSeveralTargets && { method, url, uri, service, route }),
      ...(status !== undefined && { status }),
      outcome: 'unfinished',
      startTime,
      duration: round(Math.max(0, endTime - startTime)),
      ...(operation && { operation }),
      ...(parent && { parent }),
      ...(caller && { caller }),
      attempts,
    };
  }
}

/** An attempt that has its response has spent the time since then on the body. */
function lastingUntil(endTime: number, attempt: Attempt): Attempt {
  const duration = round(Math.max(attempt.duration, endTime - attempt.startTime));
  if (attempt.status === undefined) return { ...attempt, duration };
  const download = round((attempt.timings.download ?? 0) + duration - attempt.duration);
  return { ...attempt, duration, timings: { ...attempt.timings, download } };
}
