import type { Draft, Timings } from '../../contract/event';
import { round } from '../../shared/round';

/** A socket or HTTP/2 session. Times are monotonic, and absent until or unless they are seen. */
export interface Connection {
  dialledAt: number | undefined;
  /** Equal to `dialledAt` when there was no name to look up. */
  resolvedAt: number | undefined;
  connectedAt: number | undefined;
  securedAt: number | undefined;
  readonly secure: boolean;
  /** Whether it has carried a request. */
  used: boolean;
  remoteAddress: string | undefined;
  remotePort: number | undefined;
}

/** The moments of one attempt. */
export interface Marks {
  readonly startedAt: number;
  readonly connection: Connection | undefined;
  readonly assignedAt: number | undefined;
  readonly reused: boolean | undefined;
  readonly respondedAt: number | undefined;
}

/** The phases up to `until`, in order. The last one is the phase that the attempt was in by then. */
export function measure(marks: Marks, until: number): Timings {
  const { connection, assignedAt, respondedAt } = marks;
  const timings: Draft<Timings> = {};
  if (connection !== undefined && assignedAt !== undefined) {
    const readyAt = measureSetUp(timings, marks, connection, assignedAt, until);
    if (readyAt !== undefined) timings.wait = span(readyAt, respondedAt ?? until);
  }
  if (respondedAt !== undefined) timings.download = span(respondedAt, until);
  return timings;
}

/** Adds the phases before the request could be sent. Returns when it could, if it ever could. */
function measureSetUp(
  timings: Draft<Timings>,
  { startedAt, reused }: Marks,
  { dialledAt, resolvedAt, connectedAt, securedAt, secure }: Connection,
  assignedAt: number,
  until: number,
): number | undefined {
  const openAt = secure ? securedAt : connectedAt;
  if (dialledAt === undefined) {
    // The set-up of a new tunnel or a custom socket is hidden, and would pass for queueing.
    if (reused) timings.queue = span(startedAt, assignedAt);
    return assignedAt;
  }
  if (openAt !== undefined && (reused || openAt <= startedAt)) {
    const readyAt = Math.max(assignedAt, openAt);
    timings.queue = span(startedAt, readyAt);
    return readyAt;
  }

  // A session may have been dialled just before its first request, which waits only for the rest.
  const since = (time: number): number => Math.max(time, startedAt);
  timings.queue = span(startedAt, dialledAt);
  const lookedUpAt = resolvedAt ?? (connectedAt === undefined ? undefined : dialledAt);
  if (lookedUpAt !== dialledAt) timings.dns = span(since(dialledAt), lookedUpAt ?? until);
  if (lookedUpAt === undefined) return undefined;
  timings.connect = span(since(lookedUpAt), connectedAt ?? until);
  if (secure && connectedAt !== undefined) timings.tls = span(since(connectedAt), securedAt ?? until);
  return openAt;
}

function span(from: number, to: number): number {
  return to > from ? round(to - from) : 0;
}
