// Retries that come too soon, or that may make the server act twice.

import type { Attempt } from '../../contract/event';
import { GRPC_ERROR } from '../../contract/grpc';
import { respondedAt } from '../../contract/retries';
import { formatDuration } from '../../shared/duration';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { Expiring } from '../resolve/expiring';
import { type Case, MOST_REMEMBERED, REMEMBERED_MS, type Reporter } from './finding';
import { isRead } from './requests';

/** Timers may fire a little early, and a date has whole seconds only. */
const TOLERANCE_MS = 50;
const TOO_MANY_REQUESTS = 429;

/** The request never left, or the server has said that it did not take it. */
const NOT_DELIVERED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_|E(?:HOST|NET)UNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT|ERR_REQUEST_|ERR_TLS|ERR_SSL)|CERT|SELF_SIGNED/;
/** Writes that leave the same state however often they are made. */
const IDEMPOTENT_OPERATION = /^(?:Put|BatchWriteItem|Delete|Set|Upsert)/i;
const WRITING_OPERATION = /^(?:create|add|update|insert|send|submit|place|pay|charge)|Mutation$/i;
/** Reads and writes share these routes, and only the body tells which is which. */
const RPC_ROUTE = /graphql|\/(?:gql|(?:json-?|xml)?rpc|soap)\/?$/i;
/** A token or a condition in the query, as Google Cloud and Elasticsearch take them. */
const TOKEN_IN_QUERY =
  /[?&](?:request_?id|client_?(?:request_?)?token|idempoten\w*|if_?(?:generation|seq_?no|match)\w*|upload_?id|rev)=/i;
const AWS_PACKAGE = /^(?:@smithy\/|@aws-sdk\/|aws-sdk$)/;
const AWS_HOST = /^[^/]*\/\/[^/]*\.amazonaws\.com(?:\.cn)?[:/]/;

function mayHaveActed({ status, outcome, error, timings }: Attempt): boolean {
  // Every gRPC call is a POST, and HTTP does not show which of them are safe to repeat.
  if (error?.name === GRPC_ERROR) return false;
  if (status !== undefined) return status >= 500 || (status < 400 && outcome !== 'completed');
  const failedInSetUp = timings.wait === undefined && (timings.dns ?? timings.connect) !== undefined;
  return !failedInSetUp && !NOT_DELIVERED.test(error?.code ?? '');
}

/** Whether a server that gets this request twice is known to have no way to tell. */
function isUnguardedWrite(call: ResolvedEvent, attempt: Attempt): boolean {
  const { operation, route = '' } = call;
  const { method, uri, idempotencyKeyHash, conditional } = attempt;
  if (method !== 'POST' && method !== 'PATCH') return false;
  if (idempotencyKeyHash || conditional || TOKEN_IN_QUERY.test(uri) || isOfAwsSdk(call, attempt)) return false;
  if (RPC_ROUTE.test(route)) return WRITING_OPERATION.test(operation ?? '');
  return !isRead({ ...call, method }) && !IDEMPOTENT_OPERATION.test(operation ?? '');
}

/**
 * AWS puts its tokens and conditions in the body, and often the operation too, so nothing can be known of its retries.
 * A log from before `conditional` shows the SDK by its package or host, or by a marked retry that names an operation.
 */
function isOfAwsSdk({ caller, retryOf, operation }: ResolvedEvent, { url }: Attempt): boolean {
  return AWS_PACKAGE.test(caller?.package ?? '') || AWS_HOST.test(url) || Boolean(retryOf && operation);
}

/** A request that was sent again after it had gone wrong. */
export interface Resend {
  readonly earlier: ResolvedEvent;
  readonly previous: Attempt;
  /** It is `earlier` itself if a library retried within one call. */
  readonly call: ResolvedEvent;
  readonly attempt: Attempt;
  readonly run: ParentRun | undefined;
}

