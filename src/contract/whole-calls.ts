// The one rule for which events count as one call. The report and the sampled log both use it, so their totals agree.
//
// A retry that an SDK has marked is known. Any other is a guess: the same request from the same place, soon after it
// failed. The log holds no bodies, so a write is known to be the same only by its idempotency key. A health check in an
// outage also looks like a retry, and gives itself away when it repeats a request that succeeded, or never gives up.

import { Recent } from '../shared/recent';
import { round } from '../shared/round';
import { addAttempt } from './attempt-list';
import type { RequestEvent } from './event';
import { addCount, addCounts, type Counts, earlierFailuresOf, failureOf, hasFailed } from './failed-attempts';
import { isFailure } from './outcomes';
import { invitesRetry, respondedAt, Setbacks } from './retries';
import { isSamePlace, signatureOf } from './same-place';

/** A retry loop gives up. More tries than this are a monitor or a queue in an outage. */
const MOST_GUESSED_TRIES = 11;
const REMEMBERED_SUCCESSES = 64;
const REMEMBERED_REPEATERS = 500;

/** A call with its retries. */
export interface WholeCall<Event extends RequestEvent> {
  /** It has the id, start, parent and caller of the first try, and ends as the last did. */
  readonly event: Event;
  readonly earlierFailures: Readonly<Counts> | undefined;
  /** The events that were joined, oldest first. */
  readonly parts: readonly Event[];
}

/** Each try is an event with its marked retries, and is guessed to be a retry of the try before it. */
type Chain<Event> = Event[][];

/** Joins the events of one piece of work: one run of a parent, or the calls of a process that have no parent. */
export class WholeCalls<Event extends RequestEvent> {
  /** The events that went wrong, and those that may be their retries. */
  #held: Event[] = [];
  #failedUris: Set<string | undefined> | undefined;
  /** The latest events that went well and were not held. */
  readonly #successes: Event[] = [];
  /** The places and the requests that were seen to repeat whatever the answer was. */
  #repeaters: Recent<true> | undefined;

  /** How many events wait for `take`. */
  get size(): number {
    return this.#held.length;
  }

