import { refuse } from '../../shared/validate';

export const OVERFLOW = 'other';
export const DEFAULT_LIMIT = 200;

/** Bounds the distinct values of a metric label: the first `limit` pass, and the rest become `other`. */
export function labelCap(limit = DEFAULT_LIMIT): (value: string) => string {
  if (!Number.isInteger(limit) || limit < 1) refuse('labelLimit', 'a whole number above 0', limit);
  const seen = new Set<string>();
  return (value) => {
    if (seen.has(value)) return value;
    if (seen.size >= limit) return OVERFLOW;
    seen.add(value);
    return value;
  };
}
