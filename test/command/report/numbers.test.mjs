// The numbers that users read in the tables, and the notes that say when they fall short.
import { expect, test } from 'vitest';
import { Cells } from '../../../src/command/aggregate/cells.ts';
import { routeRows } from '../../../src/command/aggregate/rows.ts';
import { toHar } from '../../../src/command/render/har.ts';
import { tablesOf } from '../../../src/command/render/tables.ts';
import { renderReport } from '../../../src/command/render/terminal.ts';
import { parseFilter } from '../../../src/command/select/filter.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { analyse, logged, logOf, reportOn, times, toLog } from '../../support/events.mjs';

const START = logged('/').startTime;
const ended = (parent, at, fields) => ({
  event: 'request.http.parent',
  ...parent,
  startTime: START + at,
  duration: 20,
  calls: 1,
  waited: 10,
  ...fields,
});
const firstRows = (report) =>
  tablesOf(report, '/srv').map(({ columns }) => Object.fromEntries(columns.map(({ head, cells }) => [head, cells[0]])));
const failed = (error) => ({ outcome: 'failed', status: undefined, error: { message: 'failed', ...error } });

test("a parent's row has its own answers, percentiles and waiting", async () => {
  const lines = times(100, (index) => {
    const parent = { id: `p${index}`, name: 'GET /' };
    return [
      logged('/a', { parent, at: index * 1000, duration: 1 }),
      ended(parent, index * 1000, { duration: index + 1, waited: (index + 1) / 4, status: index < 7 ? 502 : 200 }),
    ];
  });
  expect(firstRows(await reportOn(lines.flat()))[1]).toMatchObject({
    Runs: '100',
    Answered: '200 x93, 502 x7',
    p50: '50.0 ms',
    p95: '95.0 ms',
    Waiting: '25%',
  });
});

test('failures are named by their codes, and the JSON keeps its earlier keys', async () => {
  const report = await reportOn([
    ...times(3, () => logged('/a', failed({ name: 'TimeoutError', code: '23' }))),
    logged('/a', failed({ name: 'Error' })),
    logged('/a', { id: 'a', ...failed({ name: 'Error', code: 'ECONNRESET' }) }),
    logged('/a', { retryOf: 'a', at: 50 }),
  ]);
  expect(firstRows(report)[0].Statuses).toBe('200 x1, TimeoutError x3, failed x1 after ECONNRESET x1');
  expect(report.summary).toMatchObject([{ statuses: { 200: 1, failed: 4 }, earlierFailures: { failed: 1 } }]);
});

test('a route names its costliest line, and how many more there are', async () => {
  const from = (line, duration) => logged('/a', { method: 'POST', duration, caller: { file: '/srv/a.js', line } });
  expect(firstRows(await reportOn([from(1, 5), from(1, 5), from(2, 900), from(3, 5)]))[0].Caller).toBe(
    'a.js:2 +2 more',
  );
});

test("a retry's pause does not look like a stream", async () => {
  const attempt = { firstByte: 5 };
  const report = await reportOn([
    logged('/a', { id: 'a', status: 503, attempt }),
    logged('/a', { retryOf: 'a', at: 2000, attempt }),
  ]);
  expect(firstRows(report)[0]).not.toHaveProperty('First byte');
});

test('a stream shows its first byte, and a 429 the limit that ran out', async () => {
  const rateLimit = { limit: 5000, remaining: 4990, tokens: { limit: 30_000, remaining: 12 } };
  const report = await reportOn([
    logged('/a', { status: 429, duration: 4000, attempt: { firstByte: 300, rateLimit } }),
  ]);
  expect(firstRows(report)[0]).toMatchObject({ 'First byte': '300 ms', 'Rate limit': '12 of 30,000 tokens left' });
});

test("a pipe loses no column, and a terminal keeps the caller's package", async () => {
  const caller = {
    package: '@acme/usage',
    file: '/srv/node_modules/@acme/usage/dist/esm/transport/client.mjs',
    line: 1,
  };
  const url = 'https://collector.eu-west-1.vendor.example/v1/analytics/events';
  const report = await reportOn([
    logged(url, { id: 'a', status: 503, caller }),
    logged(url, { retryOf: 'a', at: 20, caller }),
  ]);
  const render = (screen) => renderReport(report, { columns: 120, root: '/srv', paint: (_, text) => text, ...screen });
  expect(render({ isUnbounded: true })).toMatch(
    /Failed attempts.*p50.*p95.*Total.*\n.* @acme\/usage\/dist\/esm\/transport\/client.mjs:1\n/,
  );
  expect(render({})).toMatch(/p95.*\n.* @acme\/usage\/….*:1\n/);
});

