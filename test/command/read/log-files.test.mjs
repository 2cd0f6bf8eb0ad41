// How `report` reads its files: together, or one by one when they are many.
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readLogs } from '../../../src/command/cli/log-files.ts';
import { ReportBuilder } from '../../../src/command/report.ts';
import { folder } from '../../support/child.mjs';
import { logged, times, toLog } from '../../support/events.mjs';

const logOf = (count) => toLog(times(count, (at) => logged(`/a/${at}`, { at, more: 'é'.repeat(500) })));

test.each([3, 17])('each of %i files gives all of its events', async (count) => {
  const contents = [logOf(200), gzipSync(logOf(200), { level: 0 }), ...times(count - 2, logOf)];
  const cwd = folder({ ...contents });
  const builder = new ReportBuilder();
  const events = await readLogs(
    builder,
    times(count, (name) => join(cwd, String(name))),
  );
  expect(events).toEqual([200, 200, ...times(count - 2, (index) => index)]);
  expect(builder.gaps).toEqual({ skippedLines: 0, unreadable: {}, droppedEvents: 0 });
});

test('an error names the file that it is in', async () => {
  const cwd = folder({ good: logOf(1), newer: toLog([logged('/a', { version: 2 })]) });
  const read = (name) => readLogs(new ReportBuilder(), [join(cwd, 'good'), join(cwd, name)]);
  await expect(read('newer')).rejects.toThrow(/cannot read .*newer: its format version 2/);
  await expect(read('absent')).rejects.toThrow(/cannot read .*absent: ENOENT/);
});
