// Findings that one call is enough for.
import { formatDuration } from '../../base/duration';
import type { Attempt, Deprecation } from '../../contract/event';
import { wasUnread } from '../../contract/verdicts';
import { REDACTED } from '../../sanitize/shapes';
import { type Call, originOf } from '../analysis/call';
import type { Case, Detector, OnCase } from './finding';
import { hidesPageToken, withoutPaging } from './paging';

const LOOPBACK =
  /^\w+:\/\/(?:(?:[^/:]+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1]|\[::ffff:7f[\da-f:]+])(?::\d+)?$/;

export function singleCalls(report: OnCase): Detector {
  return {
    add(call) {
      for (const attempt of call.attempts) if (attempt.secretInClear) secretOverHttp(call, attempt, report);
      const deprecation = call.attempts.findLast((attempt) => attempt.deprecation)?.deprecation;
      if (deprecation) report({ kind: 'deprecated', call, evidence: describeDeprecation(deprecation, call.startTime) });
      const last = call.attempts.at(-1);
      if (last && wasUnread(last)) report(unreadCase(call, last.unread ? last.duration : undefined));
      else if (call.outcome === 'unfinished') report(unfinishedCase(call));
    },
  };
}

function secretOverHttp(call: Call, { method, url, uri }: Attempt, report: OnCase): void {
  const isInUrl = withoutPaging(uri).includes(REDACTED);
  // In a log from 0.1.0, whose events have no id, a page token set the mark as well.
  if (LOOPBACK.test(originOf(url)) || (!isInUrl && call.id === undefined && hidesPageToken(uri))) return;
  const where = call.routeOnly ? '' : isInUrl ? ' in its URL' : ' in a header';
  report({
    kind: 'secret-over-http',
    call,
    subject: originOf(url),
    evidence: `${method} ${uri} carried a secret${where}.`,
  });
}

/** With no `heldFor`, it was the garbage collector that freed the connection. */
export function unreadCase(call: Call, heldFor: number | undefined): Case {
  const until = heldFor === undefined ? 'until the response was garbage collected' : `for ${formatDuration(heldFor)}`;
  return {
    kind: 'unread-body',
    call,
    weight: heldFor ?? 0,
    evidence: `Nobody read the ${call.status} from ${call.uri}, which held its connection ${until}.`,
  };
}

function unfinishedCase(call: Call): Case {
  const state = call.status === undefined ? 'had no response' : `had status ${call.status} but not the whole body`;
  const evidence = `${call.uri ?? call.client} ${state} when its process ended, ${formatDuration(call.duration)} in.`;
  return { kind: 'unfinished', call, weight: call.duration, evidence };
}

function describeDeprecation({ date, sunset }: Deprecation, now: number): string {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const since = date === undefined ? '' : ` ${date > now ? 'from' : 'since'} ${day(date)}`;
  if (sunset === undefined) return `The server says that it is deprecated${since}.`;
  const end = `${sunset > now ? 'will be' : 'was to be'} removed on ${day(sunset)}`;
  return `The server says that it ${date === undefined ? end : `is deprecated${since}, and ${end}`}.`;
}
