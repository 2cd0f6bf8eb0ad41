import type { HrTime } from '@opentelemetry/api';

/** Given a number, the SDK would read its clock to learn which kind of time it is. */
export function toHrTime(epochMs: number): HrTime {
  const seconds = Math.floor(epochMs / 1000);
  return [seconds, Math.round((epochMs - seconds * 1000) * 1e6) | 0];
}
