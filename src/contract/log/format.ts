// The names and the version in a JSON log line, which the log writes and the report reads.

/** Goes up only when a line can no longer be read as before. New fields do not count. */
export const LOG_VERSION = 1;
/** Every line of a sampled log has this version, so that a release which would miscount that log refuses it. */
export const SAMPLED_LOG_VERSION = 2;
export const SLOW_EVENT = 'request.http.slow';
export const DROPPED_EVENT = 'request.http.dropped';
export const PARENT_EVENT = 'request.http.parent';
export const UNREAD_EVENT = 'request.http.unread';
export const CALL_TOTALS_EVENT = 'request.http.totals';
export const PARENT_TOTALS_EVENT = 'request.http.parent.totals';
