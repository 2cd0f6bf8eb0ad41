// `run --live` in Chromium. With SCREENSHOTS=folder, it also saves the picture for the docs.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { until, useServers } from '../support/agent.mjs';
import { CLI } from '../support/apps.mjs';
import { figuresOf, shown, useBrowser } from '../support/browser.mjs';
import { folder, ROOT, start } from '../support/child.mjs';
import { freePort } from '../support/server.mjs';

const servers = useServers();
const openPage = useBrowser();

async function live(...command) {
  const { child, output, done } = start(process.execPath, [CLI, 'run', '--live', '--', ...command], {
    timeout: 110_000,
    detached: true,
  });
  /** As Ctrl-C in a terminal, which goes to the whole group. */
  const interrupt = () => process.kill(-child.pid, 'SIGINT') && done;
  onTestFinished(() => child.exitCode === null && child.signalCode === null && interrupt());
  const address = await until(() => /http:\S+/.exec(output.stderr)[0]);
  async function openTab(options) {
    const page = await openPage(address, { mayLoad: new URL(address).origin, ...options });
    const textOf = (selector) => async () => (await page.locator(selector).allInnerTexts()).join('\n');
    await shown(textOf('.state')).toBe('Live');
    return {
      ...{ page, textOf, list: page.getByRole('listbox'), count: textOf('[role=status]') },
      click: (name) => page.getByRole('button', { name, exact: true }).click(),
    };
  }
  return { openTab, interrupt, done };
}

/** A service whose /work/N makes N calls. It is started again once. */
async function service() {
  const port = await freePort();
  const home = folder({
    'app.cjs': `const get = async (path) => (await fetch('${servers.http}' + path)).text();
    require('node:http').createServer(async ({ url }, response) => {
      const [, name, count] = url.split('/');
      if (name === 'die') process.kill(process.pid, 'SIGKILL');
      if (name === 'hang' || name === 'drip') get(url);
      for (let id = 0; id < count; id++) await get('/items/' + (100 + id));
      response.end();
    }).listen(${port}, '127.0.0.1');`,
  });
  const app = `"${process.execPath}" ${join(home, 'app.cjs')}`;
  const run = await live('sh', '-c', `${app}; exec ${app}`);
  const ask = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  await until(() => ask('/'));
  return { ...run, ask };
}

function countsIn(terminal) {
  const [Calls, Requests, Failed] = /(\d+) calls, (\d+) requests, (\d+) failed/.exec(terminal).slice(1).map(Number);
  return { Calls, Requests, Failed, 'In flight': 0 };
}

test('fills as the app works, across a restart, and keeps what each tab has chosen', { timeout: 120_000 }, async () => {
  const { openTab, ask, interrupt } = await service();
  const [{ page, list, count, textOf, click }, other] = [await openTab(), await openTab()];

  await ask('/drip');
  await shown(textOf('.list')).toMatch(/GET \/drip.*download.*\/drip/s);
  await ask('/die').catch(() => {});
  await list.getByRole('option', { name: /unfinished.*got 200/ }).click();
  await shown(textOf('.details')).toMatch(/got 200.*wait \d/s);
  await until(() => ask('/'));

  await click('Pause');
  await ask('/work/40');
  await shown(other.count).toBe('41 calls');
  expect(await count()).toBe('1 call');
  await click('Resume');
  await shown(textOf('.findings')).toMatch(/many times.* ×40/);
  expect(await textOf('.findings')()).not.toContain('no response');

  await page.getByRole('searchbox').fill('items');
  await list.getByRole('option', { name: /items\/105/ }).click();
  const placeOfSelected = async () => (await list.getByRole('option', { selected: true }).boundingBox()).y;
  const place = await placeOfSelected();
  await ask('/work/30');
  await shown(count).toBe('70 calls');
  expect(await textOf('[aria-selected=true]')()).toContain('items/105');
  expect(await placeOfSelected()).toBe(place);

  await click('Clear');
  await shown(count).toBe('0 calls');
  expect(await textOf('.details')()).toBe('');
  await other.page.locator('.findings li:has-text("many times")').click();
  await shown(other.count).toBe('40 calls');

  await ask('/hang');
  await shown(() => figuresOf(other.page)).toMatchObject({ 'In flight': 1 });
  await other.click('1 pending call');
  await shown(other.textOf('.list')).toContain('/hang');
  expect(await other.textOf('.list')()).not.toContain('items');
  await other.click('1 pending call');
  await other.click('Pause');
  const terminal = countsIn((await interrupt()).stderr);
  expect(terminal).toMatchObject({ Calls: 72, Failed: 2 });
  await shown(other.textOf('.state')).toBe('The command has ended');
  expect(await figuresOf(other.page)).toMatchObject(terminal);
});

test('follows a retry to its end, outlasts a lost connection, and ends with the counts of the terminal', async () => {
  const port = await freePort();
  const { openTab, done } = await live(
    ...[process.execPath, '--input-type=module', '-e'],
    `import { once } from 'node:events'; import http from 'node:http'; import got from 'got';
    const server = http.createServer().listen(${port}, '127.0.0.1');
    const next = async () => (await once(server, 'request'))[1];
    const call = got('http://127.0.0.1:${port}/flaky', { retry: { backoffLimit: 1, noise: 0 } });
    (await next()).writeHead(503).end();
    const retry = await next();
    (await next()).end(), retry.end(), await call;
    (await next()).end();
    for (let id = 0; id < 12; id++) await (await fetch('${servers.http}/status/' + (id % 4 ? 200 : 500))).text();
    process.exit();`,
  );
  const { page, list, textOf } = await openTab({ mayLog: /Failed to load resource/ });
  const goOn = () => fetch(`http://127.0.0.1:${port}/`);

  await list.locator('.row:has(.pending)').click();
  await shown(textOf('.details')).toContain('in flight');
  await goOn();
  await shown(textOf('.details')).toMatch(/^200.*503.*200/s);

  let refused = 0;
  await page.route(/updates/, (route) => (++refused > 4 ? route.continue() : route.abort()));
  await page.reload();
  await shown(textOf('.state')).toContain('No connection');
  await shown(textOf('.state')).toBe('Live');

  await goOn();
  const terminal = countsIn((await done).stderr);
  expect(terminal).toMatchObject({ Calls: 13, Requests: 14, Failed: 3 });
  await shown(textOf('.state')).toBe('The command has ended');
  expect(await figuresOf(page)).toMatchObject(terminal);
});

test('shows the example shop', async () => {
  const { openTab } = await live(process.execPath, join(ROOT, 'examples/shop/server.mjs'), '100');
  const { page } = await openTab();
  await shown(() => page.locator('.findings li').count()).toBe(3);
  if (!process.env.SCREENSHOTS) return;
  // The page is paused at a moment that has a call in flight and one that has ended in view.
  await page.waitForFunction(() => {
    const isGood = document.querySelector('.list .pending') && document.querySelector('.list .thread');
    if (isGood) document.querySelector('.controls button').click();
    return isGood;
  });
  await page.setViewportSize({ width: 1366, height: 980 });
  await page.locator('.list .row:has(.thread)').first().click();
  await page.evaluate(() => scrollTo(0, 0));
  await page.screenshot({ path: join(process.env.SCREENSHOTS, 'live.png') });
});
