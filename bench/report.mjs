// CPU time and peak memory of the `report` command for logs of growing size, beside only parsing each line.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { logged, times, toLog } from '../test/support/events.mjs';
import { pathFor } from './lib/clients.mjs';
import { printTable, progress } from './lib/figures.mjs';
import { writeFindingsLog } from './lib/findings-log.mjs';
import { folder, ROOT } from './lib/processes.mjs';

/** Memory is sampled, because the kernel's own peak starts from that of the parent process. */
const PROBE = `
  let peak = 0;
  const sample = () => (peak = Math.max(peak, process.memoryUsage.rss() / 2 ** 20));
  // The command reads without a turn of the event loop, so a timer would not fire.
  const fs = require('node:fs');
  const { readSync } = fs;
  fs.readSync = (...args) => (sample(), readSync(...args));
  process.on('exit', () => {
    const { user, system } = process.cpuUsage();
    console.error(JSON.stringify({ megabytes: sample(), seconds: (user + system) / 1e6 }));
  });`;
const ONLY_PARSE = `require('node:readline')
  .createInterface({ input: require('node:fs').createReadStream(process.argv[1]) })
  .on('line', (line) => JSON.parse(line));`;
const BATCH = 10_000;
const CALLS_PER_PARENT = 5;
const parentOf = (index) => ({
  id: `p-${Math.floor(index / CALLS_PER_PARENT)}`,
  name: `GET /page${Math.floor(index / CALLS_PER_PARENT) % 40}/:id`,
});

/** Every URL differs; 300 services, one call in 50 to a route that never comes again, and a closing line for each parent. */
function linesFor(index) {
  const call = logged(`https://api${index % 300}.test${pathFor(index)}`, {
    at: index,
    duration: 1 + (index % 977),
    status: index % 97 ? 200 : 503,
  });
  const own = {
    id: `c-${index}`,
    parent: parentOf(index),
    pid: index % 4,
    ...(index % 50 === 0 && { route: `/slug-${index}` }),
  };
  const closing = {
    event: 'request.http.parent',
    version: 1,
    ...own.parent,
    startTime: call.startTime - 5,
    duration: 1000,
    waited: 900,
  };
  return [{ ...call, ...own }, ...(index % CALLS_PER_PARENT === CALLS_PER_PARENT - 1 ? [closing] : [])];
}

export function report() {
  const [log, probe] = [join(folder, 'large.jsonl'), join(folder, 'probe.cjs')];
  writeFileSync(probe, PROBE);
  const measure = (...args) => {
    const { stdout, stderr } = spawnSync(process.execPath, ['-r', probe, ...args], { maxBuffer: 2 ** 28 });
    return { stdout, ...JSON.parse(stderr) };
  };
  const rows = [];
  let written = 0;
  for (const size of [250_000, 500_000, 1_000_000]) {
    progress(`report: ${size} events`);
    for (; written < size; written += BATCH)
      appendFileSync(log, toLog(times(BATCH, (index) => linesFor(written + index)).flat()));
    const parsing = measure('-e', ONLY_PARSE, log);
    const { stdout, seconds, megabytes } = measure(join(ROOT, 'dist/cli.js'), 'report', '--json', log);
    const { calls, parents } = JSON.parse(stdout);
    assert.deepEqual([calls, parents.reduce((sum, { count }) => sum + count, 0)], [size, size / CALLS_PER_PARENT]);
    rows.push([
      `${size.toLocaleString('en-US')} in ${(size / CALLS_PER_PARENT).toLocaleString('en-US')} parents`,
      (statSync(log).size / 2 ** 20).toFixed(0),
      seconds.toFixed(1),
      (seconds / parsing.seconds).toFixed(1),
      megabytes.toFixed(0),
    ]);
  }
  progress('report: a log with callers and findings');
  const faulty = writeFindingsLog(folder, 60_000);
  const parsing = measure('-e', ONLY_PARSE, faulty);
  const { stdout, seconds, megabytes } = measure(join(ROOT, 'dist/cli.js'), 'report', '--json', faulty);
  const { calls, findings } = JSON.parse(stdout);
  assert.equal(findings.length, 80);
  rows.push([
    `${calls.toLocaleString('en-US')} with callers, most in findings`,
    (statSync(faulty).size / 2 ** 20).toFixed(0),
    seconds.toFixed(1),
    (seconds / parsing.seconds).toFixed(1),
    megabytes.toFixed(0),
  ]);
  progress('');
  printTable(
    'The report command',
    ['Events', 'Log, MB', 'CPU seconds', 'Times only parsing', 'Peak resident MB'],
    rows,
  );
  assert.ok(
    rows.every((row) => Number(row[4]) < 200),
    'the report took 200 MB or more',
  );
}
