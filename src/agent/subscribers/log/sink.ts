import type { Entry } from '../../../contract/log/entry';

/** How much a sink holds for a destination that is not keeping up. Lines beyond it are counted and dropped. */
export const MAX_BUFFERED = 4 * 1024 * 1024;

export interface Sink {
  write(entry: Entry): unknown;
  /** With `appGoesOn`, it must not block. */
  flush(appGoesOn?: boolean): unknown;
  close(): void;
}
