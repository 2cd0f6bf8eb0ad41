// Finds the retries that an app makes by hand: the same request from the same place, soon after it failed.
//
// The log holds no bodies, so the next order of the same size looks just like that. A write therefore counts as retried
// only where the source shows a retry loop, or where a library has sent it again. A health check in an outage looks the
// same too, and gives itself away when it also repeats a request that succeeded, which may come later in the log.
import { isFailure } from '../../contract/outcomes';
import { invitesRetry, respondedAt, Setbacks } from '../../contract/retries';

import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { Expiring } from '../resolve/expiring';
import { endOf } from '../resolve/names';
import type { Certainty } from '../source/retry-loops';
import { type Case, MOST_REMEMBERED, REMEMBERED_MS, type Reporter, type UnitKind } from './finding';
import type { Place } from './places';
import { credentialsOf } from './requests';
import { couldBeRetriedBadly, earlyRetry, placedAs, type Resend, unsafeRetry } from './retries';

/** A retry loop gives up. More tries than this are a monitor or a queue in an outage. */
const MOST_GUESSED_TRIES = 11;
const REMEMBERED_SUCCESSES = 32;
/** These give a bad status back as a response. The others may throw. */
const PLAIN_CLIENTS = new Set(['fetch', 'undici', 'node:http', 'node:http2']);

interface Guess extends Resend {
  /** Whether the code sends a request again after such a failure. */
  readonly certainty: Certainty;
  /** Whether both calls are known to be one user's. */
  readonly isOneWork: boolean;
}

/** A call, and where it was made. */
type Placed = readonly [ResolvedEvent, Place];

/** A call that went wrong, and the equal calls that followed it. */
interface Chain {
  latest: ResolvedEvent;
  place: Place;
  tries: number;
  /** Those of its resends that could be findings. */
  readonly guesses: Guess[];
  /** Its place sends that request again whatever the answer was. */
  isRepeater: boolean;
}

/** The retries of one piece of work. */
export class Resends {
  readonly #successes: Placed[] = [];
  /** Both are made at the first failure. The chains with guesses are kept by their request. */
  #setbacks: Setbacks<Chain> | undefined;
  #chains: Expiring<Chain[]> | undefined;

  constructor(
    private readonly unit: UnitKind,
    private readonly run: ParentRun | undefined,
    private readonly reporter: Reporter,
  ) {}

  /** Returns whether the call is, or may be, a retry. */
  add(call: ResolvedEvent, place: Place, time: number): boolean {
    const last = call.attempts.at(-1);
    const hasFailed = last !== undefined && invitesRetry(last);
    let chain: Chain | undefined;
    if (this.#setbacks || hasFailed) {
      const request = requestOf(call);
      this.#setbacks ??= new Setbacks();
      this.#chains?.advance(time);
      chain = this.#setbacks.take(request, call.startTime, (open) => mayRepeat(open, call, place));
      if (chain) this.#addTry(chain, request, call, place);
      else this.#noteRepeat(request, [call, place]);
      if (hasFailed) this.#setbacks.add(request, chain ?? this.#open(call, place), respondedAt(last), last.retryAfter);
    }
    if (!isFailure(call) && this.#successes.push([call, place]) > REMEMBERED_SUCCESSES) this.#successes.shift();
    return chain !== undefined || call.retryOf !== undefined;
  }

  openCases(): Case[] {
    return [...(this.#chains?.values() ?? [])].flat().flatMap(casesOf);
  }

  #open(call: ResolvedEvent, place: Place): Chain {
    const isRepeater =
      place.loops[0]?.kind === 'timer' || this.#successes.some((success) => repeats(success, [call, place]));
    return { latest: call, place, tries: 1, guesses: [], isRepeater };
  }

  #addTry(chain: Chain, request: string, call: ResolvedEvent, place: Place): void {
    const { latest: earlier } = chain;
    const [previous, attempt] = [earlier.attempts.at(-1), call.attempts[0]];
    const placed = placedAs(earlier, call);
    chain.latest = placed;
    // A retry that an SDK has marked is no guess, and is judged elsewhere.
    if (call.retryOf) return;
    if (placed === call) chain.place = place;
    chain.isRepeater ||= ++chain.tries > MOST_GUESSED_TRIES;
    if (!previous || !attempt || !couldBeRetriedBadly(earlier)) return;
    const certainty = placed === call ? certaintyOf(earlier, place) : 'maybe';
    const isOneWork = this.unit !== 'process' || chain.place.isOneWork;
    this.#chains ??= new Expiring(REMEMBERED_MS, MOST_REMEMBERED, (chains, isEarly) => {
      if (isEarly) this.reporter.noteLimit();
      this.#report(chains);
    });
    const guess = { earlier, previous, call, attempt, run: this.run, certainty, isOneWork };
    if (chain.guesses.push(guess) === 1) this.#keep(this.#chains, request, chain);
    // Nothing that comes later can change how a repeater is judged.
    if (chain.isRepeater) this.#report([chain]);
  }

  /** Of the chains of one request, only the latest few wait for what follows. */
  #keep(all: Expiring<Chain[]>, request: string, chain: Chain): void {
    const chains = all.get(request) ?? [];
    if (!chains.includes(chain) && chains.push(chain) > REMEMBERED_SUCCESSES) this.#report(chains.splice(0, 1));
    all.set(request, chains);
  }

  #report(chains: readonly Chain[]): void {
    for (const chain of chains) {
      for (const found of casesOf(chain)) this.reporter.add(found);
      chain.guesses.length = 0;
    }
  }

  #noteRepeat(request: string, call: Placed): void {
    for (const chain of this.#chains?.get(request) ?? [])
      chain.isRepeater ||= !isFailure(chain.latest) && repeats([chain.latest, chain.place], call);
  }
}

