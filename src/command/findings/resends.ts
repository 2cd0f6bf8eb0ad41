// Finds the calls that send a request again, for the findings about retries. No total depends on it.
//
// A retry that an SDK has marked is known. Any other is a guess: the same request from the same place, soon after it
// failed. A health check in an outage looks just like that, and gives itself away only when it also repeats a request
// that succeeded. That may come later in the log, so a guess stays open for as long as memory allows.
// Where the source is at hand, it can rule a retry out, or show one at a place that also repeats itself.

import type { Attempt, Caller } from '../../contract/event';
import { isFailure } from '../../contract/outcomes';
import { invitesRetry, respondedAt, Setbacks } from '../../contract/retries';
import { isSamePlace } from '../../contract/same-place';
import { Recent } from '../../shared/recent';
import { endOf, subjectOf } from '../resolve/names';
import { credentialsOf, type ReportedCall } from './call';

const REMEMBERED = 2500;
/** A retry loop gives up. More tries than this are a monitor or a queue in an outage. */
const MOST_GUESSED_TRIES = 11;
const MOST_SIZES = 32;
/** These send a request once, and give a bad status back as a response. The others may retry it, and throw. */
const PLAIN_CLIENTS = new Set(['fetch', 'undici', 'node:http', 'node:http2']);

/** A call that sent a request again after it had gone wrong. */
export interface Resend {
  readonly call: ReportedCall;
  readonly previous: Attempt;
  /** False if its place sends that request again whatever the answer was. */
  readonly isRetry: boolean;
}

/** A call that went wrong, and the calls that followed it. */
interface Chain {
  /** Each is joined with its marked retries, and is guessed to be a retry of the one before. None once it is closed. */
  readonly tries: ReportedCall[];
  /** The `retryOf` that a marked retry of the last try will have. */
  id: string;
  /** Present while an unmarked retry may follow. */
  waiting: { readonly request: string; readonly since: number } | undefined;
}

/** The successes of one request. */
interface Successes {
  readonly firstEnd: number;
  caller: Caller | undefined;
  readonly sizes: (number | undefined)[];
}

export class Resends {
  readonly #chains = new Recent<Chain>(REMEMBERED, (chain) => this.#close(chain));
  readonly #setbacks = new Setbacks<Chain>();
  readonly #successes = new Recent<Successes>(REMEMBERED);
  /** The places, and the requests, that were seen to repeat after a success. */
  readonly #repeaters = new Recent<true>(REMEMBERED);
  #unnamed = 0;

  constructor(private readonly onResend: (resend: Resend) => void) {}

  /** Returns whether the call is, or may be, a retry. */
  add(call: ReportedCall): boolean {
    const request = requestKeyOf(call);
    const chain = call.retryOf ? this.#addMarked(call, call.retryOf) : this.#addUnmarked(call, request);
    const wentWrong = isFailure(call) || call.outcome === 'aborted';
    if (request && !chain && !call.retryOf) this.#noteRepeat(call, request);
    if (!wentWrong) this.noteSuccess(call, request);

    if (chain?.tries.length === 1 && !wentWrong) this.#close(chain);
    else if (chain || wentWrong) this.#keep(chain ?? this.#open(call), call, request);
    return chain !== undefined;
  }

  finish(): void {
    this.#chains.clear();
  }

