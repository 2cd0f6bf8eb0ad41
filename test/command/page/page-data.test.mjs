// What the page is given, read with the browser's own code.
import { beforeAll, describe, expect, test } from 'vitest';
import { Histogram } from '../../../src/command/aggregate/histogram.ts';
import { parentRows, routeRows } from '../../../src/command/aggregate/rows.ts';
import { CallTally, RunTally } from '../../../src/command/aggregate/tallies.ts';
import { unpackLog } from '../../../src/command/page/browser/log.ts';
import { merged, selectByFilter, selectByTime } from '../../../src/command/page/browser/selected.ts';
import { packBuckets, unpackInto } from '../../../src/command/page/packed-durations.ts';
import { toPageData } from '../../../src/command/page/page-data.ts';
import { parseFilter } from '../../../src/command/select/filter.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { analyse, logOf, toLog } from '../../support/events.mjs';
import { MINUTE, START, shopLog } from '../../support/shop-log.mjs';

const SIZE = { width: 10, budget: 600, calls: 600 };
const events = shopLog({ minutes: 30, everyMs: 900, outage: [24, 27] });
const text = toLog(events);

async function pageOf(log, page = SIZE) {
  return unpackLog(JSON.parse(JSON.stringify(toPageData(await analyse([logOf(log)], { page }), '/'))));
}

function tablesOf({ calls, runs }) {
  const cells = merged(calls, () => new CallTally());
  const parents = parentRows(
    cells,
    merged(runs, () => new RunTally()),
  );
  return { summary: routeRows(cells, (_, route) => route), parents };
}

const countsOf = ({ summary, parents }) => ({
  summary: summary.map(({ service, calls, failures, failedAttempts, statuses }) => [
    service,
    calls,
    failures,
    failedAttempts,
    statuses,
  ]),
  parents: parents.map(({ name, count, calls, failures, statuses }) => [name, count, calls, failures, statuses]),
});

describe('of a log with more calls than it holds', () => {
  let log;
  beforeAll(async () => {
    log = await pageOf(text);
  });

  test.each([
    ['', undefined],
    ['service:rates.test', [24, 27]],
    ['status:failed', undefined],
    ['parent:*checkout -status:200', [20, 26]],
  ])('the tables are those of the report for "%s" in minutes %j', async (where, minutes) => {
    const [from, to] = minutes?.map((minute) => START + minute * MINUTE) ?? [];
    const { report } = await analyse([logOf(text)], { selection: new Selection(parseFilter(where), from, to) });
    const tables = tablesOf(selectByTime(selectByFilter(log, parseFilter(where)), minutes && { from, to }));
    expect(report.calls).toBeGreaterThan(0);
    expect(countsOf(tables)).toEqual(countsOf(report));
    for (const [index, { p95 }] of report.summary.entries()) expect(tables.summary[index].p95 / p95).toBeCloseTo(1, 1);
  });

  test('it holds each kind of call, the slowest, and some from every stretch, with their parents whole', () => {
    const calls = events.filter(({ attempts }) => attempts);
    expect([log.data.isWhole, log.held.length <= SIZE.calls]).toEqual([false, true]);
    expect(new Set(log.held.map(({ kind }) => kind))).toEqual(new Set(log.calls.map(({ kind }) => kind)));
    expect(log.held.map(({ id }) => id)).toContain(calls.reduce((a, b) => (b.duration > a.duration ? b : a)).id);
    expect(new Set(log.held.map(({ startTime }) => Math.floor((startTime - START) / (2 * MINUTE)))).size).toBe(15);
    expect(log.held.filter(({ kind }) => kind.status === 503).length).toBeGreaterThan(20);
    for (const { id, calls: count } of log.data.runs) {
      expect(log.held.filter(({ run }) => run.id === id)).toHaveLength(count);
      expect(calls.filter(({ parent }) => parent.id === id)).toHaveLength(count);
    }
  });

  test.each(['rates', 'duration:>100ms', 'instance:a'])('"%s" is known to search only the examples', (where) => {
    const { isOfExamples, calls, held } = selectByFilter(log, parseFilter(where));
    expect([isOfExamples, calls.flatMap(({ cells }) => cells).length]).toEqual([true, held.length]);
  });
});

test('of a small log, the tables are those of the report to the last digit, whatever the filter', async () => {
  const small = toLog(shopLog({ minutes: 1, everyMs: 700, outage: [0.5, 1] }));
  const log = await pageOf(small);
  for (const where of ['', 'rates', 'duration:>30ms']) {
    const { report } = await analyse([logOf(small)], { selection: new Selection(parseFilter(where)) });
    const selected = selectByFilter(log, parseFilter(where));
    expect(selected.isOfExamples).toBe(false);
    expect(tablesOf(selected)).toEqual({ summary: report.summary, parents: report.parents });
  }
});

test('packing keeps counts that are large, far apart or estimated', () => {
  const [histogram, copy] = [new Histogram(), new Histogram()];
  for (const [ms, count] of [
    [0, 1],
    [3, 26],
    [3.1, 27],
    [5.2, 1],
    [900, 100_000],
    [60_000, 2.5],
  ])
    histogram.add(ms, count);
  unpackInto(copy, packBuckets(histogram));
  expect([copy.count, copy.toBuckets()]).toEqual([histogram.count, histogram.toBuckets()]);
});
