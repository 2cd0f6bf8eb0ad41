// Which calls the report joins as retries, and how the tables count them.
import { expect, test } from 'vitest';
import { describeTotals, tablesOf } from '../../../src/command/render/tables.ts';
import { CallCount } from '../../../src/contract/outcomes.ts';
import { Setbacks } from '../../../src/contract/retries.ts';
import { logged, readLog, reportOn, times, toLog } from '../../support/events.mjs';

const parent = { id: 'p', name: 'job' };
const from = (...lines) => ({
  caller: { file: 'a.js', line: lines[0], frames: lines.map((line) => ({ file: 'a.js', line })) },
});
const sized = (requestBodySize, status) => ({ ...(status && { status }), attempt: { requestBodySize } });

/** Calls of one parent, 100 ms apart. Each is given as its status, or as its fields. */
const calls = (...each) =>
  each.map((own, i) => {
    const { url = '/a', ...fields } = typeof own === 'number' ? { status: own } : own;
    return logged(url, { parent, at: i * 100, ...fields });
  });

test.each([
  ['a success after a 500', 1, calls(500, 200)],
  ['after a 408 and a 429', 1, calls(408, 429, 200)],
  ['after a network error', 1, calls({ outcome: 'failed', status: undefined }, 200)],
  ['not after a 404', 2, calls(404, 200)],
  ['not after a 499', 2, calls(499, 200)],
  ['after a 403 that asks for a wait', 1, calls({ status: 403, attempt: { retryAfter: 0 } }, 200)],
  ['the same size', 1, calls(sized(5, 500), sized(5))],
  ['a size that is not known', 1, calls(500, sized(5))],
  ['not another size', 2, calls(sized(5, 500), sized(6))],
  [
    'not other headers',
    2,
    calls({ status: 500, attempt: { headersDigest: 'a.a' } }, { attempt: { headersDigest: 'a.b' } }),
  ],
  [
    'not another key',
    2,
    calls({ status: 500, attempt: { idempotencyKeyHash: 'a' } }, { attempt: { idempotencyKeyHash: 'b' } }),
  ],
  ['not another method', 2, calls(500, { method: 'DELETE' })],
  ['a DELETE with no body', 1, calls({ status: 500, method: 'DELETE' }, { method: 'DELETE' })],
  ...['POST', 'PUT', 'PATCH'].flatMap((method) => {
    const keyed = { method, attempt: { idempotencyKeyHash: 'a' } };
    return [
      [`not a ${method}, whose body may be another`, 2, calls({ status: 500, method }, { method })],
      [`a ${method} with the same idempotency key`, 1, calls({ status: 500, ...keyed }, keyed)],
    ];
  }),
  ['not where the log has only routes', 2, calls({ status: 500, routeOnly: true }, { routeOnly: true })],
  ['a marked retry whose answer took minutes', 1, calls({ id: 'a', status: 429 }, { retryOf: 'a', duration: 400_000 })],
  ['not another operation', 2, calls({ status: 500, operation: 'A' }, { operation: 'B' })],
  ['a place that has lost its outer frames', 1, calls({ status: 500, ...from(1, 2) }, from(1))],
  ['not another place', 2, calls({ status: 500, ...from(1, 2) }, from(1, 3))],
  ['not without parent or place', 2, calls({ status: 500, parent: undefined }, { parent: undefined })],
  ['at once', 1, calls(500, { at: 10 })],
  ['not a call that was on its way', 2, calls(500, { at: 9 })],
  ['30 s later', 1, calls(500, { at: 30_010 })],
  ['not later than that', 2, calls(500, { at: 30_011 })],
  ['30 s after the wait that was asked for', 1, calls({ status: 503, attempt: { retryAfter: 5000 } }, { at: 35_010 })],
  ['eleven tries', 1, calls(...times(11, () => 500))],
  ['not twelve', 12, calls(...times(12, () => 500))],
  ['nor those that follow them', 15, calls(...times(15, () => 500))],
  ['not at a place that repeated a success before', 3, calls(200, 500, 200)],
  ['not at a place that repeats a success later', 3, calls(500, 200, 200)],
  ['not at a place that repeats the success of another URL', 4, calls({ url: '/a?b' }, { url: '/a?b' }, 500, 200)],
  ['at a place that sends other bodies after a success', 2, calls(sized(4), sized(5, 500), sized(5))],
  ['not at a place that sends an earlier body again', 4, calls(sized(4), sized(5), sized(4, 500), sized(4))],
  ['at a place whose equal calls were parallel', 2, calls({ duration: 11 }, { at: 10, status: 500 }, 200)],
  [
    'where only another place repeats',
    3,
    calls({ url: '/b', ...from(1) }, { url: '/b', ...from(1) }, { status: 500, ...from(2) }, from(2)),
  ],
  ['a marked retry at any place', 3, calls(200, 200, { id: 'a', status: 500 }, { retryOf: 'a' })],
  [
    "a loop around an SDK's retries",
    1,
    calls({ id: 'a', status: 500 }, { retryOf: 'a', status: 500 }, { id: 'b', status: 500 }, { retryOf: 'b' }),
  ],
])('joins %s', async (_, count, events) => {
  const failedAttempts = events.filter(({ status = 500 }) => status >= 400).length;
  expect(await reportOn(events)).toMatchObject({ calls: count, requests: events.length, failedAttempts });
});