  /** Takes events in the order of their ends. Gives the call at once if it went well and can be no retry. */
  add(event: Event): WholeCall<Event> | undefined {
    const isGuessable = mayBeGuessed(event);
    if (wentWrong(event) && isGuessable) {
      this.#failedUris ??= new Set();
      this.#failedUris.add(event.uri);
    }
    if (wentWrong(event) || event.retryOf || (isGuessable && this.#failedUris?.has(event.uri))) {
      this.#held.push(event);
      return undefined;
    }
    if (isGuessable && this.#successes.push(event) > REMEMBERED_SUCCESSES) this.#successes.shift();
    return join([event]);
  }

  /** Removes and gives the calls whose last event had ended by this time, with any wait that it was asked for. */
  take(endedBy = Number.POSITIVE_INFINITY): WholeCall<Event>[] {
    const isOver = (chain: Chain<Event>): boolean => dueTimeOf(lastOf(chain)) <= endedBy;
    const chains = this.#chains();
    const open = new Set(chains.filter((chain) => !isOver(chain)).flat(2));
    this.#held = this.#held.filter((event) => open.has(event));
    this.#failedUris = new Set(this.#held.filter(wentWrong).map(({ uri }) => uri));
    return chains.filter(isOver).flatMap((chain) => this.#callsOf(chain));
  }

  /** The calls that `take` would give if nothing more came. */
  peek(): WholeCall<Event>[] {
    return this.#chains().flatMap((chain) => this.#callsOf(chain));
  }

  #chains(): Chain<Event>[] {
    const chains: Chain<Event>[] = [];
    const marked = new Map<string | undefined, { readonly chain: Chain<Event>; readonly events: Event[] }>();
    const setbacks = new Setbacks<{ readonly chain: Chain<Event>; readonly event: Event }>();
    for (const event of this.#held) {
      let known = event.retryOf === undefined ? undefined : marked.get(event.retryOf);
      if (!known) {
        const fits = ({ chain, event: failed }: { chain: Chain<Event>; event: Event }): boolean =>
          lastOf(chain) === failed && mayBeEqual(failed, event) && isSameWork(chain[0]?.[0] as Event, event);
        const mayRepeat = !event.retryOf && mayBeGuessed(event);
        const earlier = mayRepeat ? setbacks.take(requestOf(event), event.startTime, fits) : undefined;
        known = { chain: earlier?.chain ?? [], events: [] };
        if (known.chain.push(known.events) === 1) chains.push(known.chain);
        marked.set(event.retryOf ?? event.id, known);
      }
      known.events.push(event);
      const attempt = event.attempts.at(-1);
      if (attempt && invitesRetry(attempt) && mayBeGuessed(event))
        setbacks.add(requestOf(event), { chain: known.chain, event }, respondedAt(attempt), attempt.retryAfter);
      if (known.chain.length > MOST_GUESSED_TRIES) this.#noteRepeater(requestOf(event));
    }
    if (chains.some((chain) => chain.length > 1)) this.#findRepeaters(chains);
    return chains;
  }

  #findRepeaters(chains: readonly Chain<Event>[]): void {
    const retries = new Set(chains.flatMap((chain) => chain.slice(1).flat()));
    const events = [...this.#successes, ...this.#held].sort((a, b) => endOf(a) - endOf(b));
    const successes = new Map<string, Event[]>();
    for (const event of events.filter((each) => !each.retryOf && mayBeGuessed(each))) {
      const request = requestOf(event);
      const earlier = successes.get(request) ?? [];
      const repeats = (success: Event): boolean =>
        event.startTime >= endOf(success) && mayBeEqual(success, event) && isSamePlace(success.caller, event.caller);
      if (!retries.has(event) && earlier.some(repeats))
        for (const key of [request, placeOf(event)]) this.#noteRepeater(key);
      if (!wentWrong(event) && earlier.length < REMEMBERED_SUCCESSES) successes.set(request, [...earlier, event]);
    }
  }

  #noteRepeater(key: string): void {
    this.#repeaters ??= new Recent(REMEMBERED_REPEATERS);
    this.#repeaters.set(key, true);
  }

  #callsOf(chain: Chain<Event>): WholeCall<Event>[] {
    const isRepeater = (event: Event): boolean =>
      Boolean(this.#repeaters?.get(requestOf(event)) ?? this.#repeaters?.get(placeOf(event)));
    const events = chain.flat();
    return chain.length > 1 && events.some(isRepeater) ? chain.map(join) : [join(events)];
  }
}

function wentWrong(event: RequestEvent): boolean {
  return isFailure(event) || event.outcome === 'aborted';
}

/** Whether the log shows enough of this request to tell that another is the same one again. */
function mayBeGuessed({ method, routeOnly, caller, parent, attempts: [attempt] }: RequestEvent): boolean {
  if (attempt?.idempotencyKeyHash) return true;
  // A digest shows that places were recorded. A retry from a library's timer has none, and may repeat a call that has one.
  if (routeOnly || !(caller ?? parent ?? attempt?.headersDigest)) return false;
  if (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') return true;
  return method === 'DELETE' && !attempt?.requestBodySize;
}

/** The same for equal requests. The body's size is apart, because it is not always known. */
function requestOf({ method, uri, operation, test, attempts: [attempt] }: RequestEvent): string {
  return `${test} ${method} ${uri} ${operation} ${attempt?.idempotencyKeyHash ?? attempt?.headersDigest}`;
}

/** Without the app's frames, the route stands in for the place. */
function placeOf({ caller, method, service, route }: RequestEvent): string {
  return caller?.frames ? signatureOf(caller) : `${signatureOf(caller)} ${method} ${service}${route}`;
}

/** With neither parent nor place, two equal calls may as well be two users'. */
function isSameWork(first: RequestEvent, later: RequestEvent): boolean {
  const isKnown = first.caller ?? first.parent ?? first.attempts[0]?.idempotencyKeyHash;
  return isKnown !== undefined && isSamePlace(first.caller, later.caller);
}

function mayBeEqual(one: RequestEvent, other: RequestEvent): boolean {
  const [size, otherSize] = [one, other].map(({ attempts }) => attempts[0]?.requestBodySize);
  return size === undefined || otherSize === undefined || size === otherSize;
}

function lastOf<Event>(chain: Chain<Event>): Event {
  return chain.at(-1)?.at(-1) as Event;
}

function endOf({ startTime, duration }: RequestEvent): number {
  return startTime + duration;
}

function dueTimeOf(event: RequestEvent): number {
  return endOf(event) + (event.attempts.at(-1)?.retryAfter ?? 0);
}

function join<Event extends RequestEvent>(parts: readonly Event[]): WholeCall<Event> {
  const [first, last] = [parts[0] as Event, parts.at(-1) as Event];
  if (parts.length === 1) return { event: first, earlierFailures: earlierFailuresOf(first), parts };
  const attempts: RequestEvent['attempts'][number][] = [];
  const earlierFailures: Counts = {};
  for (const part of parts) {
    for (const [index, attempt] of part.attempts.entries())
      addAttempt(attempts, index === 0 && part !== first ? { ...attempt, reason: 'retry' } : attempt);
    addCounts(earlierFailures, earlierFailuresOf(part) ?? {});
    const final = part.attempts.at(-1);
    if (part !== last && final && hasFailed(final, true)) addCount(earlierFailures, failureOf(final));
  }
  const { status: _status, error: _error, ...start } = first;
  const event = {
    ...start,
    ...(last.status !== undefined && { status: last.status }),
    ...(last.error && { error: last.error }),
    outcome: last.outcome,
    duration: round(endOf(last) - first.startTime),
    count: parts.reduce((sum, { count }) => sum + count, 0),
    attempts,
  } as unknown as Event;
  return { event, earlierFailures: Object.keys(earlierFailures).length > 0 ? earlierFailures : undefined, parts };
}
