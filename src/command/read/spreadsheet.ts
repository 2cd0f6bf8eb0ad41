// What a spreadsheet does to the numbers of a CSV file that is opened and saved in it.
import type { Fields } from './parse';

const PLAIN = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
/** `1,234,567.8` or `1.234.567,8`: a separator that comes twice, or before another, can only mark thousands. */
const GROUPED = /^\d{1,3}([,.'\s])\d{3}(?:(?:\1\d{3})+(?:(?!\1)[,.]\d+)?|(?!\1)[,.]\d+)$|^\d{1,3}(['\s])\d{3}$/;

/** NaN for what is no number, or can be read in two ways, as `1,234` can in a file that is not split by semicolons. */
export function readNumber(cell: string, delimiter: string): number {
  if (PLAIN.test(cell)) return Number(cell);
  const grouped = GROUPED.exec(cell);
  if (!grouped && delimiter !== ';' && /^[1-9]\d{0,2},\d{3}$/.test(cell)) return Number.NaN;
  const plain = (grouped ? cell.replaceAll(grouped[1] ?? grouped[2] ?? '', '') : cell).replace(',', '.');
  return PLAIN.test(plain) ? Number(plain) : Number.NaN;
}

/**
 * Whether `startTime` has lost its last digits. It then shows as `1.79782E+12`, or as `1797820000000` once the column is
 * formatted as numbers. The second form shows beside the times in `attempts`, because a spreadsheet leaves a cell of JSON alone.
 */
export function isRounded(cell: string, { startTime, duration, attempts }: Fields): boolean {
  const firstStart: unknown = Array.isArray(attempts) ? attempts[0]?.startTime : undefined;
  if (typeof startTime !== 'number' || startTime % 1000 !== 0) return false;
  if (/^\d(?:[.,]\d{1,7})?e/i.test(cell)) return true;
  if (typeof firstStart !== 'number') return false;
  return firstStart < startTime - 1 || firstStart > startTime + Number(duration) + 1;
}
