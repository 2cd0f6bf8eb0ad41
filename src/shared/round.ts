/** Rounds ms to whole microseconds. */
export function round(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