/** Whether a retry of this call could be a finding, so that the call is worth remembering. */
export function couldBeRetriedBadly(call: ResolvedEvent): boolean {
  const last = call.attempts.at(-1);
  if (!last || (last.outcome === 'completed' && Number(last.status) < 400)) return false;
  return last.retryAfter !== undefined || (mayHaveActed(last) && isUnguardedWrite(call, last));
}

/** `isRetry` is false if the place may send that request again whatever the answer was. */
export function earlyRetry(resend: Resend, isRetry: boolean): Case[] {
  const { previous } = resend;
  const waited = waitOf(resend);
  // A monitor may keep its pace through a 503. Nothing should go on at once, or through a 429.
  const shouldWait = isRetry || previous.status === TOO_MANY_REQUESTS || waited < TOLERANCE_MS;
  if (!shouldWait || previous.retryAfter === undefined || waited >= previous.retryAfter - TOLERANCE_MS) return [];
  const evidence = `The ${causeOf(previous)} asked for ${formatDuration(previous.retryAfter)}, and the retry came after ${formatDuration(waited)}.`;
  return [{ kind: 'early-retry', ...callsOf(resend), weight: previous.retryAfter - waited, evidence }];
}

export function unsafeRetry(resend: Resend): Case[] {
  const { previous, call, attempt } = resend;
  if (!mayHaveActed(previous) || !isUnguardedWrite(call, attempt)) return [];
  const evidence = `${attempt.method} ${attempt.url} was sent again ${formatDuration(waitOf(resend))} after ${causeOf(previous)}.`;
  return [{ kind: 'unsafe-retry', ...callsOf(resend), evidence }];
}

function waitOf({ previous, attempt }: Resend): number {
  return Math.max(0, attempt.startTime - respondedAt(previous));
}

function causeOf({ status, error, outcome }: Attempt): string | number {
  return (error?.name === GRPC_ERROR ? error.code : status) ?? error?.code ?? outcome;
}

/** A retry from a library's timer has none of the app's frames, so its finding names the line of the try before. */
function callsOf({ earlier, call, run }: Resend): Pick<Case, 'call' | 'calls' | 'run'> {
  return { call: call.caller?.frames ? call : earlier, calls: earlier === call ? [call] : [earlier, call], run };
}

/** The call, as if it had been made from where the try before it was, if it has lost the app's frames. */
export function placedAs(earlier: ResolvedEvent, call: ResolvedEvent): ResolvedEvent {
  return earlier.caller?.frames && !call.caller?.frames
    ? { ...call, caller: earlier.caller, stack: earlier.stack }
    : call;
}

/** The retries that the log itself shows: the attempts of one call, and the calls that an SDK has marked. */
export class KnownRetries {
  /** By the `retryOf` that their retry will have. */
  readonly #failed = new Expiring<ResolvedEvent>(REMEMBERED_MS, MOST_REMEMBERED, (_, isEarly) => {
    if (isEarly) this.reporter.noteLimit();
  });

  constructor(private readonly reporter: Reporter) {}

  add(call: ResolvedEvent, run: ParentRun | undefined): void {
    const { attempts, retryOf, id = retryOf } = call;
    const earlier = retryOf === undefined ? undefined : this.#failed.take(retryOf);
    let previous = earlier?.attempts.at(-1);
    for (const attempt of attempts) {
      const isFirst = attempt === attempts[0];
      if (previous && (isFirst || attempt.reason === 'retry')) {
        const resend = { earlier: (isFirst && earlier) || call, previous, call, attempt, run };
        for (const found of [...earlyRetry(resend, true), ...unsafeRetry(resend)]) this.reporter.add(found);
      }
      previous = attempt;
    }
    if (id !== undefined && couldBeRetriedBadly(call))
      this.#failed.set(retryOf ?? id, earlier ? placedAs(earlier, call) : call);
  }

  advance(time: number): void {
    this.#failed.advance(time);
  }
}
