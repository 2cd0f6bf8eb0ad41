// Links a call to the one that it repeats, by the headers with which SDKs mark their own retries.

import { invitesRetry, Setbacks } from '../../contract/retries';
import { now } from '../../shared/clock';
import { Recent } from '../../shared/recent';
import { listHeaders, type PickedHeaders, type RawHeaders } from '../describe/headers/index';
import type { LiveAttempt } from './attempt';

const REMEMBERED = 5000;
const CONFLICT = 409;
const VOLATILE = /retry-count$|^trace(?:parent|state)$/;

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

/** A call that went wrong. The header of its retry will say "this is retry 2", but not of which call. */
interface Counted extends Repeated {
  /** A hash of its other headers and its size, to choose among equal calls. */
  readonly likeness: number;
}

const byKey = new Recent<Repeated>(REMEMBERED);
const byCount = new Setbacks<Counted>();

export interface RetryMarks {
  /** Called at the response and again at the end. If the call went wrong, it is remembered for its retry to find. */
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
  const likeness = key === undefined ? hashHeaders(raw) + (attempt.requestBodySize ?? 0) : 0;

  const previous = key === undefined ? count > 0 && takeCounted(keyFor(count - 1), likeness) : byKey.get(keyFor(0));
  if (previous) call.repeat(previous);
  call.resendCount = Math.max(call.resendCount, count);
  if (call.resendCount > 0) attempt.reason = 'retry';

  const self = (): Repeated => ({ id: call.id, retryOf: call.retryOf, resendCount: call.resendCount });
  if (key !== undefined) byKey.delete(keyFor(0));
  // AWS also retries an error that comes in the body of a 200.
  if (invocation) byKey.set(invocation, self());
  let isRemembered = invocation !== undefined;
  return {
    noteProgress(latest) {
      const { status = 0, outcome } = latest;
      // The SDKs that count their retries, such as OpenAI's, also retry a 409.
      const wentWrong =
        invitesRetry(latest) || (key === undefined ? status === CONFLICT : status >= 400 || outcome === 'aborted');
      if (isRemembered || !wentWrong) return;
      isRemembered = true;
      if (key !== undefined) byKey.set(keyFor(0), self());
      else byCount.add(keyFor(count), { ...self(), likeness }, now(), latest.retryAfter);
    },
  };
}

function toCount(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,4}$/.test(text) ? Number(text) : undefined;
}

/** If several equal calls of one parent went wrong, it prefers one whose other headers match the retry's. */
function takeCounted(request: string, likeness: number): Counted | undefined {
  return byCount.take(request, now(), (call) => call.likeness === likeness) ?? byCount.take(request, now());
}

/** The hash never leaves the process, so it need not resist a guess at a secret header. */
function hashHeaders(raw: RawHeaders): number {
  let hash = 0;
  for (const [name, value] of listHeaders(raw)) {
    if (VOLATILE.test(name)) continue;
    for (let at = 0; at < value.length; at++) hash = (Math.imul(hash, 31) + value.charCodeAt(at)) | 0;
  }
  return hash;
}
