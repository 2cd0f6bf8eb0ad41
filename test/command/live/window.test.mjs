import { expect, test } from 'vitest';
import { LiveWindow } from '../../../src/command/live/window.ts';
import { logged, reportOn, times } from '../../support/events.mjs';

const parent = { id: 'p', name: 'job' };
const loop = times(12, (i) => logged(`/users/${i}`, { parent, at: i * 11 }));

function pageOf(window, events) {
  for (const event of events) window.add(JSON.stringify(event));
  return window.update(-1).page;
}

test('the live page has the totals, parents and findings of the report', async () => {
  const events = [...loop, ...[503, 200].map((status, i) => logged('/a', { parent, status, at: 200 + i * 20 }))];
  const { calls, failedAttempts, parents, findings } = await reportOn(events);
  expect([calls, failedAttempts, findings.length]).toEqual([13, 1, 1]);
  expect(pageOf(new LiveWindow(() => []), events)).toMatchObject({ calls, failedAttempts, parents, findings });
});

test('a finding stays on the page after its calls have left the window', () => {
  const window = new LiveWindow(() => []);
  pageOf(window, loop);
  const later = times(5000, (i) => logged('/a', { method: 'PUT', at: 1000 + i * 20 }));
  expect(pageOf(window, later)).toMatchObject({
    calls: 5000,
    live: { seen: 5012 },
    findings: [{ kind: 'n-plus-one' }],
  });
});
