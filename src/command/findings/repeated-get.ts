// The same GET again, where its first answer would have done.

import type { Caller } from '../../contract/event';
import { isSamePlace } from '../../contract/same-place';
import { REDACTED } from '../../sanitize/secrets/shapes';
import { formatDuration } from '../../shared/duration';
import { Recent } from '../../shared/recent';
import { endOf, originOf, resourceOf } from '../resolve/names';
import type { ReportedCall, Unit } from './call';
import { type Detector, type OnCase, REMEMBERED } from './finding';
import { hidesPageToken } from './paging';
import { isRead } from './requests';
import { OpenSeries, Series } from './series';

const FEWEST_CALLS = 3;
/** After this long, the app may well want a fresh answer. */
const LONGEST_GAP_MS = 900;
/** Where the source does not tell, a place is polling if its work made no call for this long. */
const IDLE_PAUSE_MS = 40;
/** It is also polling if it waited this long itself, whatever else its work did meanwhile. */
const OWN_PAUSE_MS = 250;

/** Each request gets another answer, or is held until there is one. */
const CHANGES_EACH_TIME =
  /\/(?:next|random|uuid|nonce|(?:long-?)?poll|dequeue|pop|receive|ping|health(?:z|check)?|readyz|livez)\/?(?:\?|$)|[?&](?:timeout|wait\w*|watch|long_?poll)=/i;
/** Data that a write to another resource leaves as it is. */
const SETTLED =
  /config|setting|flag|feature|schema|jwks|well-known|countr|currenc|rate|locale|translation|categor|^\/me$/i;
/** Writes that change nothing which the app reads back. */
const TELEMETRY = /^\/(?:logs?|track|events?|metrics|analytics|audit|telemetry|traces)$/i;

/** Loops that may go round because something has changed. */
const ASKS_AGAIN: ReadonlySet<string | undefined> = new Set(['waiting', 'stream', 'chain']);

class Repeats extends Series {
  /** Of the latest call. */
  caller: Caller | undefined;
  testLine: string | undefined;
  lastStart = 0;
  size: number | undefined;
}

/** What one piece of work has done lately. */
interface Activity {
  busyUntil: number;
  /** When it last started a call after an idle pause. */
  resumedAt: number;
  /** When the latest write ended, by origin, and by origin and resource. */
  writes: Recent<number> | undefined;
}

const REMEMBERED_WRITES = 32;

export function repeatedGet(report: OnCase): Detector {
  const open = new OpenSeries<Repeats>(({ calls, startTime, endTime }, call) => {
    const evidence = `${call.uri} was fetched ${calls} times in ${formatDuration(endTime - startTime)}.`;
    report({ kind: 'repeated-get', call, count: calls, weight: calls, evidence });
  });
  const activities = new Recent<Activity>(REMEMBERED);
  const activityOf = ({ id }: Unit): Activity =>
    activities.getOrMake(id, () => ({ busyUntil: 0, resumedAt: 0, writes: undefined }));
  const start = (): Repeats => new Repeats();
  return {
    add(call) {
      const { unit, uri } = call;
      if (unit && uri !== undefined) noteActivity(activityOf(unit), call, uri);
    },
    compare(call) {
      const { unit, uri, attempts } = call;
      if (!unit || uri === undefined || !couldBeKept(call, uri)) return;
      const key = `${unit.id} ${uri} ${attempts[0]?.headersDigest ?? ''}`;
      const repeats = open.next(key, (earlier) => isRepeat(call, earlier, activityOf(unit)), start);
      repeats.add(call);
      repeats.caller = call.caller;
      repeats.testLine = call.place.test?.line;
      repeats.lastStart = call.startTime;
      repeats.size = attempts.at(-1)?.responseBodySize;
      if (repeats.calls === FEWEST_CALLS && !CHANGES_EACH_TIME.test(uri)) repeats.call = call;
    },
    finish: () => open.finish(),
  };
}

function noteActivity(activity: Activity, call: ReportedCall, uri: string): void {
  if (call.startTime - activity.busyUntil >= IDLE_PAUSE_MS) activity.resumedAt = call.startTime;
  activity.busyUntil = Math.max(activity.busyUntil, endOf(call));
  if (isRead(call)) return;
  const resource = resourceOf(call.route ?? '');
  activity.writes ??= new Recent(REMEMBERED_WRITES);
  activity.writes.set(originOf(uri) + resource, endOf(call));
  if (!TELEMETRY.test(resource)) activity.writes.set(originOf(uri), endOf(call));
}

function couldBeKept(call: ReportedCall, uri: string): boolean {
  const { method, status = 0 } = call;
  // A 202 says "ask again", and a 206 is one part of a whole.
  const isAnswer = status >= 200 && status < 300 && status !== 202 && status !== 206;
  return method === 'GET' && isAnswer && !differsUnseen(call, uri);
}

function isRepeat(call: ReportedCall, earlier: Repeats, activity: Activity): boolean {
  if (call.startTime - earlier.endTime > LONGEST_GAP_MS) return false;
  // A test that asks again in its next statement means to.
  if (call.place.test && earlier.testLine && call.place.test.line !== earlier.testLine) return false;
  return lastRelatedWrite(call, activity) <= earlier.lastStart && !isPolling(call, earlier, activity);
}

/** A transfer changes the balance, so any write to the same origin counts, unless the data is of a settled kind. */
function lastRelatedWrite({ uri = '', route = '' }: ReportedCall, { writes }: Activity): number {
  if (!writes) return 0;
  const resource = resourceOf(route);
  const toOrigin = SETTLED.test(resource) ? undefined : writes.get(originOf(uri));
  return Math.max(writes.get(originOf(uri) + resource) ?? 0, toOrigin ?? 0);
}

/** One place asks again and again, to see the answer change. The source decides where it can, and else the clock. */
function isPolling(call: ReportedCall, earlier: Repeats, { resumedAt }: Activity): boolean {
  const { startTime, caller, place, attempts } = call;
  if (!isSamePlace(earlier.caller, caller)) return false;
  const loops = place.loops ?? [];
  const isOverItems = loops.includes('items') || loops.includes('paced');
  if (loops[0] === 'timer') return true;
  // The first call may load its client, which holds up the second. So it is the third that shows a pace.
  if (startTime < earlier.endTime)
    return !isOverItems && earlier.calls > 1 && startTime - earlier.lastStart >= IDLE_PAUSE_MS;
  if (ASKS_AGAIN.has(loops[0]) || (loops.length > 0 && !isOverItems)) return true;

  const wasIdle = resumedAt > earlier.endTime;
  const waitedLong = startTime - earlier.endTime >= OWN_PAUSE_MS;
  // Even in a plain loop over items, a library may be polling for each item.
  if (isOverItems && loops.every((kind) => kind === 'items')) return wasIdle && waitedLong;
  return wasIdle || waitedLong || attempts.at(-1)?.responseBodySize !== earlier.size;
}

/** Redaction can make different requests look the same, unless what it hid is the one key that all of them carry. */
function differsUnseen({ url = '', routeOnly }: ReportedCall, uri: string): boolean {
  if (routeOnly) return true;
  if (!uri.includes(REDACTED)) return false;
  const hidden = [...uri.matchAll(/[?&]([^=&]*)=REDACTED/g)].map(([, name = '']) => name);
  return (
    url.includes(REDACTED) ||
    hidesPageToken(uri) ||
    !hidden.every((name) => /key|token|secret|auth|appid|pass/i.test(name))
  );
}
