// The parents whose watch has not been ended, so that exit and `shutdown()` can end their spans.
// It is a linked list for the reason given in in-flight.ts: a busy Set keeps what has left it alive.

interface Endable {
  endWatch(outcome: 'unfinished'): void;
}

export interface WatchedEntry {
  readonly parent: Endable;
  older: WatchedEntry | undefined;
  newer: WatchedEntry | undefined;
}

let newest: WatchedEntry | undefined;
let oldest: WatchedEntry | undefined;
let size = 0;

export function addWatched(parent: Endable): WatchedEntry {
  const entry: WatchedEntry = { parent, older: newest, newer: undefined };
  if (newest) newest.newer = entry;
  newest = entry;
  oldest ??= entry;
  size++;
  return entry;
}

export function removeWatched(entry: WatchedEntry): void {
  const { older, newer } = entry;
  if (older) older.newer = newer;
  if (newer) newer.older = older;
  if (entry === newest) newest = older;
  if (entry === oldest) oldest = newer;
  entry.older = entry.newer = undefined;
  size--;
}

/** The oldest parent, if there are more than `limit`. */
export function oldestBeyond(limit: number): Endable | undefined {
  return size > limit ? oldest?.parent : undefined;
}

/** Newest first, so that a job comes before the request that started it. */
export function listWatched(): Endable[] {
  const parents: Endable[] = [];
  for (let entry = newest; entry; entry = entry.older) parents.push(entry.parent);
  return parents;
}
