// How `report` reads its files.
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { withLogs } from '../../../src/command/cli/log-files.ts';
import { folder } from '../../support/child.mjs';
import { logged, times, toLog } from '../../support/events.mjs';

const logOf = (count) => toLog(times(count, (at) => logged(`/a/${at}`, { at, more: 'é'.repeat(500) })));

const readFiles = (paths) => withLogs(paths, (logs) => logs.read(() => ({ addLine() {} })));

test.each([3, 60])('each of %i files gives all of its events', async (count) => {
  const contents = [logOf(200), gzipSync(logOf(200), { level: 0 }), ...times(count - 2, logOf)];
  const cwd = folder({ ...contents });
  const { events, gaps } = await readFiles(times(count, (name) => join(cwd, String(name))));
  expect(events).toEqual([200, 200, ...times(count - 2, (index) => index)]);
  expect(gaps).toEqual({ skippedLines: 0, unreadable: {}, droppedEvents: 0 });
});

test('an error names the file that it is in', async () => {
  const cwd = folder({ good: logOf(1), newer: toLog([logged('/a', { version: 3 })]) });
  const read = (name) => readFiles([join(cwd, 'good'), join(cwd, name)]);
  await expect(read('newer')).rejects.toThrow(/cannot read .*newer: its format version 3/);
  await expect(read('absent')).rejects.toThrow(/cannot read .*absent: ENOENT/);
});