  #addMarked(call: ReportedCall, id: string): Chain | undefined {
    const chain = this.#chains.get(id);
    const earlier = chain?.tries.pop();
    if (!chain || !earlier) return undefined;
    chain.tries.push({ ...call, ...(earlier.caller && { caller: earlier.caller, place: earlier.place }) });
    this.#stopWaiting(chain);
    this.#resend(earlier, placedAs(earlier, call), true);
    return chain;
  }

  #addUnmarked(call: ReportedCall, request: string | undefined): Chain | undefined {
    const fits = ({ tries }: Chain): boolean =>
      mayBeEqual(sizeOf(tries.at(-1)), sizeOf(call)) && isSamePlace(tries[0]?.caller, call.caller);
    const chain = request === undefined ? undefined : this.#setbacks.take(request, call.startTime, fits);
    if (!chain || request === undefined) return undefined;
    this.#chains.delete(chain.id);
    chain.waiting = undefined;
    if (chain.tries.push(call) > MOST_GUESSED_TRIES) this.#repeaters.set(request, true);
    return chain;
  }

  #open(call: ReportedCall): Chain {
    return { tries: [call], id: '', waiting: undefined };
  }

  #keep(chain: Chain, call: ReportedCall, request: string | undefined): void {
    const attempt = call.attempts.at(-1);
    const invites = request !== undefined && attempt !== undefined && invitesRetry(attempt);
    if (chain.tries.length > MOST_GUESSED_TRIES) {
      this.#close(chain);
      return;
    }
    chain.id = call.retryOf ?? call.id ?? `#${++this.#unnamed}`;
    const displaced = this.#chains.get(chain.id);
    if (displaced && displaced !== chain) this.#close(displaced);
    this.#chains.set(chain.id, chain);
    if (!invites) return;
    chain.waiting = { request, since: respondedAt(attempt) };
    this.#setbacks.add(request, chain, chain.waiting.since, attempt.retryAfter);
  }

  #stopWaiting(chain: Chain): void {
    if (chain.waiting) this.#setbacks.take(chain.waiting.request, chain.waiting.since, (other) => other === chain);
    chain.waiting = undefined;
  }

  /** `add` does this itself. It is public for a call that needed no more. */
  noteSuccess(call: ReportedCall, request = requestKeyOf(call)): void {
    if (request === undefined) return;
    const successes = this.#successes.getOrMake(request, () => ({
      firstEnd: endOf(call),
      caller: undefined,
      sizes: [sizeOf(call)],
    }));
    successes.caller = call.caller;
    if (!successes.sizes.includes(sizeOf(call)) && successes.sizes.push(sizeOf(call)) > MOST_SIZES)
      successes.sizes.shift();
  }

  #noteRepeat(call: ReportedCall, request: string): void {
    const successes = this.#successes.get(request);
    if (!successes || call.startTime < successes.firstEnd) return;
    if (!successes.sizes.some((size) => mayBeEqual(size, sizeOf(call)))) return;
    if (!this.#repeaters.get(request) && !isSamePlace(successes.caller, call.caller)) return;
    this.#repeaters.set(request, true);
    this.#repeaters.set(placeKeyOf(call), true);
  }

  #close(chain: Chain): void {
    this.#stopWaiting(chain);
    const tries = chain.tries.splice(0);
    const [first] = tries;
    if (!first) return;
    const areRetries = tries.length > 1 && !areRoundsOfOneLoop(tries) && !tries.some((call) => this.#isRepeater(call));
    for (const [index, call] of tries.entries()) {
      const earlier = tries[index - 1];
      // At a repeater the calls stay apart even in a retry loop, since it is not known where one round of it ended.
      if (earlier)
        this.#resend(
          earlier,
          placedAs(first, call),
          areRetries || isRetriedInSource(earlier) || this.#isRetryByRecursion(earlier, call),
        );
    }
  }

  #isRepeater(call: ReportedCall): boolean {
    if (call.place.loops?.[0] === 'timer' && call.caller?.package === undefined) return true;
    return Boolean(this.#repeaters.get(placeKeyOf(call)) ?? this.#repeaters.get(requestKeyOf(call) ?? ''));
  }

  /** The function called itself after this failure, and was never seen to do so after a success. */
  #isRetryByRecursion(earlier: ReportedCall, call: ReportedCall): boolean {
    return call.place.recurses && !earlier.place.recurses && !this.#repeaters.get(placeKeyOf(call));
  }

  #resend(earlier: ReportedCall, call: ReportedCall, isRetry: boolean): void {
    const previous = earlier.attempts.at(-1);
    if (previous) this.onResend({ call, previous, isRetry });
  }
}

/** A retry from a library's timer has none of the app's frames, so its finding names the line of the first try. */
function placedAs(first: ReportedCall, retry: ReportedCall): ReportedCall {
  return first.caller?.frames && !retry.caller?.frames ? { ...retry, place: first.place } : retry;
}

function isPlain({ client, caller }: ReportedCall): boolean {
  return PLAIN_CLIENTS.has(client) && caller?.package === undefined;
}

/** As in `for (const event of events) await send(event)`, where each call is the next item's. */
function areRoundsOfOneLoop(tries: readonly ReportedCall[]): boolean {
  const signature = tries[0]?.place.signature;
  return tries.every((call) => call.place.signature === signature && isSentOnce(call));
}

function isSentOnce(call: ReportedCall): boolean {
  const { rounds, axiosRetriesWrites } = call.place;
  return rounds === 'always-by-axios' ? !axiosRetriesWrites : rounds === 'always' && isPlain(call);
}

/** Whether the source shows that a call which went wrong in this way is made again. */
function isRetriedInSource(call: ReportedCall): boolean {
  const { rounds, axiosRetriesWrites } = call.place;
  if (rounds === 'after-failure' || (axiosRetriesWrites && call.client === 'axios')) return true;
  return rounds === 'after-error' && (call.status === undefined || !isPlain(call));
}

/** The same for equal requests of one piece of work. The body's size is apart, because it is not always known. */
function requestKeyOf(call: ReportedCall): string | undefined {
  const { unit, method, uri, operation = '', attempts, place } = call;
  const { idempotencyKeyHash = '', headersDigest = '' } = attempts[0] ?? {};
  // A retry loop may sign a write anew for each try, so there only the credentials need agree.
  const headers = place.rounds === 'after-failure' && method !== 'GET' ? credentialsOf(call) : headersDigest;
  return unit && `${unit.id} ${method} ${uri} ${operation} ${idempotencyKeyHash} ${headers}`;
}

/** Without the app's frames, the parent's name and the route stand in for the place. */
function placeKeyOf(call: ReportedCall): string {
  return call.caller?.frames ? call.place.signature : `${call.place.signature} ${call.parent?.name} ${subjectOf(call)}`;
}

function sizeOf(call: ReportedCall | undefined): number | undefined {
  return call?.attempts[0]?.requestBodySize;
}

function mayBeEqual(size: number | undefined, other: number | undefined): boolean {
  return size === undefined || other === undefined || size === other;
}
