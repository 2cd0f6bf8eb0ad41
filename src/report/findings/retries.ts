// Retries that come too soon, or that may make the server act twice.
import { formatDuration } from '../../base/duration';
import type { Attempt } from '../../contract/event';
import type { Call } from '../analysis/call';
import { respondedAt } from '../analysis/retries';
import type { Detector, OnCase } from './finding';

/** Timers may fire a little early, and a date has whole seconds only. */
const TOLERANCE_MS = 50;

/** The request never left, or the server has said that it did not take it. */
const NOT_DELIVERED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_|E(?:HOST|NET)UNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT|ERR_REQUEST_|ERR_TLS|ERR_SSL)|CERT|SELF_SIGNED/;
/** Reads, and writes that leave the same state however often they are made. */
const SAFE_OPERATION =
  /^(?:(?:Batch|Transact|Admin)?(?:Get|List|Describe)|Query|Scan|Search|Head|Lookup|Find|Fetch|Read|Receive|Assume|Decrypt|Encrypt|PutItem|BatchWriteItem|Delete)|Query$/i;
const WRITING_OPERATION = /^(?:create|add|update|insert|send|submit|place|pay|charge)|Mutation$/i;
/** Searches, and the models that answer a prompt and keep nothing. */
const READING_ROUTE =
  /[/:._](?:m?search|query|count|mget|batchGet|runQuery|lookup|completions|embeddings|moderations|count_tokens|(?:stream)?generateContent)(?:\.json)?\/?$|\/v1\/(?:messages|responses)$/i;

function mayHaveActed({ status, outcome, error, timings }: Attempt): boolean {
  if (status !== undefined) return status >= 500 || (status < 400 && outcome !== 'completed');
  const failedInSetUp = timings.wait === undefined && (timings.dns ?? timings.connect) !== undefined;
  return !failedInSetUp && !NOT_DELIVERED.test(error?.code ?? '');
}

function isWrite({ operation, route = '' }: Call, { method }: Attempt): boolean {
  if (method !== 'POST' && method !== 'PATCH') return false;
  // A GraphQL query and a mutation look alike from outside.
  if (/graphql/i.test(route)) return WRITING_OPERATION.test(operation ?? '');
  return operation === undefined ? !READING_ROUTE.test(route) : !SAFE_OPERATION.test(operation);
}

export function badRetries(report: OnCase): Detector {
  function judge(call: Call, attempt: Attempt, previous: Attempt): void {
    const waited = Math.max(0, attempt.startTime - respondedAt(previous));
    const cause = previous.status ?? previous.error?.code ?? previous.outcome;
    if (previous.retryAfter !== undefined && waited < previous.retryAfter - TOLERANCE_MS) {
      const evidence = `The ${cause} asked for ${formatDuration(previous.retryAfter)}, and the retry came after ${formatDuration(waited)}.`;
      report({ kind: 'early-retry', call, weight: previous.retryAfter - waited, evidence });
    }
    if (!attempt.idempotencyKeyHash && isWrite(call, attempt) && mayHaveActed(previous)) {
      const evidence = `${attempt.method} ${attempt.url} was sent again ${formatDuration(waited)} after ${cause}.`;
      report({ kind: 'unsafe-retry', call, evidence });
    }
  }
  return {
    add(call, repeat) {
      for (const [index, attempt] of call.attempts.entries()) {
        const previous = index === 0 ? repeat?.previous : attempt.reason === 'retry' && call.attempts[index - 1];
        if (previous) judge(call, attempt, previous);
      }
    },
  };
}