function casesOf({ guesses, isRepeater }: Chain): Case[] {
  return guesses.flatMap((guess) => {
    const { certainty, isOneWork, call } = guess;
    const isRetry =
      certainty === 'surely' || (isOneWork && !isRepeater && (certainty === 'maybe' || isKnownWhole(call)));
    return [...(isOneWork ? earlyRetry(guess, isRetry) : []), ...(isRetry ? unsafeRetry(guess) : [])];
  });
}

/** Whether the log shows enough of the request to tell that it is the same one again. */
function isKnownWhole({ method, attempts }: ResolvedEvent): boolean {
  return method === 'GET' || method === 'HEAD' || attempts[0]?.idempotencyKeyHash !== undefined;
}

/** What the source says of the loops between a call and the loop over its items. */
function certaintyOf({ client, caller, status }: ResolvedEvent, { loops, itemLoop, around }: Place): Certainty {
  const mayThrow = !PLAIN_CLIENTS.has(client) || caller?.package !== undefined;
  const answers = loops.slice(0, itemLoop && loops.indexOf(itemLoop)).flatMap(({ resending, depth }) => {
    if (status === undefined) return [resending.afterThrow];
    const throws = mayThrow || around.slice(0, depth + 1).some((at) => at?.throwsOnBadStatus);
    return throws ? [resending.afterStatus, resending.afterThrow] : [resending.afterStatus];
  });
  if (answers.includes('surely')) return 'surely';
  // In a loop over items, an equal request is as likely to be the next item's.
  return answers.includes('maybe') && !itemLoop ? 'maybe' : 'never';
}

/** The same for equal requests. The body's size and the other headers are apart, because they may differ in a retry. */
function requestOf(call: ResolvedEvent): string {
  const { method, uri, operation, attempts } = call;
  return `${method} ${uri} ${operation} ${attempts[0]?.idempotencyKeyHash} ${credentialsOf(call)}`;
}

function mayRepeat({ latest, place: from }: Chain, call: ResolvedEvent, place: Place): boolean {
  if (call.retryOf) return call.retryOf === (latest.retryOf ?? latest.id);
  if (!mayBeOfOneSize(latest, call) || !from.isSameAs(place)) return false;
  // A retry loop may sign a write anew for each try.
  return haveSameHeaders(latest, call) || (call.method !== 'GET' && certaintyOf(latest, place) === 'surely');
}

function repeats([success, from]: Placed, [call, place]: Placed): boolean {
  if (success.uri !== call.uri || call.startTime < endOf(success) || requestOf(success) !== requestOf(call))
    return false;
  return haveSameHeaders(success, call) && mayBeOfOneSize(success, call) && from.isSameAs(place);
}

function haveSameHeaders(one: ResolvedEvent, other: ResolvedEvent): boolean {
  return one.attempts[0]?.headersDigest === other.attempts[0]?.headersDigest;
}

function mayBeOfOneSize(one: ResolvedEvent, other: ResolvedEvent): boolean {
  const [size, otherSize] = [one.attempts[0]?.requestBodySize, other.attempts[0]?.requestBodySize];
  return size === undefined || otherSize === undefined || size === otherSize;
}
