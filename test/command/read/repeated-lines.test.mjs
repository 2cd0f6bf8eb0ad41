// Exports overlap, and log stores deliver a batch again.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, node, ROOT } from '../../support/child.mjs';
import { logged, reportOn, times, toLog } from '../../support/events.mjs';

const parent = { id: 'a-0', name: 'job' };
/** Three calls end at each instant. */
const calls = times(30, (index) =>
  logged(`/items/${index}`, { id: `a-${index + 1}`, instance: 'a', parent, at: Math.floor(index / 3) * 20 }),
);
const { startTime } = calls[0];
const ending = {
  event: 'request.http.parent',
  version: 1,
  instance: 'a',
  ...parent,
  startTime,
  duration: 200,
  waited: 100,
};

test('lines that come twice give the same report', async () => {
  const once = await reportOn([...calls, ending]);
  expect(once.calls).toBe(30);
  expect(await reportOn([...calls, ending, ...calls.slice(10), ending])).toEqual(once);
});

test('files that overlap count each call once, also where a store has changed the line', async () => {
  const later = calls.slice(10).map((call) => ({ pod: 'shop-1', ...call }));
  const cwd = folder({ 'a.jsonl': toLog(calls.slice(0, 20)), 'b.jsonl': toLog(later) });
  const { stdout } = await node([join(ROOT, 'dist/cli.js'), 'report', '--json', 'a.jsonl', 'b.jsonl'], { cwd });
  expect(JSON.parse(stdout).calls).toBe(30);
});

test('equal lines with no id are different calls', async () => {
  expect((await reportOn([logged('/a'), logged('/a')])).calls).toBe(2);
});
