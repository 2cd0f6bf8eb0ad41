// What the app's thread and the export thread tell each other.
import type { MessagePort } from 'node:worker_threads';
import type { Batch, Failure, Kind } from './batch';

/** The names of the exporters that send over the network. */
export type Destinations = Readonly<Record<Kind, readonly string[]>>;

export interface ThreadData {
  readonly sdkFile: string;
  readonly destinations: Destinations;
  readonly port: MessagePort;
  /** Counts the thread's messages, so that a thread with no event loop left can wait for the next. */
  readonly messageCount: Int32Array;
}

export interface ExportRequest {
  readonly id: number;
  /** Spans come as JSON, which is quicker to write and read than a structured clone. */
  readonly batch: Batch | string;
  /** The process is ending, and has no time for a retry. */
  readonly isLast: boolean;
}

export type ExportReply = 'ready' | { readonly id: number; readonly failure: Failure | undefined };
