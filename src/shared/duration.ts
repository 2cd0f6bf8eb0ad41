/** Three digits or so, in the unit that suits: `4.2 ms`, `1.50 s`, `12.0 min`. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${ms.toFixed(ms < 99.95 ? 1 : 0)} ms`;
  return ms < 599_950 ? `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s` : `${(ms / 60_000).toFixed(1)} min`;
}
