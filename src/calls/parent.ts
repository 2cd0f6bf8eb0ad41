import { setImmediate } from '../base/builtins';
import { epochOffset, now, round } from '../base/clock';
import type { Draft, EndedParent, Parent } from '../contract/event';
import { PARENT_GRACE_MS } from '../contract/verdicts';
import { announceParentEnd, wantsParents } from '../delivery/fanout';
import { nextId } from './id';

/** Those that have made a call, and have not been announced. */
const unannounced = new Set<LiveParent>();
let closing: LiveParent[] = [];

/**
 * A piece of work that calls are made for. Every timer and socket that is made in it keeps this
 * object, so once it has ended it must hold nothing large.
 */
export abstract class LiveParent {
  readonly #startedAt = now();
  #endedAt: number | undefined;
  #status: number | undefined;
  #id: string | undefined;
  #calls = 0;
  #failures = 0;
  #inFlight = 0;
  #busySince = 0;
  #waited = 0;

  /** Its public fields. They are worked out only for a parent that makes a call. */
  protected abstract describe(id: string): Parent;

  get fields(): Parent {
    this.#id ??= nextId();
    return this.describe(this.#id);
  }

  get hasEnded(): boolean {
    return this.#endedAt !== undefined;
  }

  takesCallAt(time: number): boolean {
    return this.#endedAt === undefined || time - this.#endedAt <= PARENT_GRACE_MS;
  }

  callStarted(at: number): void {
    if (this.#inFlight++ === 0) this.#busySince = at;
  }

  /** With no `counted`, the call left no event. */
  callEnded(at: number, counted: { readonly isFailure: boolean; readonly isRetry: boolean } | undefined): void {
    if (--this.#inFlight === 0) this.#addWait(at);
    if (counted) {
      if (this.#calls === 0 && wantsParents()) unannounced.add(this);
      // A retry takes the place of the failure before it.
      if (counted.isRetry && this.#calls > 0) this.#failures = Math.max(0, this.#failures - 1);
      else this.#calls++;
      if (counted.isFailure) this.#failures++;
    }
    if (this.hasEnded) this.#closeSoon();
  }

  /** `isQuiet` says that no more of its code is about to run, so it need not wait a turn for a last call. */
  end(status: number | undefined, isQuiet = false): void {
    if (this.hasEnded) return;
    this.#endedAt = now();
    this.#status = status;
    if (isQuiet) this.close();
    else this.#closeSoon();
  }

  close(): void {
    if (this.#inFlight > 0 || !unannounced.delete(this)) return;
    const ended = { ...this.fields } as Draft<EndedParent>;
    if (this.#status !== undefined) ended.status = this.#status;
    ended.startTime = round(this.#startedAt + epochOffset(now()));
    ended.duration = round((this.#endedAt ?? now()) - this.#startedAt);
    ended.calls = this.#calls;
    ended.failures = this.#failures;
    ended.waited = Math.min(round(this.#waited), ended.duration);
    announceParentEnd(Object.freeze(ended));
  }

  #addWait(until: number): void {
    this.#waited += Math.max(0, Math.min(until, this.#endedAt ?? until) - this.#busySince);
  }

  #closeSoon(): void {
    if (this.#inFlight === 0 && unannounced.has(this) && closing.push(this) === 1) setImmediate(closeWaiting);
  }
}

function closeWaiting(): void {
  const parents = closing;
  closing = [];
  for (const parent of parents) parent.close();
}

/** At exit and `shutdown()`, after the calls have been ended. */
export function closeParents(): void {
  for (const parent of [...unannounced]) parent.close();
}
