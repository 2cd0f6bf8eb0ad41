// What the tests of findings add to events that are made by hand: a parent, and source for their callers.
import { mkdtempSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { reportOn } from './events.mjs';

const sources = mkdtempSync(join(tmpdir(), 'sources-'));
afterAll(() => rmSync(sources, { recursive: true }));

/** The report of one job's calls. An event that names its own parent or test keeps that, even `undefined`. */
export function reportOnJob(events) {
  const job = ({ pid, instance }) => ({ parent: { id: `job ${pid} ${instance}`, name: 'job' } });
  return reportOn(events.map((event) => ('parent' in event || 'test' in event ? event : { ...job(event), ...event })));
}

/** A file that is older than any call. */
export function sourceFile(source, name = 'app.js') {
  const file = join(mkdtempSync(join(sources, 'app-')), name);
  writeFileSync(file, source);
  utimesSync(file, 1e9, 1e9);
  return file;
}

/** Gives the caller whose frames are the lines that end in these marks, such as `// 1`. */
export function callersIn(source, name) {
  const file = sourceFile(source, name);
  const lineOf = (mark) => source.split('\n').findIndex((text) => text.endsWith(`// ${mark}`)) + 1;
  return (...marks) => {
    const frames = marks.map((mark) => ({ file, line: lineOf(mark) })).filter(({ line }) => line > 0);
    return { ...frames[0], frames };
  };
}

/** A caller in a loop that retries whatever has gone wrong. */
export const inRetryLoop = (more) => ({
  caller: { ...callersIn('for (;;) try {\n  if ((await send()).ok) break; // 1\n} catch {}')(1), ...more },
});
