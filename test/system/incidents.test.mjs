// A real server under load, against vendors that break on a schedule. Their own records are the truth.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { record } from '../../examples/incident/record.mjs';
import { folder, node } from '../support/child.mjs';

test("the incidents have the vendors' own times and counts", { timeout: 120_000 }, async () => {
  const log = join(folder(), 'shop.jsonl');
  const { faults, requests, answers } = await record(log);
  const { incidents, failingThroughout } = JSON.parse((await node(['dist/cli.js', 'report', log, '--json'])).stdout);
  expect(failingThroughout).toEqual([]);

  // A machine that stalls makes every call slow, which is a true incident too.
  const failing = incidents.filter(({ symptoms }) => symptoms.includes('failing'));
  expect(failing.map(({ services }) => services)).toEqual([['rates.test'], ['payments.test']]);
  for (const [index, { vendor, startTime, endTime }] of faults.entries()) {
    const incident = failing[index];
    expect(Math.abs(incident.startTime - startTime)).toBeLessThan(2500);
    expect(Math.abs(incident.endTime - endTime)).toBeLessThan(2500);
    const seen = requests.filter((request) => request.vendor === vendor);
    const failed = seen.filter(({ status }) => status >= 500);
    const during = seen.filter(({ time }) => time >= incident.startTime && time <= incident.endTime);
    const [{ failures, attempts, usualFailureShare }] = incident.routes;
    expect([failures, usualFailureShare]).toEqual([{ [failed[0].status]: failed.length }, 0]);
    expect(attempts / during.length).toBeCloseTo(1, 1);
  }

  const [outage, hidden] = failing;
  expect(outage.routes).toMatchObject([{ route: '/rates/:id', symptoms: ['failing', 'slow'], phase: 'wait' }]);
  const parent = (name) => outage.parents.find((each) => each.name === name);
  expect(Object.keys(parent('GET /cart/:id').statuses)).toEqual(['200']);
  const lost = (incident) => incident.parents.find(({ name }) => name === 'POST /checkout').statuses[502] ?? 0;
  expect(lost(outage)).toBeGreaterThan(10);
  expect(lost(outage) + lost(hidden)).toBe(answers.filter(({ status }) => status === 502).length);
  expect(hidden.routes[0].savedByRetries).toBeGreaterThan(hidden.routes[0].failures[500] / 3);
});
