// A histogram as short JSON. A day's cells hold a million buckets. This file also runs in the browser.
import { round } from '../../shared/round';
import type { Histogram } from '../aggregate/histogram';

/**
 * The values themselves, or the number of the first bucket, a space, and the counts. Among the counts, `A` to `Z` are
 * 1 to 26, `a` to `z` are 1 to 26 empty buckets, and any other count is a number with a comma after it.
 */
export type PackedDurations = readonly number[] | string;

const LETTERS = 26;
const [BEFORE_UPPER, BEFORE_LOWER] = [64, 96];

export function packValues(histogram: Histogram): PackedDurations {
  const values: number[] = [];
  histogram.each((ms, count) => values.push(...new Array<number>(Math.round(count)).fill(round(ms))));
  return values.length === histogram.count ? values : packBuckets(histogram);
}

export function packBuckets(histogram: Histogram): PackedDurations {
  if (histogram.count === 0) return [];
  const [first, counts] = histogram.toBuckets();
  let [text, empty] = [`${first} `, 0];
  for (const count of counts) {
    if (count === 0) empty++;
    if (count === 0 && empty < LETTERS) continue;
    if (empty > 0) text += String.fromCharCode(BEFORE_LOWER + empty);
    empty = 0;
    if (count === 0) continue;
    text +=
      Number.isInteger(count) && count <= LETTERS ? String.fromCharCode(BEFORE_UPPER + count) : `${round(count)},`;
  }
  return text;
}

export function unpackInto(histogram: Histogram, packed: PackedDurations): void {
  if (typeof packed !== 'string') {
    for (const ms of packed) histogram.add(ms);
    return;
  }
  const counts: number[] = [];
  for (let at = packed.indexOf(' ') + 1; at < packed.length; at++) {
    const code = packed.charCodeAt(at);
    if (code > BEFORE_LOWER) for (let left = code - BEFORE_LOWER; left > 0; left--) counts.push(0);
    else if (code > BEFORE_UPPER) counts.push(code - BEFORE_UPPER);
    else {
      const end = packed.indexOf(',', at);
      counts.push(Number(packed.slice(at, end)));
      at = end;
    }
  }
  histogram.addBuckets(Number.parseInt(packed, 10), counts);
}
