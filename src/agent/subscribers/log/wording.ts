// The words that the readable log and a logger's message share.

import { type EndedParent, EVENT_NAME, type RequestEvent } from '../../../contract/event';
import type { Entry } from '../../../contract/log/entry';
import { SLOW_EVENT, type UNREAD_EVENT } from '../../../contract/log/format';
import type { CallTotals, ParentTotals } from '../../../contract/log/totals';
import { isFailure, stoppedReading } from '../../../contract/outcomes';
import { formatDuration } from '../../../shared/duration';

export type CallEntry = Extract<
  Entry,
  { event: typeof EVENT_NAME } | { event: typeof SLOW_EVENT | typeof UNREAD_EVENT }
>;

/** What is to be said of a call besides its request and status. Empty for one that went well. */
export function noteOn({ event, fields }: CallEntry): string {
  if (event !== EVENT_NAME)
    return event === SLOW_EVENT ? `still pending: ${fields.phase}` : 'never read, so it held its connection';
  const requestId = isFailure(fields) && fields.attempts.at(-1)?.requestId;
  return [describeEnding(fields), fields.retryOf && 'retry', requestId && `request id ${requestId}`]
    .filter(Boolean)
    .join(', ');
}

function describeEnding(event: RequestEvent): string {
  const { outcome, error } = event;
  if (outcome === 'completed') return '';
  if (stoppedReading(event)) return 'stopped reading';
  if (!error) return outcome;
  const label = error.code ?? error.name;
  return `${outcome}: ${error.message.includes(label) ? error.message : `${label} ${error.message}`}`;
}

/** `GET /orders/:id 200 in 312 ms: 13 calls, 271 ms waiting` */
export function describeParent(parent: EndedParent): string {
  const { name, status, failed, duration, calls, failures, waited } = parent;
  const ending = status ?? (failed && 'threw');
  const counts = `${calls} ${calls === 1 ? 'call' : 'calls'}${failures > 0 ? `, ${failures} failed` : ''}`;
  return `${name}${ending === undefined ? '' : ` ${ending}`} in ${formatDuration(duration)}: ${counts}, ${formatDuration(waited)} waiting`;
}

/** `left out: 212 calls of GET api.test/users/:id 200` */
export function describeTotals(totals: CallTotals | ParentTotals): string {
  if ('runs' in totals) return `left out: ${totals.runs} runs of ${totals.name} ${totals.status ?? ''}`.trim();
  const { calls, client, method, service = client, route = '', operation, status, outcome } = totals;
  return `left out: ${calls} calls of ${[method, service + route, operation, status ?? outcome].filter(Boolean).join(' ')}`;
}
