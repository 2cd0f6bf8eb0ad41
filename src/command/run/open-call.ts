import { addAttempt } from '../../contract/attempt-list';
import type { Attempt, RequestEvent } from '../../contract/event';
import type { JournalEnd, JournalStart } from '../../contract/run/folder';
import { round } from '../../shared/clock';

/** What a journal holds of a call that has no event yet. */
export class OpenCall {
  readonly #running = new Map<number, JournalStart>();
  readonly #ended: Attempt[] = [];
  #count = 0;
  #hasSeveralTargets = false;

  constructor(private readonly first: JournalStart) {}

  get pid(): number {
    return this.first.pid;
  }

  start(start: JournalStart): void {
    this.#running.set(start.number, start);
    this.#count++;
    // An `instrument` call goes by what each of its calls asked for, and a redirect is a resend.
    const isOther = start.method !== this.first.method || start.uri !== this.first.uri;
    if (start.resendCount === 0 && isOther) this.#hasSeveralTargets = true;
  }

  end({ number, attempt }: JournalEnd): void {
    this.#running.delete(number);
    addAttempt(this.#ended, attempt);
  }

  /** The event that the process would have given if it had exited at `endTime`. */
  toEvent(endTime: number): RequestEvent {
    const unfinished = ({ startTime }: JournalStart) =>
      ({ outcome: 'unfinished', startTime, duration: round(Math.max(0, endTime - startTime)) }) as const;
    const attempts = [...this.#ended];
    for (const start of this.#running.values()) {
      addAttempt(attempts, { method: start.method, url: start.url, uri: start.uri, ...unfinished(start), timings: {} });
    }
    const { id, client, method, url, uri, service, route, operation, parent, caller } = this.first;
    return {
      ...(id && { id }),
      client,
      count: this.#count,
      ...(!this.#hasSeveralTargets && { method, url, uri, service, route }),
      ...unfinished(this.first),
      ...(operation && { operation }),
      ...(parent && { parent }),
      ...(caller && { caller }),
      attempts: attempts.sort((a, b) => a.startTime - b.startTime),
    };
  }
}
