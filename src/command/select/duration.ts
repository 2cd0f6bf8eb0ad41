const UNITS: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};
const PART = /(\d+(?:\.\d+)?|\.\d+) ?(ms|min|[smhdw])/g;

/** The ms of `250ms`, `1.5s` or `1h30m`. `undefined` for any other text. */
export function parseDuration(text: string): number | undefined {
  const lower = text.toLowerCase();
  if (lower === '' || lower.replace(PART, '') !== '') return undefined;
  return [...lower.matchAll(PART)].reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? 0), 0);
}
