import type { Line } from './formats';

/** How much a sink holds for a destination that is not keeping up. Lines beyond it are counted and dropped. */
export const MAX_BUFFERED = 4 * 1024 * 1024;

export interface Sink {
  write(line: Line): void;
  flush(): unknown;
  close(): void;
}

/** Gives the line that says how many lines were dropped. */
export type DropNotice = (count: number) => string;
