// Findings about connections. Those are shared by a whole process, so they are judged across its parents.

import type { Attempt } from '../../contract/event';
import { formatDuration } from '../../shared/duration';
import { Recent } from '../../shared/recent';
import { endOf, originOf } from '../resolve/names';
import type { ReportedCall } from './call';
import { type Detector, type OnCase, REMEMBERED } from './finding';

/** Pools close an idle connection after about four seconds, so a later request needs a new one anyway. */
const IDLE_MS = 3000;
const AVOIDABLE = 4;
const KEPT_ENDS = 256;

/** A connection that was already closed is reset within a round trip. A later reset is the server failing. */
const ROUND_TRIP_MS = 1000;
const RESET = /^(?:ECONNRESET|EPIPE|UND_ERR_SOCKET)$/;

const LONG_WAIT_MS = 100;

/** The requests of one client to one origin since it last reused a connection. */
interface Streak {
  call: ReportedCall | undefined;
  readonly origin: string;
  requests: number;
  avoidable: number;
  setUp: number;
  lastEnd: number;
  /** When each connection that no later request has stood in for became free. */
  readonly freed: number[];
}

/**
 * A burst of parallel requests needs its connections, so a new one counts only if another had just been
 * freed. And a pool that grows opens some that it could have done without, so a reuse close by acquits it.
 */
export function noKeepAlive(report: OnCase): Detector {
  const close = ({ call, origin, requests, avoidable, setUp }: Streak): void => {
    // undici takes a turn to free a connection, so a caller that goes straight on gets a second one.
    const isGrowth = call && isByUndici(call) && avoidable <= requests / 2;
    const evidence = `${requests} requests each opened a connection, which took ${formatDuration(setUp)} in all.`;
    if (call && !isGrowth)
      report({ kind: 'no-keep-alive', call, subject: origin, count: requests, weight: requests, evidence });
  };
  const streaks = new Recent<Streak>(REMEMBERED, close);
  const lastReuses = new Recent<number>(REMEMBERED);
  // Each test may make its own client, so a connection that one test has freed is of no use to the next.
  const ownerOf = ({ unit, process, test }: ReportedCall): string =>
    unit?.kind === 'test' ? unit.id : `${process} ${test}`;
  const keyOf = (call: ReportedCall, url: string): string => `${ownerOf(call)} ${call.client} ${originOf(url)}`;

  function addFresh(key: string, call: ReportedCall, attempt: Attempt): void {
    const {
      startTime,
      timings: { dns = 0, connect = 0, tls = 0 },
    } = attempt;
    const streak = streaks.getOrMake(key, () => ({
      call: undefined,
      origin: originOf(attempt.url),
      requests: 0,
      avoidable: 0,
      setUp: 0,
      lastEnd: 0,
      freed: [],
    }));
    const free = streak.freed.findLastIndex((time) => time <= startTime && startTime - time <= IDLE_MS);
    if (free !== -1 && startTime - (lastReuses.get(key) ?? 0) > IDLE_MS) {
      streak.freed.splice(free, 1);
      if (++streak.avoidable === AVOIDABLE) streak.call = call;
    }
    streak.lastEnd = endOf(attempt);
    if (streak.freed.push(streak.lastEnd) > KEPT_ENDS) streak.freed.shift();
    streak.requests++;
    streak.setUp += dns + connect + tls;
  }

  return {
    add(call) {
      if (call.place.test && !call.unit) return;
      for (const attempt of call.attempts) {
        const key = keyOf(call, attempt.url);
        if (attempt.reused === false && freesItsConnection(call, attempt)) addFresh(key, call, attempt);
        if (!attempt.reused) continue;
        const streak = streaks.get(key);
        if (streak && attempt.startTime - streak.lastEnd > IDLE_MS) close(streak);
        if (streak) streaks.delete(key);
        lastReuses.set(key, attempt.startTime);
      }
    },
    // Such connections were never free.
    addUnread: (call) => streaks.delete(keyOf(call, call.url ?? '')),
    finish: () => streaks.clear(),
  };
}

function isByUndici({ client }: ReportedCall): boolean {
  return client === 'fetch' || client === 'undici';
}

/** A tunnel or an upgrade keeps its connection, and undici closes one after a HEAD whatever its pool is. */
function freesItsConnection(call: ReportedCall, { method, status, outcome }: Attempt): boolean {
  return outcome === 'completed' && status !== 101 && method !== 'CONNECT' && !(method === 'HEAD' && isByUndici(call));
}

export function staleConnection(report: OnCase): Detector {
  return {
    add(call) {
      for (const { reused, status, outcome, error, url, method, timings, duration } of call.attempts) {
        if (outcome !== 'failed' || !reused || status !== undefined || !RESET.test(error?.code ?? '')) continue;
        const waited = duration - (timings.queue ?? 0);
        const evidence = `${method} ${url} was sent on a kept-alive connection, and got ${error?.code} after ${formatDuration(waited)} with no response.`;
        if (waited < ROUND_TRIP_MS) report({ kind: 'stale-connection', call, subject: originOf(url), evidence });
      }
    },
  };
}

export function poolWait(report: OnCase): Detector {
  const recentEnds = new Recent<number[]>(REMEMBERED / 5);
  return {
    add(call) {
      for (const attempt of call.attempts) {
        const {
          startTime,
          duration,
          timings: { queue = 0 },
        } = attempt;
        const origin = originOf(attempt.url);
        const ends = recentEnds.getOrMake(`${call.process} ${origin}`, () => []);
        // A busy process also makes a request wait. In a pool, the wait ends because another request does.
        const followsAnEnd = (end: number): boolean => end > startTime && end <= startTime + queue + 1;
        if (queue >= LONG_WAIT_MS && queue > duration / 2 && ends.some(followsAnEnd)) {
          const evidence = `${attempt.method} ${attempt.url} waited ${formatDuration(queue)} of its ${formatDuration(duration)} for a connection.`;
          report({ kind: 'pool-wait', call, subject: origin, weight: queue, evidence });
        }
        if (ends.push(endOf(attempt)) > 2 * KEPT_ENDS) ends.splice(0, KEPT_ENDS);
      }
    },
  };
}