test('the tables show the attempts that retries made good', async () => {
  const timedOut = { id: 'a', outcome: 'aborted', status: undefined };
  const report = await reportOn(
    calls(503, 503, 200, { url: '/a?b', ...timedOut }, { url: '/a?b', retryOf: 'a', status: 404 }),
  );
  expect(describeTotals(report)).toBe('2 calls, 5 requests, 1 failed, 4 failed attempts, over 410 ms');
  const [routes, parents] = tablesOf(report, '/').map(({ columns }) =>
    Object.fromEntries(columns.map(({ head, cells }) => [head, cells[0]])),
  );
  expect(routes).toMatchObject({
    Calls: '2',
    Failed: '1',
    'Failed attempts': '4',
    Statuses: '200 x1, 404 x1 after 503 x2, aborted x1',
  });
  expect(parents).toMatchObject({ Runs: '1', 'Calls per run': '2', Most: '2', Failed: '1', 'Failed attempts': '4' });
});

test("a library's failed attempts show too, and a redirect is none", async () => {
  const attempts = calls(302, 500, 200).map(({ attempts: [attempt] }) => attempt);
  const report = await reportOn([logged('/a', { attempts })]);
  expect(report.summary).toMatchObject([{ failures: 0, failedAttempts: 1, earlierFailures: { 500: 1 } }]);
  expect(tablesOf(report, '/')[0].hasFailures).toEqual([true]);
});

test('the column of failed attempts is left out where it would repeat its neighbour', async () => {
  const report = await reportOn(calls(404, { outcome: 'aborted', status: undefined }));
  expect(
    tablesOf(report, '/')[0]
      .columns.map(({ head }) => head)
      .join(),
  ).toBe('Service,Route,Calls,Failed,Statuses,p50,p95,Total');
  expect(describeTotals(report)).not.toContain('attempt');
});

test('a parent is one run, although thousands of others end while its call waits for a retry', async () => {
  const others = times(10_500, (i) => logged('/b', { at: 150, parent: { id: `o${i}`, name: 'other' } }));
  const { parents } = await reportOn([...calls({ url: '/c' }, 500, 200), ...others]);
  expect(parents[1]).toMatchObject({ name: 'job', count: 1, calls: 2, failures: 0, failedAttempts: 1 });
});

test("a retry, and a call that starts after its parent's end, count against no budget", async () => {
  const ending = { ...logged('/'), event: 'request.http.parent', ...parent, duration: 150, waited: 0 };
  const analysed = await readLog(toLog([...calls(500, 200, { url: '/a?late' }), ending]), 65_536);
  expect(analysed.analysis.destinations.finish(analysed.words).destinations[0].most[0].calls).toBe(1);
  expect(analysed.report.parents).toMatchObject([{ calls: 2 }]);
});

test('local services on fixed ports are separate rows, and one destination of the gate', async () => {
  const hosts = [
    'localhost:4001',
    'localhost:32767',
    'localhost:32768',
    'localhost:40000',
    'localhost:50051',
    'api.test:8443',
  ];
  const named = logged('http://localhost:4002/a', { service: 'billing' });
  const analysed = await readLog(toLog([...hosts.map((host) => logged(`http://${host}/a`)), named]), 65_536);
  const rows = analysed.report.summary.map(({ service, calls }) => `${service} x${calls}`);
  expect(rows.sort()).toEqual([
    'api.test x1',
    'billing x1',
    'localhost x2',
    'localhost:32767 x1',
    'localhost:4001 x1',
    'localhost:50051 x1',
  ]);
  expect(
    analysed.analysis.destinations
      .finish(analysed.words)
      .destinations.map(({ service }) => service)
      .sort(),
  ).toEqual(['api.test', 'billing', 'localhost']);
});

test('in the count of a parent, a retry takes the place of the failure before it', () => {
  const count = new CallCount();
  count.add(true, true);
  count.add(true);
  count.add(false, true);
  expect(count).toMatchObject({ calls: 2, failures: 1 });
});

test('of equal calls that failed, a retry takes the one that has been due longest, once', () => {
  const setbacks = new Setbacks();
  setbacks.add('request', 'due at 50', 0, 50);
  setbacks.add('request', 'due at 10', 10);
  expect(times(3, () => setbacks.take('request', 60))).toEqual(['due at 10', 'due at 50', undefined]);
});
