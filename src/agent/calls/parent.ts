import type { AsyncResource } from 'node:async_hooks';
import type { Draft, EndedParent, Parent } from '../../contract/event';
import { CallCount, PARENT_GRACE_MS } from '../../contract/outcomes';
import type { ParentEnding, ParentWatch } from '../../contract/parent-watcher';
import { setImmediate } from '../../shared/builtins';
import { epochOffset, now } from '../../shared/clock';
import { round } from '../../shared/round';
import { announceParentEnd, wantsParents } from '../delivery/fanout';
import { endParentWatch } from '../delivery/parent-watch';
import { cleanRoute } from '../describe/incoming/index';
import { currentSettings } from '../describe/settings';
import { warnOnce } from '../runtime/warn';
import { Backoffs, type WaitedCall } from './backoffs';
import { nextId } from './id';
import { addIdle, countIdlePeers, forgetIdle, type Peer, removeIdle } from './idle-peers';
import { addWatched, listWatched, oldestBeyond, removeWatched, type WatchedEntry } from './watched-parents';

/**
 * The parents that have made a call, and whose end subscribers have not yet been told of,
 * each with the async context of its first call. Users' subscribers hear of the end in that context.
 */
const unannounced = new Map<LiveParent, AsyncResource | undefined>();
/** Work that never ends, such as a promise that is never settled, must not fill the memory. */
const MOST_OPEN = 50_000;
/** Fewer calls give no finding, so it does not matter whose they are. */
const FEWEST_TO_CHECK = 3;
let closing: LiveParent[] = [];

/** For a hook that must look for a library before a parent's code uses it. Each gets the time. */
export const parentStartListeners = new Set<(time: number) => void>();

interface CountedCall {
  readonly isFailure: boolean;
  readonly isRetry: boolean;
  readonly context?: AsyncResource | undefined;
  readonly call: WaitedCall;
}

/**
 * A piece of work that calls are made for. Every timer and socket that is made in it keeps this
 * object, so once it has ended it must hold nothing large.
 */
export abstract class LiveParent implements Peer {
  /** From a subscriber that traces this parent. It stays after the end, for late events of the request. */
  watch: ParentWatch | undefined;
  /** From `nameParent`, and sanitized. */
  givenName: string | undefined;
  givenRoute: string | undefined;
  protected hasThrown = false;
  /** Its place in the list of watched parents, until its watch has been ended. */
  #watched: WatchedEntry | undefined;
  readonly #startedAt = now();
  readonly #idlePlace = addIdle(this);
  #endedAt: number | undefined;
  #status: number | undefined;
  #id: string | undefined;
  #count: CallCount | undefined;
  #inFlight = 0;
  #busySince = 0;
  #lastCallEnd = 0;
  #waited = 0;
  #backoffs: Backoffs | undefined;
  #isClosed = false;

