// What the findings give to the report and the page, and when.
import { expect, test } from 'vitest';
import { WordRoutes } from '../../../src/command/aggregate/word-routes.ts';
import { Analysis } from '../../../src/command/analysis.ts';
import { logged, readLog, times, toLog } from '../../support/events.mjs';
import { reportOnJob } from '../../support/findings.mjs';

const run = (id, count, urlOf = (i) => `/users/${i}`, gap = 11) =>
  times(count, (i) => logged(urlOf(i), { id: `${id}-${i}`, at: i * gap, parent: { id, name: 'GET /' } }));
const word = (i) => [...String(i + 100)].map((digit) => 'abcdefghij'[digit]).join('');

test('a finding leads to the first calls of its worst case', async () => {
  const { report, analysis } = await readLog(toLog([...run('a', 12), ...run('b', 50), ...run('c', 1)]), 65_536);
  expect(report.findings).toMatchObject([{ count: 62 }]);
  expect(analysis.findings.callsOf(report.findings[0]).map(({ id }) => id)).toEqual(times(30, (i) => `b-${i}`));
});

test('a loop is listed while it goes on, and listing it changes nothing', () => {
  const analysis = new Analysis();
  const counts = run('a', 12).map((call) => {
    analysis.addLine(call, call.startTime + call.duration, 0);
    return analysis.findings.list(new WordRoutes([]))[0]?.count;
  });
  expect(counts.slice(8)).toEqual([undefined, 10, 11, 12]);
});

test('a loop over words is one only where the report takes them for ids', async () => {
  const repos = (id, first) => run(id, 12, (i) => `/repos/${word(first + i)}`);
  expect((await reportOnJob(repos('a', 0))).findings).toEqual([]);
  expect((await reportOnJob([...repos('a', 0), ...repos('b', 12)])).findings).toMatchObject([
    { kind: 'n-plus-one', subject: 'GET api.test/repos/:name', count: 24 },
  ]);
});

test("a finding passes over a helper's line, although the log shows only later that it is shared", async () => {
  const from = (line) => ({
    caller: { file: 'a.js', line: 1, frames: [1, line].map((at) => ({ file: 'a.js', line: at })) },
  });
  const repeats = times(3, (i) => logged('/stock', { at: i * 11, ...from(5) }));
  const { findings } = await reportOnJob([...repeats, logged('/users', { at: 900_000, ...from(9) })]);
  expect(findings).toMatchObject([{ caller: { line: 5 } }]);
});

test('there is a note when too much came at once to compare', () => {
  const notesAt = (gap) => {
    const calls = run('a', 21_000, (i) => `/users?page=${i}`, gap);
    const analysis = new Analysis();
    for (const call of calls) analysis.addLine(call, call.startTime + call.duration, 0);
    return analysis.findings.notes();
  };
  expect(notesAt(1)).toEqual([expect.stringContaining('some findings may be missing')]);
  expect(notesAt(20)).toEqual([]);
});
