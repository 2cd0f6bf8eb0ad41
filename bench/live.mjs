// What stays bounded under `run --live` through 1,000,000 real calls, with the page open. Needs Linux and Chromium.
import assert from 'node:assert/strict';
import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { chromium } from 'playwright-core';
import { printTable, progress } from './lib/figures.mjs';
import { folder, ROOT, startServer } from './lib/processes.mjs';

const MB = 2 ** 20;
const [CALLS, STEP] = [1_000_000, 250_000];

const app = (origins) => `
  import { withParent } from 'http-instrumentation'; import { CLIENTS, pathFor } from './bench/lib/clients.mjs';
  const send = CLIENTS.undici(${JSON.stringify(origins)}); let sent = 0;
  const job = async () => { for (let call = 0; call < 5; call++) await send(pathFor(sent++)); };
  for (let goal = ${STEP}, jobs = 0; goal <= ${CALLS}; goal += ${STEP}) {
    await Promise.all(Array.from({ length: 10 }, async () => { while (5 * jobs < goal) { jobs++; await withParent('job', job); } }));
    console.log(sent);
  }
  await new Promise((done) => process.stdin.on('end', done).resume());`;

export async function live() {
  const server = await startServer();
  const journals = join(folder, 'journals');
  mkdirSync(journals);
  const args = [
    join(ROOT, 'dist/cli.js'),
    'run',
    '--live',
    '--json',
    '--',
    process.execPath,
    '--input-type=module',
    '-e',
    app(server.origins),
  ];
  const command = spawn(process.execPath, args, { cwd: ROOT, env: { ...process.env, TMPDIR: journals } });
  const address = /http:\S+/.exec(await once(command.stderr, 'data'))[0];
  const report = command.stderr.toArray();
  const browser = await chromium.launch({ executablePath: execSync('command -v chromium').toString().trim() });
  const page = await browser.newPage();
  await page.goto(address);
  const devTools = await page.context().newCDPSession(page);

  const peak = { memory: 0, disk: 0 };
  const timer = setInterval(() => {
    const sizeOf = (name) => statSync(join(journals, name), { throwIfNoEntry: false })?.size ?? 0;
    peak.disk = Math.max(
      peak.disk,
      readdirSync(journals, { recursive: true }).reduce((sum, name) => sum + sizeOf(name), 0) / MB,
    );
    peak.memory = Math.max(
      peak.memory,
      /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${command.pid}/status`, 'utf8'))[1] / 1024,
    );
  }, 100);
  const rows = [];
  for await (const calls of createInterface(command.stdout)) {
    progress(`live: ${calls} calls`);
    await devTools.send('HeapProfiler.collectGarbage');
    rows.push([Number(calls), peak.memory, (await devTools.send('Runtime.getHeapUsage')).usedSize / MB, peak.disk]);
    Object.assign(peak, { memory: 0, disk: 0 });
    if (Number(calls) === CALLS) break;
  }
  clearInterval(timer);
  await browser.close();
  command.stdin.end();
  assert.equal(JSON.parse(Buffer.concat(await report)).calls, CALLS);
  await server.stop();
  progress('');
  const cells = rows.map(([calls, ...sizes]) => [
    calls.toLocaleString('en-US'),
    ...sizes.map((size) => size.toFixed(0)),
  ]);
  printTable(
    'run --live',
    ['Calls', "The command's peak resident MB", "The page's heap, MB", 'Peak MB of journals'],
    cells,
  );
  for (const column of [1, 2, 3])
    assert.ok(rows.at(-1)[column] < 1.5 * rows[1][column] + 20, 'something grew with the calls');
}