  constructor() {
    for (const listener of parentStartListeners) listener(this.#startedAt);
  }

  /** Its public fields. They are worked out only for a parent that makes a call. */
  protected abstract describe(id: string): Parent;

  /** The framework's pattern, such as `/orders/:id`, which names the parent's span. */
  protected abstract route(): string | undefined;

  abstract readonly work: string;

  /** The route, or the part of it that is known. It shows which parameters the path holds. */
  protected pattern(): string | undefined {
    return undefined;
  }

  /** Epoch ms. */
  get startTime(): number {
    return this.#startedAt + epochOffset(now());
  }

  startWatch(watch: ParentWatch | undefined): void {
    this.watch = watch;
    if (!watch) return;
    this.#watched = addWatched(this);
    oldestBeyond(MOST_OPEN)?.endWatch('unfinished');
  }

  /** Tells the subscriber that traces this parent of its end. A second `endWatch` does nothing. */
  endWatch(outcome: ParentEnding['outcome'], error?: ParentEnding['error']): void {
    if (!this.watch || !this.#watched) return;
    removeWatched(this.#watched);
    this.#watched = undefined;
    const duration = (this.#endedAt ?? now()) - this.#startedAt;
    endParentWatch(this.watch, {
      outcome,
      duration,
      status: this.#status,
      error,
      name: this.givenName,
      route: this.givenRoute,
      findRoute: () => this.route(),
      findPattern: () => this.pattern(),
      sanitizeRoute,
    });
  }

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

  timeOpenIn(from: number, to: number): number {
    return Math.min(to, this.#endedAt ?? to) - Math.max(from, this.#startedAt);
  }

  callStarted(at: number): void {
    removeIdle(this, this.#idlePlace);
    if (this.#inFlight++ > 0) return;
    // A library may tell of a call some time after its start, and that time may have been counted.
    this.#busySince = Math.max(at, this.#lastCallEnd);
    this.#backoffs?.notePause(this.#lastCallEnd, at);
  }

  /** `counted` is missing for a call that left no event, such as an ignored one. */
  callEnded(at: number, counted: CountedCall | undefined): void {
    this.#lastCallEnd = Math.max(this.#lastCallEnd, at);
    if (--this.#inFlight === 0) this.#addWait(this.#lastCallEnd);
    if (counted && !this.#isClosed) this.#addCall(at, counted);
    if (this.hasEnded) this.#closeSoon();
  }

  #addCall(at: number, { isFailure, isRetry, context, call }: CountedCall): void {
    this.#count ??= new CallCount();
    this.#count.add(isFailure, isRetry);
    if (isRetry && this.#backoffs) this.#waited += this.#backoffs.take(call, this.#endedAt ?? at);
    if (isFailure) {
      this.#backoffs ??= new Backoffs();
      this.#backoffs.noteFailure(call, at);
    }
    if (unannounced.has(this) || !wantsParents()) return;
    unannounced.set(this, context);
    if (unannounced.size <= MOST_OPEN) return;
    warnOnce(unannounced, 'The oldest parents are reported before their end', `more than ${MOST_OPEN} are open`);
    const [oldest] = unannounced.keys();
    if (oldest) oldest.#announce();
  }

  /**
   * Subscribers are told a turn later, because a handler may start one more call right after it has answered.
   * `isQuiet` says that no more of the parent's code is about to run, so they are told at once.
   */
  end(status: number | undefined, isQuiet = false): void {
    if (this.hasEnded) return;
    this.#endedAt = now();
    this.#status = status;
    if (isQuiet) this.close();
    else this.#closeSoon();
  }

  close(): void {
    if (this.#inFlight === 0) this.#announce();
  }

  #announce(): void {
    const context = unannounced.get(this);
    if (!unannounced.delete(this)) return;
    this.#isClosed = true;
    this.#backoffs = undefined;
    const ended = { ...this.fields } as Draft<EndedParent>;
    if (this.#status !== undefined) ended.status = this.#status;
    if (this.hasThrown) ended.failed = true;
    ended.startTime = round(this.startTime);
    ended.duration = round((this.#endedAt ?? now()) - this.#startedAt);
    ended.calls = this.#count?.calls ?? 0;
    ended.failures = this.#count?.failures ?? 0;
    ended.waited = Math.min(round(this.#waited), ended.duration);
    if (ended.calls >= FEWEST_TO_CHECK) {
      // A run that was answered from a cache, or has only just begun, has not waited as long as a call takes.
      const idlePeers = countIdlePeers(this, this.#startedAt, this.#lastCallEnd, this.#waited / ended.calls / 2);
      if (idlePeers > 0) ended.idlePeers = idlePeers;
    }
    announceParentEnd(Object.freeze(ended), context);
  }

  #addWait(until: number): void {
    this.#waited += Math.max(0, Math.min(until, this.#endedAt ?? until) - this.#busySince);
  }

  #closeSoon(): void {
    if (this.#inFlight === 0 && unannounced.has(this) && closing.push(this) === 1) setImmediate(closeEndedParents);
  }
}

function sanitizeRoute(route: string): string {
  return cleanRoute(route, currentSettings().sanitizer);
}

function closeEndedParents(): void {
  const parents = closing;
  closing = [];
  for (const parent of parents) parent.close();
}

/** At exit and `shutdown()`, after the calls have been ended. */
export function closeParents(): void {
  for (const parent of listWatched()) parent.endWatch('unfinished');
  for (const parent of [...unannounced.keys()]) parent.close();
  forgetIdle();
}
