// The report of a sampled log, beside that of the full log of the same traffic.
import { expect, test } from 'vitest';
import { COARSE_INCIDENT, UNJUDGED_END } from '../../../src/command/notes.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { analyse, logOf, toLog } from '../../support/events.mjs';
import { sampled } from '../../support/incidents.mjs';
import { call, START, traffic } from '../../support/traffic.mjs';

const parents = { import: [1, call('GET items.test/items/:id', 20), call('GET rates.test/rates/:id', 20)] };
const faults = [{ service: 'rates.test', from: 1, to: 1.5, fails: { 503: 1 } }];
/** The parent is a job, which throws where a request would answer 503. */
const asJob = ({ status, ...line }) =>
  line.event === 'request.http' ? { ...line, status } : { ...line, ...(status === 503 && { failed: true }) };
const FULL = [...traffic({ parents, faults, minutes: 2.5, rate: 30 })].map(asJob);
const SAMPLED = sampled(FULL);

async function reportOn(lines, from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY) {
  const selection = new Selection([], START + from * 1000, START + to * 1000);
  return (await analyse([logOf(toLog(lines))], { selection })).report;
}

test.each([
  [35, 55, 0.01],
  [5, 25, 0.01],
  [62, 88, 0.05],
  [47.5, 133, 0.05],
])('from second %d to %d, its estimates are within %d of the full counts', async (from, to, error) => {
  const [full, estimate] = [await reportOn(FULL, from, to), await reportOn(SAMPLED, from, to)];
  for (const countOf of [({ calls }) => calls, ({ failures }) => failures, ({ parents }) => parents[0].count])
    expect(Math.abs(countOf(estimate) - countOf(full))).toBeLessThanOrEqual(error * countOf(full));
  expect(estimate.estimated).toEqual(['calls', 'runs']);
  expect(estimate.duration).toBeLessThan((to - from + 1) * 1000);
});

test('an incident counts the jobs that threw, also those that were not written', async () => {
  const threw = FULL.filter(({ failed }) => failed).length;
  expect(SAMPLED.filter(({ failed, runs }) => failed && !runs).length).toBeLessThan(threw / 2);
  const [job] = (await reportOn(SAMPLED)).incidents[0].parents;
  expect(job.failures.threw / threw).toBeCloseTo(1, 1);
});

test('it says so when the last minute has no totals, and that minute was asked about', async () => {
  const killed = sampled(FULL, false);
  expect((await reportOn(killed)).notes).toContain(UNJUDGED_END);
  expect((await reportOn(killed, 0, 60)).notes).not.toContain(UNJUDGED_END);
  for (const whole of [SAMPLED, FULL]) expect((await reportOn(whole)).notes).not.toContain(UNJUDGED_END);
});

test('it says that a short incident may look milder than it was, but not of a long one or a full log', async () => {
  const outageOf = (minutes) => {
    const outage = { ...faults[0], from: 2.04, to: 2.04 + minutes };
    return [...traffic({ parents, faults: [outage], minutes: 6.5, rate: 10 })];
  };
  const [short, long] = [outageOf(0.25), outageOf(2)];
  const reports = [await reportOn(sampled(short)), await reportOn(short), await reportOn(sampled(long))];
  expect(reports.map(({ incidents }) => incidents.length)).toEqual([1, 1, 1]);
  expect(reports.map(({ notes }) => notes.includes(COARSE_INCIDENT))).toEqual([true, false, false]);
  for (const { incidents } of reports.slice(1)) {
    const { failures, count } = incidents[0].parents[0];
    expect(failures[503] / count).toBeGreaterThan(0.9);
  }
});
