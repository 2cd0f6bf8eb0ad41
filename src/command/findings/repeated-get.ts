// The same GET again, where its first answer would have done.

import { REDACTED } from '../../sanitize/secrets/shapes';
import { formatDuration } from '../../shared/duration';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { Expiring } from '../resolve/expiring';
import { endOf, originOf, resourceOf } from '../resolve/names';
import { type Case, MOST_REMEMBERED, REMEMBERED_MS, type Reporter, type UnitKind } from './finding';
import { hidesPageToken } from './paging';
import { isOverItems, type Place } from './places';
import { isRead } from './requests';
import { OpenSeries, Series } from './series';

export const FEWEST_REPEATS = 3;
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
  latest: ResolvedEvent | undefined;
  place: Place | undefined;
}

/** What one piece of work has done lately. */
interface Activity {
  busyUntil: number;
  /** When it last started a call after an idle pause. */
  resumedAt: number;
  /** When the latest write ended, by origin, and by origin and resource. */
  writes: Expiring<number> | undefined;
}

/** The repeats of one piece of work. */
export class RepeatedGets {
  readonly #open: OpenSeries<Repeats>;
  readonly #activity: Activity = { busyUntil: 0, resumedAt: 0, writes: undefined };

  constructor(
    private readonly unit: UnitKind,
    run: ParentRun | undefined,
    reporter: Reporter,
  ) {
    this.#open = new OpenSeries(unit, reporter, ({ count, calls, startTime, endTime }) => {
      const call = calls[FEWEST_REPEATS - 1] as ResolvedEvent;
      const evidence = `${call.uri} was fetched ${count} times in ${formatDuration(endTime - startTime)}.`;
      return { kind: 'repeated-get', call, run, calls, count, weight: count, evidence };
    });
  }

  add(call: ResolvedEvent, place: Place, time: number): void {
    const { uri, attempts } = call;
    if (uri === undefined) return;
    noteActivity(this.#activity, call, uri);
    if (place.isRepeatedByOthers || (this.unit === 'process' && !place.isOneWork) || !couldBeKept(call, uri)) return;
    const key = `${uri} ${attempts[0]?.headersDigest ?? ''}`;
    const goesOn = (earlier: Repeats): boolean => isRepeat(call, place, earlier, this.#activity);
    const repeats = this.#open.next(key, time, goesOn, () => new Repeats());
    repeats.add(call, place);
    repeats.latest = call;
    repeats.place = place;
    if (repeats.count === FEWEST_REPEATS) repeats.isFault = !CHANGES_EACH_TIME.test(uri);
  }

  openCases(): Case[] {
    return this.#open.openCases();
  }
}

function noteActivity(activity: Activity, call: ResolvedEvent, uri: string): void {
  if (call.startTime - activity.busyUntil >= IDLE_PAUSE_MS) activity.resumedAt = call.startTime;
  activity.busyUntil = Math.max(activity.busyUntil, endOf(call));
  if (isRead(call)) return;
  const resource = resourceOf(call.route ?? '');
  activity.writes ??= new Expiring(REMEMBERED_MS, MOST_REMEMBERED);
  activity.writes.advance(endOf(call));
  activity.writes.set(originOf(uri) + resource, endOf(call));
  if (!TELEMETRY.test(resource)) activity.writes.set(originOf(uri), endOf(call));
}

function couldBeKept(call: ResolvedEvent, uri: string): boolean {
  const { method, status = 0 } = call;
  // A 202 says "ask again", and a 206 is one part of a whole.
  const isAnswer = status >= 200 && status < 300 && status !== 202 && status !== 206;
  return method === 'GET' && isAnswer && !differsUnseen(call, uri);
}

function isRepeat(call: ResolvedEvent, place: Place, earlier: Repeats, activity: Activity): boolean {
  if (call.startTime - earlier.endTime > LONGEST_GAP_MS) return false;
  // A test that asks again in its next statement means to.
  if (place.test && earlier.place?.test && place.test.statement !== earlier.place.test.statement) return false;
  const isUnchanged = lastRelatedWrite(call, activity) <= Number(earlier.latest?.startTime);
  return isUnchanged && !isPolling(call, place, earlier, activity);
}

/** A transfer changes the balance, so any write to the same origin counts, unless the data is of a settled kind. */
function lastRelatedWrite({ uri = '', route = '' }: ResolvedEvent, { writes }: Activity): number {
  if (!writes) return 0;
  const resource = resourceOf(route);
  const toOrigin = SETTLED.test(resource) ? undefined : writes.get(originOf(uri));
  return Math.max(writes.get(originOf(uri) + resource) ?? 0, toOrigin ?? 0);
}

/** One place asks again and again, to see the answer change. The source decides where it can, and else the clock. */
function isPolling(call: ResolvedEvent, place: Place, earlier: Repeats, { resumedAt }: Activity): boolean {
  const { startTime } = call;
  const { loops } = place;
  const { latest = call } = earlier;
  if (!earlier.place?.isSameAs(place)) return false;
  // A helper that retries stands between the call and the loop that matters.
  const [innermost] = loops.filter(({ kind }) => kind !== 'task' && kind !== 'retry');
  const isForItems = loops.some(isOverItems);
  if (innermost?.kind === 'timer') return true;
  // The first call may load its client, which holds up the second. So it is the third that shows a pace.
  if (startTime < earlier.endTime)
    return !isForItems && earlier.count > 1 && startTime - latest.startTime >= IDLE_PAUSE_MS;
  if (ASKS_AGAIN.has(innermost?.kind) || (loops.length > 0 && !isForItems)) return true;

  const wasIdle = resumedAt > earlier.endTime;
  const waitedLong = startTime - earlier.endTime >= OWN_PAUSE_MS;
  // Even in a plain loop over items, a library may be polling for each item.
  if (isForItems && loops.every(({ kind }) => kind === 'items')) return wasIdle && waitedLong;
  return wasIdle || waitedLong || call.attempts.at(-1)?.responseBodySize !== latest.attempts.at(-1)?.responseBodySize;
}

/** Redaction can make different requests look the same, unless what it hid is the one key that all of them carry. */
function differsUnseen({ url = '', routeOnly }: ResolvedEvent, uri: string): boolean {
  if (routeOnly) return true;
  if (!uri.includes(REDACTED)) return false;
  const hidden = [...uri.matchAll(/[?&]([^=&]*)=REDACTED/g)].map(([, name = '']) => name);
  return (
    url.includes(REDACTED) ||
    hidesPageToken(uri) ||
    !hidden.every((name) => /key|token|secret|auth|appid|pass/i.test(name))
  );
}