test('the HAR has the size of each body', () => {
  const [entry] = toHar([logged('/a', { attempt: { requestBodySize: 12, responseBodySize: 34 } })], 1).log.entries;
  expect([entry.request.bodySize, entry.response.bodySize]).toEqual([12, 34]);
});

test('a job that pauses for an hour is one run, and a call that outlasts its parent is in that run', async () => {
  const job = { id: 'job', name: 'export' };
  const report = await reportOn([
    ...times(3, (index) =>
      logged(`/part-${index}`, { parent: job, at: index * 3_600_000, duration: index === 2 ? 600_000 : 10 }),
    ),
    ended(job, 0, { duration: 7_200_100, calls: 3 }),
    ...times(130, (index) => logged('/ping', { at: index * 60_000 })),
  ]);
  expect(report).toMatchObject({ parents: [{ count: 1, calls: 3, maxCalls: 3 }], notes: [] });
});

test('the first runs of a parent that was named by its path join the later ones', async () => {
  const names = { 'GET /team/amber': true, 'GET /team/:name': true, 'GET /team/me': undefined };
  const lines = Object.entries(names).flatMap(([name, guessed]) => [
    logged('/a', { parent: { id: name, name } }),
    ended({ id: name, name, guessed }, 0),
  ]);
  expect((await reportOn(lines)).parents).toMatchObject([
    { name: 'GET /team/:name', count: 2 },
    { name: 'GET /team/me' },
  ]);
});

test.each([
  ['says its level', { minLevel: 'warn' }, /written at level warn/],
  ['is from an earlier release', {}, /lacks 2 calls/],
])('a log at level warn that %s gets a note', async (_, fields, note) => {
  const parent = { id: 'p', name: 'job' };
  const { notes } = await reportOn([
    logged('/a', { status: 404, parent, ...fields }),
    ended(parent, 0, { calls: 3, ...fields }),
  ]);
  expect(notes).toEqual([expect.stringMatching(note)]);
});

test('words for ids stay one row, however many there are', async () => {
  const word = (index) => index.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
  const call = logged('/');
  const report = await reportOn(
    times(13_000, (at) => ({ ...call, route: `/users/${word(at)}`, startTime: START + at, attempts: [] })),
  );
  expect(report).toMatchObject({ summary: [{ route: '/users/:name', calls: 13_000 }], notes: [] });
});

test('cells grow wider under their budget, and two halves merge into the whole', async () => {
  const options = { width: 1000, budget: 50 };
  const lines = times(600, (index) =>
    logged(`/${'ab'[index % 2]}`, { at: index * 1000, duration: index, status: index % 9 ? 200 : 500 }),
  );
  const cellsOf = async (part) => (await analyse([logOf(toLog(part))], { cells: options })).analysis.cells;
  const [whole, merged] = [await cellsOf(lines), new Cells(options)];
  for (const half of [lines.slice(0, 250), lines.slice(250)]) merged.merge(await cellsOf(half));
  const rowsOf = ({ calls }) => routeRows(calls.cells(), (_, route) => route);
  expect([whole.calls.width, [...whole.calls.cells()].length]).toEqual([60_000, 40]);
  expect(rowsOf(merged)).toEqual(rowsOf(whole));
});

test('a sampled log has exact totals, and marks what a filter can only estimate', async () => {
  const head = { version: 2, sample: 0.1 };
  const parent = { id: 'p', name: 'job' };
  const counted = { ...head, startTime: START, lastStartTime: START + 50_000, total: 120, durations: [[10, 12]] };
  const log = toLog([
    logged('/a', { ...head, drawn: true, parent }),
    ended(parent, 0, { ...head, drawn: true }),
    {
      ...counted,
      event: 'request.http.totals',
      id: 't',
      client: 'fetch',
      service: 'api.test',
      method: 'GET',
      route: '/a',
      outcome: 'completed',
      status: 200,
      parent: { name: 'job' },
      calls: 12,
      count: 12,
    },
    {
      ...counted,
      event: 'request.http.parent.totals',
      id: 'u',
      name: 'job',
      runs: 12,
      calls: 12,
      maxCalls: 1,
      waited: 60,
    },
  ]);
  const ask = async (where) => {
    const { calls, parents, estimated } = (
      await analyse([logOf(log)], { selection: new Selection(parseFilter(where)) })
    ).report;
    return [calls, parents[0].count, estimated];
  };
  expect(await ask('parent:job')).toEqual([13, 13, undefined]);
  expect(await ask('status:200')).toEqual([13, 13, ['runs']]);
  expect(await ask('duration:<1s')).toEqual([10, 10, ['calls', 'runs']]);
});
