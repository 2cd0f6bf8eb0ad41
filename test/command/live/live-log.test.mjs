import { expect, onTestFinished, test, vi } from 'vitest';
import { sumOfCells } from '../../../src/command/aggregate/rows.ts';
import { LiveLog, WHOLE_RUN } from '../../../src/command/live/live-log.ts';
import { unpackLog } from '../../../src/command/page/browser/log.ts';
import { logged, reportOn, times } from '../../support/events.mjs';

const parent = { id: 'p', name: 'job' };
const loop = times(12, (i) => logged(`/users/${i}`, { id: `loop-${i}`, parent, at: i * 11 }));

function liveLog() {
  vi.useFakeTimers({ now: loop[0].startTime, toFake: ['Date', 'performance'] });
  onTestFinished(() => vi.useRealTimers());
  const log = new LiveLog(() => [], { logs: [] });
  function add(events) {
    for (const event of events) log.add(JSON.stringify(event));
    vi.setSystemTime(events.at(-1).startTime + 100);
    log.flush();
  }
  return { log, add };
}

function countsOf(page) {
  const cells = unpackLog(page).calls.flatMap(({ kind, cells }) => cells.map((cell) => [kind, ...cell]));
  const { calls, failures, failedAttempts } = sumOfCells(cells);
  return { calls, failures, failedAttempts, findings: page.findings.map(({ kind }) => kind) };
}

test('after each line, the page has the counts and findings that a report would have', async () => {
  const events = [...loop, ...[503, 200].map((status, i) => logged('/a', { parent, status, at: 200 + i * 20 }))];
  const { log, add } = liveLog();
  for (const [index, event] of events.entries()) {
    add([event]);
    const { calls, failures, failedAttempts, findings } = await reportOn(events.slice(0, index + 1));
    const kinds = findings.map(({ kind }) => kind);
    expect(countsOf(log.page(WHOLE_RUN))).toEqual({ calls, failures, failedAttempts, findings: kinds });
  }
  expect(countsOf(log.page(WHOLE_RUN))).toEqual({
    calls: 13,
    failures: 0,
    failedAttempts: 1,
    findings: ['n-plus-one'],
  });
});

test('a finding that nobody saw come keeps its calls, and each line is parsed once', () => {
  const { log, add } = liveLog();
  add(loop);
  add(times(6000, (i) => logged('/a', { method: 'PUT', at: 1000 + i * 20 })));
  const parse = vi.spyOn(JSON, 'parse');
  const page = log.page(WHOLE_RUN);
  expect(parse).not.toHaveBeenCalled();
  parse.mockRestore();
  expect(countsOf(page)).toMatchObject({ calls: 6012, findings: ['n-plus-one'] });
  expect(page.calls.length).toBeLessThan(2500);
  expect(page.calls.at(-1).startTime).toBe(loop[0].startTime + 1000 + 5999 * 20);
  const guilty = page.calls.filter(({ id, isOfFinding }) => page.findings[0].calls.includes(id) && !isOfFinding);
  expect(guilty.map(({ id }) => id)).toEqual(loop.map(({ id }) => id));
  expect(log.page(WHOLE_RUN)).toBe(page);
});

test('a part has only what follows its start, and is dropped when no tab asks for it', () => {
  const { log, add } = liveLog();
  add(loop);
  expect(countsOf(log.page('mine'))).toMatchObject({ calls: 0, findings: [] });
  add([logged('/late', { at: 100 }), logged('/b', { at: 1000, status: 404 })]);
  expect([log.page('mine'), log.page(WHOLE_RUN)].map(countsOf)).toMatchObject([{ calls: 1 }, { calls: 14 }]);
  add([logged('/c', { at: 120_000 })]);
  expect(countsOf(log.page('mine')).calls).toBe(0);
});
