// How a built-in subscriber says what it needs, so that a call is described only as far as someone reads it.
// Prometheus, for example, never reads a URL, and while it is the only subscriber no query is sanitized.
import type { Outcome } from './event';
import type { SubscriberObject } from './subscriber';

/**
 * The parts of an event, an attempt and an attempt's start that cost something to describe. A part that no
 * subscriber reads is left out, and what remains is sanitized like any event.
 */
export const Part = {
  none: 0,
  /** The path and query in `url` and `uri`. Without this part, both hold the origin alone. */
  url: 1,
  /** `route`. */
  route: 2,
  /** `id` and `parent`. */
  ids: 4,
  /** An attempt's `timings`, `firstByte`, body sizes, `closedByServer` and `secretInClear`. */
  details: 8,
  /**
   * Every attempt, and the event's `error`. Without this part, `attempts` still holds each attempt that is a retry or
   * tells of a rate limit.
   */
  attempts: 16,
  all: 31,
} as const;

/** Members of `Part`, joined with `|`. */
export type Parts = number;

/** A record that lacks a part reaches only built-in subscribers, which change nothing, so it is not frozen. */
export function frozenIfWhole<Described extends object>(record: Described, parts: Parts): Readonly<Described> {
  return parts === Part.all ? Object.freeze(record) : record;
}

/** What is known of a call that has ended before anything is described. */
export interface CallResult {
  readonly outcome: Outcome;
  readonly status: number | undefined;
  readonly hasAttempts: boolean;
}

export interface Needs {
  /** @default Part.all */
  readonly reads?: Parts;
  /**
   * Whether `onEvent` has a use for this call. It must still cope with any event, because it may get those
   * that another subscriber wants.
   * @default every call
   */
  readonly wantsEvent?: (result: CallResult) => boolean;
  /**
   * It runs none of the app's code and starts no request later. So it needs neither the call's async context nor
   * a silenced scope for its timers to inherit.
   * @default false
   */
  readonly isSelfContained?: boolean;
}

/** A subscriber's needs, with the methods that it had when it declared them. */
interface Declaration extends Required<Needs> {
  readonly onEvent?: unknown;
  readonly onAttemptStart?: unknown;
}

/**
 * Shared by the copies of the package in a process that have the same parts. A copy with other parts does not find the
 * declaration, and so gives the subscriber everything.
 */
const DECLARATION = Symbol.for(`http-instrumentation.needs.${Part.all}`);

const EVERYTHING: Required<Needs> = { reads: Part.all, wantsEvent: () => true, isSelfContained: false };

/** The declaration is hidden from a spread, because a user's copy of the subscriber may read and do more. */
export function withNeeds<Built extends SubscriberObject>(subscriber: Built, needs: Needs): Built {
  const { onEvent, onAttemptStart } = subscriber;
  const value: Declaration = { ...EVERYTHING, ...needs, onEvent, onAttemptStart };
  return Object.defineProperty(subscriber, DECLARATION, { value });
}

/** A user's subscriber needs everything. So does a built-in one in which a user has replaced a method. */
export function needsOf(subscriber: SubscriberObject & { readonly [DECLARATION]?: Declaration }): Required<Needs> {
  const declared = subscriber[DECLARATION];
  const holds =
    declared && declared.onEvent === subscriber.onEvent && declared.onAttemptStart === subscriber.onAttemptStart;
  return holds ? declared : EVERYTHING;
}
