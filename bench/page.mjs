// The page of a day's log: its size, and how soon it answers in Chromium.
import assert from 'node:assert/strict';
import { execFileSync, execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { writeDayLog } from './lib/day-log.mjs';
import { median, printTable, progress } from './lib/figures.mjs';
import { folder, ROOT } from './lib/processes.mjs';

const ROUNDS = 5;

/** Runs in the page. It notes when each new count of calls has been painted, and when the last drag ended. */
function watch() {
  globalThis.painted = [];
  let last;
  addEventListener('pointerup', (event) => (globalThis.draggedAt = event.timeStamp), true);
  new MutationObserver(() => {
    const count = document.querySelector('canvas') && document.querySelector('header dd').textContent;
    if (!count || count === last) return;
    last = count;
    requestAnimationFrame(() => setTimeout(() => globalThis.painted.push(performance.now())));
  }).observe(document, { subtree: true, childList: true, characterData: true });
}

/** Gives the ms until the page shows, and from the end of a drag over most of the day until it has followed. */
async function visit(browser, file, calls) {
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  await page.addInitScript(watch);
  await page.goto(pathToFileURL(file).href);
  const usable = await (await page.waitForFunction(() => globalThis.painted[0])).jsonValue();
  assert.equal(await page.locator('header dd').first().textContent(), calls.toLocaleString('en-US'));
  const { x, y, width } = await page.getByRole('slider').boundingBox();
  await page.mouse.move(x + 0.05 * width, y + 40);
  await page.mouse.down();
  await page.mouse.move(x + 0.95 * width, y + 40, { steps: 5 });
  await page.mouse.up();
  const drag = await (await page.waitForFunction(() => globalThis.painted[1] - globalThis.draggedAt)).jsonValue();
  await page.close();
  return { usable, drag };
}

export async function page() {
  const [log, file] = [join(folder, 'day.jsonl'), join(folder, 'day.html')];
  progress("page: writing a day's log");
  const calls = writeDayLog(log, 24);
  progress('page: making the page');
  execFileSync(process.execPath, [join(ROOT, 'dist/cli.js'), 'report', log, '--html', file]);
  // A server has no GPU, and imitating one would be measured too.
  const executablePath = execSync('command -v chromium').toString().trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  const visits = [];
  try {
    while (visits.length < ROUNDS) visits.push(await visit(browser, file, calls));
  } finally {
    await browser.close();
  }
  progress('');
  const megabytes = statSync(file).size / 1e6;
  const [usable, drag] = ['usable', 'drag'].map((name) => median(visits.map((each) => each[name])));
  printTable(
    `The page of a day's log, as the median of ${ROUNDS} visits`,
    ['Calls', 'File, MB', 'Usable after, ms', 'A drag is followed after, ms'],
    [[calls.toLocaleString('en-US'), megabytes.toFixed(1), usable.toFixed(0), drag.toFixed(0)]],
  );
  assert.ok(megabytes < 10, 'the file has 10 MB or more');
  assert.ok(usable < 2000, 'the page took 2 s or more to show');
  assert.ok(drag < 200, 'the page took 200 ms or more to follow a drag');
}
