import { formatDuration } from '../../base/duration';
import { Recent } from '../../base/recent';
import { type Detector, endOf, originOf, REMEMBERED } from './finding';

/** Pools close an idle connection after about four seconds, so a later request needs a new one anyway. */
const IDLE_MS = 3000;
const AVOIDABLE = 4;

/** The requests to one origin since a connection was last reused. */
interface Streak {
  requests: number;
  avoidable: number;
  reported: number;
  setUp: number;
  freeSince: number;
}

/** A burst of parallel requests needs its connections. A new one counts only if another had just been freed. */
export function noKeepAlive(): Detector {
  const streaks = new Recent<Streak>(REMEMBERED);
  return (event, report) => {
    for (const attempt of event.attempts) {
      const isHandshake = attempt.status === 101 || attempt.method === 'CONNECT';
      if (attempt.reused === undefined || attempt.outcome !== 'completed' || isHandshake) continue;
      const origin = originOf(attempt.url);
      const key = `${event.pid} ${origin}`;
      if (attempt.reused) {
        streaks.delete(key);
        continue;
      }

      const streak = streaks.get(key) ?? { requests: 0, avoidable: 0, reported: 0, setUp: 0, freeSince: Number.NaN };
      streaks.set(key, streak);
      const { dns = 0, connect = 0, tls = 0 } = attempt.timings;
      const idle = attempt.startTime - streak.freeSince;
      if (idle >= 0 && idle <= IDLE_MS) streak.avoidable++;
      streak.requests++;
      streak.setUp += dns + connect + tls;
      streak.freeSince = endOf(attempt);
      if (streak.avoidable < AVOIDABLE) continue;

      const evidence = `${streak.requests} requests each opened a connection, which took ${formatDuration(streak.setUp)} in all.`;
      const count = streak.requests - streak.reported;
      streak.reported = streak.requests;
      report({ kind: 'no-keep-alive', event, subject: origin, count, weight: streak.requests, evidence });
    }
  };
}
