const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Color = keyof typeof CODES;
export type Paint = (color: Color, text: string) => string;

/** Colours on a terminal, or with `FORCE_COLOR`; `NO_COLOR` wins over both. */
export function painter(isTerminal: boolean): Paint {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const isWanted = FORCE_COLOR ? !['0', 'false'].includes(FORCE_COLOR) : isTerminal && TERM !== 'dumb';
  if (NO_COLOR || !isWanted) return (_, text) => text;
  return (color, text) => `\u001b[${CODES[color]}m${text}\u001b[0m`;
}
