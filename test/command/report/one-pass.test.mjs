// Reading in one pass gives the report that sorting gives, and reads a file again only when it must.
import { expect, test } from 'vitest';
import { ReportBuilder } from '../../../src/command/report.ts';
import { logged, times, toLog } from '../../support/events.mjs';

/** Long lines make a log of a few hundred calls outgrow the window. */
const padding = 'x'.repeat(16_000);
const COUNT = 400;
const call = (index, path = `/items/${index}`, fields = {}) => ({
  ...logged(path, { at: index * 20, id: `a-${index}`, status: index % 50 ? 200 : 503, ...fields }),
  parent: { id: `p-${index >> 3}`, name: 'GET /page' },
  padding,
});
const CALLS = times(COUNT, call);
const framed = (line) => ({
  caller: {
    file: '/api.js',
    line: 1,
    frames: [
      { file: '/api.js', line: 1 },
      { file: '/app.js', line },
    ],
  },
});
const word = (index) =>
  [...index.toString(20)].map((digit) => 'bcdfghjklmnpqrstvwxz'[Number.parseInt(digit, 20)]).join('');

function fileOf(events) {
  const bytes = Buffer.from(toLog(events));
  const file = {
    reads: 0,
    explain: (error) => error,
    async *bytes() {
      file.reads++;
      for (let at = 0; at < bytes.length; at += 65_536) yield bytes.subarray(at, at + 65_536);
    },
  };
  return file;
}

test.each([
  ['in order', [CALLS], 1],
  ['nearly in order', [times(COUNT, (index) => CALLS[index ^ 15])], 1],
  ['short, and backwards', [CALLS.slice(0, 50).reverse()], 1],
  ['of two processes', [0, 1].map((odd) => CALLS.filter((_, index) => index % 2 === odd)), 1],
  ['with lines that come very late', [[...CALLS.slice(3), ...CALLS.slice(0, 3)]], 2],
  [
    'whose words turn out to be ids',
    [times(COUNT, (index) => call(index, `/users/${word(index < 200 ? index % 3 : index)}`))],
    2,
  ],
  [
    'whose line turns out to be a helper',
    [times(COUNT, (index) => call(index, `/${index < 399 ? 'a' : 'b'}/${index}`, framed(index < 399 ? 5 : 6)))],
    2,
  ],
  [
    'with two such turns',
    [
      times(COUNT, (index) =>
        call(
          index,
          `/users/${word(index < 140 ? 1 : index)}`,
          index % 133 ? {} : { ...framed(index), method: index < 399 ? 'GET' : 'PUT' },
        ),
      ),
    ],
    3,
  ],
])('a log %s', async (_, logs, reads) => {
  const [fast, sorted] = times(2, () => new ReportBuilder({ calls: true, destinations: true }));
  const files = logs.map(fileOf);
  expect(await fast.readInOrder(files)).toEqual(logs.map(({ length }) => length));
  expect(files[0].reads).toBe(reads);
  for (const file of files) await sorted.read(file.bytes());
  expect(fast.build()).toEqual(sorted.build());
  expect(fast.events).toBe(sorted.events);
  const [kept, expected] = [fast, sorted].map(({ analysis }) => analysis.keptCalls.map(({ id, route }) => id + route));
  expect(kept).toEqual(expected);
});

test('a long log that is backwards is given up early, and leaves nothing behind', async () => {
  const builder = new ReportBuilder();
  const file = fileOf(times(2 * COUNT, call).reverse());
  expect([await builder.readInOrder([file]), file.reads, builder.events]).toEqual([undefined, 1, 0]);
  await builder.read(file.bytes());
  expect(builder.build().calls).toBe(2 * COUNT);
});
