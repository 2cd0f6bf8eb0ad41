// Findings about connections. Those are shared by a whole process, so they are judged across its parents.

import type { Attempt } from '../../contract/event';
import { formatDuration } from '../../shared/duration';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { Expiring } from '../resolve/expiring';
import { endOf, originOf } from '../resolve/names';
import { type Case, MOST_GUILTY_CALLS, MOST_REMEMBERED, REMEMBERED_MS, type Reporter } from './finding';
import type { Places } from './places';

/** Pools close an idle connection after about four seconds, so a later request needs a new one anyway. */
const IDLE_MS = 3000;
const AVOIDABLE = 4;
const KEPT_ENDS = 256;

/** A connection that was already closed is reset within a round trip. A later reset is the server failing. */
const ROUND_TRIP_MS = 1000;
const RESET = /^(?:ECONNRESET|EPIPE|UND_ERR_SOCKET)$/;
/** If a new connection fails this close to a reset, the server or the network was down. */
const OUTAGE_MS = 5000;

const LONG_WAIT_MS = 100;

/** The requests of one client to one origin since it last reused a connection. */
class Streak {
  /** Set once enough of its connections were needless. */
  found: Pick<Case, 'call' | 'run'> | undefined;
  readonly calls: ResolvedEvent[] = [];
  requests = 0;
  avoidable = 0;
  setUp = 0;
  lastEnd = 0;
  /** When each connection that no later request has stood in for became free. */
  readonly freed: number[] = [];

  /** Each test may make its own client, so a connection that one test has freed is of no use to the next. */
  constructor(readonly test: string) {}
}

/** What one process does with one origin. Streaks and reuses are by client. */
class Pool {
  readonly ends: number[] = [];
  readonly streaks = new Map<string, Streak>();
  readonly reusedAt = new Map<string, number>();
  /** Resets of reused connections, which an outage may still explain. */
  readonly resets: { readonly time: number; readonly found: Case }[] = [];
  /** When a new connection was last reset or refused. */
  downAt = Number.NEGATIVE_INFINITY;

  constructor(readonly origin: string) {}
}

