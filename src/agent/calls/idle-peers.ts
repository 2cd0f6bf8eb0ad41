// A queue that several requests share starts each one's call in the async context of another. One request then seems to
// make all the calls. The only sign of it that any queue leaves is that the others seem to wait without making one.

const MOST_REMEMBERED = 256;

export interface Peer {
  /** The same for runs of the same work. It is asked for seldom. */
  readonly work: string;
  /** For how many ms of this period it was open. */
  timeOpenIn(from: number, to: number): number;
}

/** The latest parents, in a ring. One that makes a call leaves it. */
const idle = new Array<Peer | undefined>(MOST_REMEMBERED).fill(undefined);
let latest = 0;

/** Gives its place, for `removeIdle`. */
export function addIdle(peer: Peer): number {
  latest = (latest + 1) % MOST_REMEMBERED;
  idle[latest] = peer;
  return latest;
}

export function removeIdle(peer: Peer, place: number): void {
  if (idle[place] === peer) idle[place] = undefined;
}

export function forgetIdle(): void {
  idle.fill(undefined);
}

/** The runs of the same work that have made no call, and were open for at least `leastMs` of this period. */
export function countIdlePeers(own: Peer, from: number, to: number, leastMs: number): number {
  let count = 0;
  for (const peer of idle) if (peer && peer.timeOpenIn(from, to) > leastMs && peer.work === own.work) count++;
  return count;
}
