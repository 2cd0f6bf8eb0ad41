import { expect, test } from 'vitest';
import { LineSorter } from '../../../src/command/read/line-sorter.ts';
import { times } from '../../support/events.mjs';

test('lines that fill several runs come back whole and in the order of their ends', () => {
  // 3,001 is prime, so these ends are each number below it, once. The lines have 30 MB, and a run takes 12.
  const lines = times(3001, (index) => ({
    start: index + 0.5,
    end: (index * 1237) % 3001,
    source: index % 3,
    json: JSON.stringify({ index, text: 'é {} '.repeat(2000) }),
  }));
  const sorter = new LineSorter();
  for (const line of lines) sorter.add(line);
  const sorted = [...sorter.sorted()];
  sorter.close();
  expect(sorted.map(({ end }) => end)).toEqual(times(3001, (end) => end));
  expect(sorted).toEqual(lines.toSorted((a, b) => a.end - b.end));
});
