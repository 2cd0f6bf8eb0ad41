import type { PendingCall, RequestEvent } from '../../contract/event';

/** How much a sink holds for a destination that is not keeping up. Lines beyond it are counted and dropped. */
export const MAX_BUFFERED = 4 * 1024 * 1024;

/** What one line tells of: a call that has ended, or one that is slow. */
export type Entry = RequestEvent | PendingCall;

export interface Sink {
  write(entry: Entry): void;
  flush(): unknown;
  close(): void;
}
