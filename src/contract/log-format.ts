// The names and the version in a JSON log line, which the log writes and the report reads.
import { EVENT_NAME } from './event';

/** Goes up only when a line can no longer be read as before. New fields do not count. */
export const LOG_VERSION = 1;
export const SLOW_EVENT = `${EVENT_NAME}.slow`;
export const DROPPED_EVENT = `${EVENT_NAME}.dropped`;