export class Connections {
  readonly #pools = new Expiring<Pool>(REMEMBERED_MS, MOST_REMEMBERED, (pool, isEarly) => {
    if (isEarly) this.reporter.noteLimit();
    for (const streak of pool.streaks.values()) this.#close(pool, streak);
    this.#reportResets(pool, Number.POSITIVE_INFINITY);
  });

  constructor(
    private readonly places: Places,
    private readonly reporter: Reporter,
  ) {}

  add(call: ResolvedEvent, run: ParentRun | undefined): void {
    for (const attempt of call.attempts) {
      const pool = this.#poolOf(call, attempt.url);
      if (attempt.outcome === 'failed') this.#judgeReset(pool, call, run, attempt);
      this.#judgeWait(pool, call, run, attempt);
      if (attempt.reused) this.#addReuse(pool, call, attempt);
      else if (attempt.reused === false && freesItsConnection(call, attempt)) this.#addFresh(pool, call, run, attempt);
    }
  }

  /** The connections of responses that nobody read were never free. */
  addUnread(call: ResolvedEvent): void {
    this.#poolOf(call, call.url ?? '').streaks.delete(call.client);
  }

  advance(time: number): void {
    this.#pools.advance(time);
  }

  openCases(): Case[] {
    return [...this.#pools.values()].flatMap((pool) => [
      ...[...pool.streaks.values()].flatMap((streak) => noKeepAlive(pool, streak)),
      ...pool.resets.map(({ found }) => found),
    ]);
  }

  #poolOf({ process }: ResolvedEvent, url: string): Pool {
    const origin = originOf(url);
    const key = `${process} ${origin}`;
    let pool = this.#pools.get(key);
    if (!pool) {
      pool = new Pool(origin);
      this.#pools.set(key, pool);
    }
    return pool;
  }

  #judgeReset(pool: Pool, call: ResolvedEvent, run: ParentRun | undefined, attempt: Attempt): void {
    const { reused, status, error, url, method, timings, duration } = attempt;
    const code = error?.code ?? '';
    const isRefused = code === 'ECONNREFUSED';
    if (status !== undefined || !(isRefused || RESET.test(code))) return;
    const time = endOf(attempt);
    this.#reportResets(pool, time - OUTAGE_MS);
    const waited = duration - (timings.queue ?? 0);
    if (!reused || isRefused) {
      pool.downAt = Math.max(pool.downAt, time);
      pool.resets.length = 0;
    } else if (waited < ROUND_TRIP_MS && time - pool.downAt > OUTAGE_MS) {
      const evidence = `${method} ${url} was sent on a kept-alive connection, and got ${code} after ${formatDuration(waited)} with no response.`;
      pool.resets.push({ time, found: { kind: 'stale-connection', call, run, subject: pool.origin, evidence } });
    }
  }

  #reportResets({ resets }: Pool, before: number): void {
    const count = resets.findLastIndex(({ time }) => time < before) + 1;
    for (const { found } of resets.splice(0, count)) this.reporter.add(found);
  }

  #judgeWait({ ends, origin }: Pool, call: ResolvedEvent, run: ParentRun | undefined, attempt: Attempt): void {
    const { method, url, startTime, duration } = attempt;
    const { queue = 0 } = attempt.timings;
    // A busy process also makes a request wait. In a pool, the wait ends because another request does.
    const followsAnEnd = (end: number): boolean => end > startTime && end <= startTime + queue + 1;
    if (queue >= LONG_WAIT_MS && queue > duration / 2 && ends.some(followsAnEnd)) {
      const evidence = `${method} ${url} waited ${formatDuration(queue)} of its ${formatDuration(duration)} for a connection.`;
      this.reporter.add({ kind: 'pool-wait', call, run, subject: origin, weight: queue, evidence });
    }
    if (ends.push(endOf(attempt)) > 2 * KEPT_ENDS) ends.splice(0, KEPT_ENDS);
  }

  /** A pool that grows opens some connections that it could have done without, so a reuse close by acquits it. */
  #addReuse(pool: Pool, { client }: ResolvedEvent, { startTime }: Attempt): void {
    pool.reusedAt.set(client, startTime);
    const streak = pool.streaks.get(client);
    if (streak && pool.streaks.delete(client) && startTime - streak.lastEnd > IDLE_MS) this.#close(pool, streak);
  }

  /** A burst of parallel requests needs its connections, so a new one counts only if another had just been freed. */
  #addFresh(pool: Pool, call: ResolvedEvent, run: ParentRun | undefined, attempt: Attempt): void {
    const shown = call.test ? undefined : this.places.testOf(call);
    if (shown && shown.key === undefined) return;
    const test = shown?.key ?? String(call.test);
    let streak = pool.streaks.get(call.client);
    if (streak?.test !== test) {
      if (streak) this.#close(pool, streak);
      streak = new Streak(test);
      pool.streaks.set(call.client, streak);
    }
    const { startTime } = attempt;
    const { dns = 0, connect = 0, tls = 0 } = attempt.timings;
    const free = streak.freed.findLastIndex((time) => time <= startTime && startTime - time <= IDLE_MS);
    if (free !== -1 && startTime - (pool.reusedAt.get(call.client) ?? 0) > IDLE_MS) {
      streak.freed.splice(free, 1);
      if (++streak.avoidable === AVOIDABLE) streak.found = { call, run };
      if (streak.calls.length < MOST_GUILTY_CALLS) streak.calls.push(call);
    }
    streak.lastEnd = endOf(attempt);
    if (streak.freed.push(streak.lastEnd) > KEPT_ENDS) streak.freed.shift();
    streak.requests++;
    streak.setUp += dns + connect + tls;
  }

  #close(pool: Pool, streak: Streak): void {
    for (const found of noKeepAlive(pool, streak)) this.reporter.add(found);
  }
}

function noKeepAlive({ origin }: Pool, { found, calls, requests, avoidable, setUp }: Streak): Case[] {
  // undici takes a turn to free a connection, so a caller that goes straight on gets a second one.
  if (!found || (isByUndici(found.call) && avoidable <= requests / 2)) return [];
  const evidence = `${requests} requests each opened a connection, which took ${formatDuration(setUp)} in all.`;
  return [{ kind: 'no-keep-alive', ...found, calls, subject: origin, count: requests, weight: requests, evidence }];
}

function isByUndici({ client }: ResolvedEvent): boolean {
  return client === 'fetch' || client === 'undici';
}

/**
 * A tunnel or an upgrade keeps its connection. No pool can keep one that the server closes, as an HTTP/1.0 server does
 * unasked, and undici closes one after a HEAD whatever its pool is.
 */
function freesItsConnection(call: ResolvedEvent, attempt: Attempt): boolean {
  const { method, status, outcome, closedByServer, httpVersion } = attempt;
  if (outcome !== 'completed' || status === 101 || method === 'CONNECT') return false;
  return !closedByServer && httpVersion !== '1.0' && !(method === 'HEAD' && isByUndici(call));
}
