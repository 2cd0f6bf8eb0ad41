// CPU time and peak memory of the `report` command for logs of growing size, beside only parsing each line.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeDayLog } from './lib/day-log.mjs';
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
const MOST_MEGABYTES = 256;

function measure(...args) {
  const probe = join(folder, 'probe.cjs');
  writeFileSync(probe, PROBE);
  const { stdout, stderr } = spawnSync(process.execPath, ['-r', probe, ...args], { maxBuffer: 2 ** 28 });
  return { stdout, ...JSON.parse(stderr) };
}

/** `check` gets the report, so that a fast wrong answer gives no figure. */
function rowFor(label, log, check) {
  progress(`report: ${label}`);
  const parsing = measure('-e', ONLY_PARSE, log);
  const { stdout, seconds, megabytes } = measure(join(ROOT, 'dist/cli.js'), 'report', '--json', log);
  const result = JSON.parse(stdout);
  check(result);
  assert.ok(megabytes <= MOST_MEGABYTES, `the report of ${label} took ${megabytes.toFixed(0)} MB`);
  return [
    label,
    result.calls.toLocaleString('en-US'),
    (statSync(log).size / 2 ** 20).toFixed(0),
    seconds.toFixed(1),
    (seconds / parsing.seconds).toFixed(1),
    megabytes.toFixed(0),
  ];
}

export function report() {
  const log = join(folder, 'day.jsonl');
  const rows = [2.4, 24].map((hours) => {
    const written = writeDayLog(log, hours);
    return rowFor(`${hours} hours with an incident`, log, ({ calls, incidents }) =>
      assert.deepEqual([calls, incidents.length], [written, 1]),
    );
  });
  rows.push(
    rowFor('callers, and most calls in findings', writeFindingsLog(folder, 60_000), ({ findings }) =>
      assert.equal(findings.length, 80),
    ),
  );
  progress('');
  printTable(
    'The report command',
    ['Log', 'Calls', 'MB', 'CPU seconds', 'Times only parsing', 'Peak resident MB'],
    rows,
  );
}
