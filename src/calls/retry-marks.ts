// Links a call to the one that it repeats, by the headers with which SDKs mark their own retries.
import { now } from '../base/clock';
import { Recent } from '../base/recent';
import { fingerprint, type PickedHeaders, type RawHeaders } from '../describe/headers';
import type { LiveAttempt } from './attempt';

const REMEMBERED = 5000;
const MOST_EQUAL_CALLS = 2000;
/** Longer than the back-off of the SDKs that only count their retries. */
const LONGEST_BACK_OFF_MS = 15_000;
const VOLATILE = /retry-count$|^trace(?:parent|state)$/i;

/** What a retry needs to know of the call before it. */
export interface Repeated {
  readonly id: string;
  readonly retryOf: string | undefined;
  readonly resendCount: number;
}

interface MarkedCall extends Repeated {
  readonly client: string;
  readonly parent: { readonly fields: { readonly id: string } } | undefined;
  resendCount: number;
  repeat(previous: Repeated): void;
}

/** A call that went wrong, and whose retry will say only how many came before it. */
interface Setback extends Repeated {
  readonly headers: number;
  readonly dueAt: number;
}

const byKey = new Recent<Repeated>(REMEMBERED);
const byCount = new Recent<Setback[]>(REMEMBERED);

export interface RetryMarks {
  /** At the response and at the end: a call that went wrong is remembered for its retry. */
  noteProgress(attempt: LiveAttempt): void;
}

/** Marks the call as a retry if its headers say so. `undefined` if it carries no mark. */
export function readRetryMarks(
  call: MarkedCall,
  attempt: LiveAttempt,
  picked: PickedHeaders,
  raw: RawHeaders,
): RetryMarks | undefined {
  const invocation = picked['amz-sdk-invocation-id'];
  const key =
    invocation ?? picked['idempotency-key'] ?? picked['x-idempotency-key'] ?? picked['x-ms-client-request-id'];
  const counter = picked['x-stainless-retry-count'];
  if (key === undefined && counter === undefined) return undefined;

  const count = toCount(counter) ?? (toCount(/attempt=(\d+)/.exec(picked['amz-sdk-request'] ?? '')?.[1]) ?? 1) - 1;
  const { method, uri } = attempt.destination;
  const keyFor = (position: number): string =>
    invocation ?? `${key ?? `${position} ${call.parent?.fields.id} ${call.client}`} ${method} ${uri}`;
  const likeness = (): number => fingerprint(raw, VOLATILE) + (attempt.requestBodySize ?? 0);

  const previous = key === undefined ? count > 0 && takeSetback(keyFor(count - 1), likeness()) : byKey.get(keyFor(0));
  if (previous) call.repeat(previous);
  call.resendCount = Math.max(call.resendCount, count);
  if (call.resendCount > 0) attempt.reason = 'retry';

  const self = (): Repeated => ({ id: call.id, retryOf: call.retryOf, resendCount: call.resendCount });
  if (key !== undefined) byKey.delete(keyFor(0));
  // AWS also retries an error that comes in the body of a 200.
  if (invocation) byKey.set(invocation, self());
  let isRemembered = invocation !== undefined;
  const headers = key === undefined ? likeness() : 0;
  return {
    noteProgress(latest) {
      const { status = 0, outcome } = latest;
      const wentWrong =
        outcome === 'failed' || (key === undefined ? isRetriedStatus(status) : status >= 400 || outcome === 'aborted');
      if (isRemembered || !wentWrong) return;
      isRemembered = true;
      if (key !== undefined) byKey.set(keyFor(0), self());
      else addSetback(keyFor(count), { ...self(), headers, dueAt: now() + (latest.retryAfter ?? 0) });
    },
  };
}

function toCount(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,4}$/.test(text) ? Number(text) : undefined;
}

/** Those that the SDKs of OpenAI and Anthropic retry. */
function isRetriedStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 409 || status === 429;
}

function addSetback(key: string, setback: Setback): void {
  const setbacks = byCount.get(key) ?? [];
  if (setbacks.push(setback) > MOST_EQUAL_CALLS) setbacks.shift();
  byCount.set(key, setbacks);
}

/** Among equal calls of one parent: first by their other headers, and then the one that has been due longest. */
function takeSetback(key: string, headers: number): Setback | undefined {
  const time = now();
  const setbacks = (byCount.get(key) ?? []).filter(({ dueAt }) => time - dueAt < LONGEST_BACK_OFF_MS);
  const alike = setbacks.filter((setback) => setback.headers === headers);
  const [best] = (alike.length > 0 ? alike : setbacks).toSorted((a, b) => a.dueAt - b.dueAt);
  const rest = setbacks.filter((setback) => setback !== best);
  if (rest.length > 0) byCount.set(key, rest);
  else byCount.delete(key);
  return best;
}
