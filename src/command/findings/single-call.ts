// Findings that one call is enough for.

import type { Attempt, Deprecation } from '../../contract/event';
import { wasUnread } from '../../contract/outcomes';
import { REDACTED } from '../../sanitize/secrets/shapes';
import { formatDuration } from '../../shared/duration';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { originOf } from '../resolve/names';
import type { Case, Reporter } from './finding';
import { hidesPageToken, withoutPaging } from './paging';

const LOOPBACK =
  /^\w+:\/\/(?:(?:[^/:]+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1]|\[::ffff:7f[\da-f:]+])(?::\d+)?$/;

const NAMED_SECRET = /[?&][^=&]{0,60}(?:token|secret|pass|auth|sig|api.?key|appid)[^=&]{0,60}=REDACTED/i;
/** `?code=`, and the id of an item in a collection, which may have passed the card check. */
const GUESSED_SECRET = /[?&](?:code|(?:\w{0,40}_)?id|number)=REDACTED|(?<!token|key|secret|session|hook)s\/REDACTED/gi;
/** Under such a path, `?key=` names an entry. Elsewhere it is usually an API key. */
const KEY_OF_AN_ENTRY =
  /(?<=\/(?:settings?|config|flags?|preferences|kv|cache|translations?)\b[^?]{0,100})(\?(?:[^&]*&)*?)key=REDACTED/i;

export function judgeSingleCall(call: ResolvedEvent, run: ParentRun | undefined, reporter: Reporter): void {
  let deprecation: Deprecation | undefined;
  for (const attempt of call.attempts) {
    if (attempt.secretInClear) secretOverHttp(call, run, attempt, reporter);
    deprecation = attempt.deprecation ?? deprecation;
  }
  if (deprecation)
    reporter.add({ kind: 'deprecated', call, run, evidence: describeDeprecation(deprecation, call.startTime) });
  const last = call.attempts.at(-1);
  if (last && wasUnread(last)) reporter.add(unreadCase(call, run, last.unread ? last.duration : undefined));
  else if (call.outcome === 'unfinished') reporter.add(unfinishedCase(call, run));
}

function secretOverHttp(call: ResolvedEvent, run: ParentRun | undefined, attempt: Attempt, reporter: Reporter): void {
  const { method, url, uri } = attempt;
  if (LOOPBACK.test(originOf(url)) || mayRestOnAGuess(call, attempt)) return;
  const bare = withoutPaging(uri);
  const isInUrl = NAMED_SECRET.test(bare);
  const where = isInUrl ? ' in its URL' : call.routeOnly || bare.includes(REDACTED) ? '' : ' in a header';
  reporter.add({
    kind: 'secret-over-http',
    call,
    run,
    subject: originOf(url),
    evidence: `${method} ${uri} carried a secret${where}.`,
  });
}

/** Releases 0.1.0 and 0.2.0 set `secretInClear` for any value that they hid, also one that was hidden only in case. */
function mayRestOnAGuess(call: ResolvedEvent, { uri, headersDigest }: Attempt): boolean {
  // Only later releases write these two.
  if (headersDigest !== undefined || 'severity' in call) return false;
  const bare = withoutPaging(uri);
  if (bare.includes(REDACTED))
    return !bare.replace(KEY_OF_AN_ENTRY, '$1').replace(GUESSED_SECRET, '').includes(REDACTED);
  // In 0.1.0, whose events have no id, a page token set the mark as well.
  return call.id === undefined && hidesPageToken(uri);
}

/** With no `heldFor`, it was the garbage collector that freed the connection. */
export function unreadCase(call: ResolvedEvent, run: ParentRun | undefined, heldFor: number | undefined): Case {
  const until = heldFor === undefined ? 'until the response was garbage collected' : `for ${formatDuration(heldFor)}`;
  return {
    kind: 'unread-body',
    call,
    run,
    weight: heldFor ?? 0,
    evidence: `Nobody read the ${call.status} from ${call.uri}, which held its connection ${until}.`,
  };
}

function unfinishedCase(call: ResolvedEvent, run: ParentRun | undefined): Case {
  const state = call.status === undefined ? 'had no response' : `had status ${call.status} but not the whole body`;
  const evidence = `${call.uri ?? call.client} ${state} when its process ended, ${formatDuration(call.duration)} in.`;
  return { kind: 'unfinished', call, run, weight: call.duration, evidence };
}

function describeDeprecation({ date, sunset }: Deprecation, now: number): string {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const since = date === undefined ? '' : ` ${date > now ? 'from' : 'since'} ${day(date)}`;
  if (sunset === undefined) return `The server says that it is deprecated${since}.`;
  const end = `${sunset > now ? 'will be' : 'was to be'} removed on ${day(sunset)}`;
  return `The server says that it ${date === undefined ? end : `is deprecated${since}, and ${end}`}.`;
}
