const ESCAPE = /%([0-7][0-9a-f])/gi;
const MAX_ROUNDS = 4;

/**
 * Undoes percent-encoding of ASCII, also when it was applied several times.
 * Unlike `decodeURIComponent` it accepts broken escapes. The result is for matching, not display.
 */
export function decode(text: string): string {
  let current = text;
  for (let round = 0; round < MAX_ROUNDS && current.includes('%'); round++) {
    const next = current.replace(ESCAPE, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
    if (next === current) break;
    current = next;
  }
  return current;
}
