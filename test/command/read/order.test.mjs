// A log gives the same report whatever the order of its lines, and however it reaches the command.
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CopiedLog } from '../../../src/command/read/log.ts';
import { analyse, logged, logOf, times, toLog } from '../../support/events.mjs';

/** Long lines make a log of some hundred calls outgrow the window, and the sorter's memory. */
const padding = 'x'.repeat(24_000);
const frames = (line) => ({
  file: '/api.js',
  line: 1,
  frames: [
    { file: '/api.js', line: 1 },
    { file: '/app.js', line },
  ],
});

/** Parents with loops, retries, words for ids and equal times, and calls with no parent between them. */
function busyLog(parents, fields) {
  return times(parents, (run) => {
    const parent = { id: `p-${run}`, name: run % 3 ? 'GET /page' : 'job' };
    const call = (index, path, more) =>
      logged(path, {
        at: run * 90 + index * 11,
        id: `a-${run}-${index}`,
        instance: 'a',
        parent,
        ...fields,
        ...more,
        attempt: { padding: undefined },
      });
    const calls = [
      ...times(run % 7 === 0 ? 11 : 1, (index) => call(index, `/items/${run}${index}`, { caller: frames(5) })),
      call(12, `/users/${'abcdefghijklmnopqrstuvwxyz'.slice(run % 23, 3 + (run % 23))}`, { caller: frames(6) }),
      ...(run % 4 ? [] : [call(13, '/pay', { status: 503 }), call(15, '/pay', { retryOf: `a-${run}-13` })]),
    ];
    const { startTime } = calls[0];
    const ending = {
      event: 'request.http.parent',
      ...parent,
      startTime,
      duration: 180,
      calls: calls.length - Number(run % 4 === 0),
      waited: 90,
    };
    return [...calls, ending, call(16, '/ping', { parent: undefined, status: run % 5 ? 200 : 500 })];
  }).flat();
}

const reportOf = async (logs) => (await analyse(logs, {})).report;
const piped = (text) => new CopiedLog('stdin', Readable.from(logOf(text).bytes()));

test.each([
  ['a short log', busyLog(40), 20],
  ['a log that outgrows memory', busyLog(150, { padding }), 2],
])('%s gives one report, shuffled, split or piped', async (_, lines, numRuns) => {
  const right = await reportOf([logOf(toLog(lines))]);
  expect(right.findings.map(({ kind }) => kind)).toContain('n-plus-one');
  expect(right.failedAttempts).toBeGreaterThan(right.failures);
  const orders = fc.shuffledSubarray(
    times(lines.length, (index) => index),
    { minLength: lines.length },
  );
  await fc.assert(
    fc.asyncProperty(orders, fc.integer({ min: 1, max: 4 }), async (order, count) => {
      const parts = times(count, (part) =>
        toLog(order.filter((_, at) => at % count === part).map((index) => lines[index])),
      );
      expect(await reportOf(parts.map((text, part) => (part === 0 ? piped(text) : logOf(text))))).toEqual(right);
    }),
    { seed: 33, numRuns, endOnFailure: true },
  );
});

const LONG = times(400, (index) => logged(`/items/${index}`, { at: index * 20, padding: undefined })).map((line) => ({
  ...line,
  padding,
}));

test.each([
  ['in order', [LONG], 1],
  ['nearly in order', [times(LONG.length, (index) => LONG[index ^ 15])], 1],
  ['of two processes', [0, 1].map((odd) => LONG.filter((_, index) => index % 2 === odd)), 1],
  ['with lines that come very late', [[...LONG.slice(3), ...LONG.slice(0, 3)]], 2],
  ['that is backwards', [LONG.toReversed()], 2],
])('a log %s is read no more often than it must be', async (_, files, reads) => {
  const logs = files.map((lines) => logOf(toLog(lines)));
  expect([(await reportOf(logs)).calls, logs[0].reads]).toEqual([LONG.length, reads]);
});
