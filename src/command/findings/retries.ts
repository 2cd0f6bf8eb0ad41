// Retries that come too soon, or that may make the server act twice.

import type { Attempt } from '../../contract/event';
import { respondedAt } from '../../contract/retries';
import { formatDuration } from '../../shared/duration';
import type { ReportedCall } from './call';
import type { Detector, OnCase } from './finding';
import { isRead } from './requests';
import type { Resend } from './resends';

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
  if (status !== undefined) return status >= 500 || (status < 400 && outcome !== 'completed');
  const failedInSetUp = timings.wait === undefined && (timings.dns ?? timings.connect) !== undefined;
  return !failedInSetUp && !NOT_DELIVERED.test(error?.code ?? '');
}

/** Whether a server that gets this request twice is known to have no way to tell. */
function isUnguardedWrite(call: ReportedCall, attempt: Attempt): boolean {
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
function isOfAwsSdk({ caller, retryOf, operation }: ReportedCall, { url }: Attempt): boolean {
  return AWS_PACKAGE.test(caller?.package ?? '') || AWS_HOST.test(url) || Boolean(retryOf && operation);
}

function judge({ call, previous, isRetry }: Resend, attempt: Attempt, report: OnCase): void {
  const waited = Math.max(0, attempt.startTime - respondedAt(previous));
  const cause = previous.status ?? previous.error?.code ?? previous.outcome;
  // A monitor may keep its pace through a 503. Nothing should go on at once, or through a 429.
  const shouldWait = isRetry || previous.status === TOO_MANY_REQUESTS || waited < TOLERANCE_MS;
  if (shouldWait && previous.retryAfter !== undefined && waited < previous.retryAfter - TOLERANCE_MS) {
    const evidence = `The ${cause} asked for ${formatDuration(previous.retryAfter)}, and the retry came after ${formatDuration(waited)}.`;
    report({ kind: 'early-retry', call, weight: previous.retryAfter - waited, evidence });
  }
  if (isRetry && mayHaveActed(previous) && isUnguardedWrite(call, attempt)) {
    const evidence = `${attempt.method} ${attempt.url} was sent again ${formatDuration(waited)} after ${cause}.`;
    report({ kind: 'unsafe-retry', call, evidence });
  }
}

/** For a retry that is a call of its own. */
export function judgeResend(resend: Resend, report: OnCase): void {
  const [attempt] = resend.call.attempts;
  if (attempt) judge(resend, attempt, report);
}

/** For the retries that a library makes as attempts of one call. */
export function retriesWithinCalls(report: OnCase): Detector {
  return {
    add(call) {
      let previous: Attempt | undefined;
      for (const attempt of call.attempts) {
        if (previous && attempt.reason === 'retry') judge({ call, previous, isRetry: true }, attempt, report);
        previous = attempt;
      }
    },
  };
}
