// Needs `chromium` on the PATH. With SCREENSHOTS=folder, it also saves the pictures for the docs.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { record } from '../../examples/incident/record.mjs';
import { figuresOf, shown, useBrowser } from '../support/browser.mjs';
import { folder, node, PRELOAD, run } from '../support/child.mjs';
import { logged, times, toLog } from '../support/events.mjs';
import { shopLog } from '../support/shop-log.mjs';

const openPage = useBrowser();

async function open([command, ...args], { input, ...options } = {}) {
  const file = join(folder(), 'report.html');
  await node(['dist/cli.js', command, '--html', file, ...args], { input });
  const page = await openPage(pathToFileURL(file).href, options);
  return {
    page,
    filter: page.getByRole('searchbox'),
    count: () => page.getByRole('status').textContent(),
    details: () => page.locator('.details').innerText(),
    paths: () => page.locator('.list .path').allTextContents(),
    figures: () => figuresOf(page),
  };
}

const openLog = (events, options) => open(['report'], { input: toLog(events), ...options });
const fileOf = (events) => join(folder({ 'shop.jsonl': toLog(events) }), 'shop.jsonl');

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** `from` and `to` are shares of the charts' width. */
async function drag(page, from, to) {
  const { x, y, width } = await page.getByRole('slider').boundingBox();
  await page.mouse.move(x + from * width, y + 40);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + 40);
  await page.mouse.up();
}

const viewOf = (page) => Object.fromEntries(new URLSearchParams(new URL(page.url()).hash.slice(1)));

const EXAMPLE = ['run', '--', process.execPath, 'examples/troubled-app.mjs'];

test.each([
  ['light', 'rgb(245, 246, 248)'],
  ['dark', 'rgb(15, 19, 24)'],
])('shows findings, routes and attempts in %s', async (colorScheme, background) => {
  const { page, details } = await open(EXAMPLE, { colorScheme });
  expect(await page.locator('.findings h3').allTextContents()).toEqual([
    'Secret sent over plain http',
    'Retried with no idempotency key',
    expect.stringMatching(/^One route called many times.* ×10$/),
  ]);
  expect(await page.locator('.routes tbody tr').first().innerText()).toContain('/coupons/:id');
  await page.getByRole('option', { name: /shipments/ }).click();
  await shown(details).toMatch(/503.*new connection.*tls \d.*200.*retry/s);
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(background);
});

test("a service's finding leads to the guilty request, and clicks add to what was typed", async () => {
  const { page, filter, count, details } = await open(['run', '--', process.execPath, 'examples/shop/server.mjs', '6']);
  const parents = () => page.locator('.list .parent .request').allTextContents();
  await page.getByRole('button', { name: /^\d findings$/ }).click();
  await shown(() => page.evaluate(() => scrollY)).toBeGreaterThan(0);
  await page.locator('.findings li:has-text("many times")').click();
  await shown(count).toBe('10 calls');
  expect(await parents()).toEqual(['GET /orders/:id10 of 11 calls']);
  await page.getByRole('button', { name: "Show this parent's other calls" }).click();
  await shown(parents).toEqual(['GET /orders/:id11 calls']);

  await filter.fill('-health');
  await page.locator('.parents tr:has-text(":sku")').click();
  await shown(count).toBe('40 calls');
  await page.locator('.routes tr:has-text("/rates") .name').click();
  await shown(count).toBe('20 calls');
  expect(await filter.inputValue()).toMatch(/^-health parent:"GET \/products\/:sku" service:\S+ route:"GET \/rates"$/);
  await shown(details).toMatch(/GET \/products\/:sku.*1 of 2 calls/s);
  await page.getByRole('listbox').press('ArrowDown');
  await shown(details).toMatch(/request id req_\d+.*sunset on 2027-06-30/);
});

test('of a large log, the counts are exact and each leads to calls', { timeout: 120_000 }, async () => {
  const events = shopLog({ minutes: 60, everyMs: 300, outage: [50, 55] });
  const calls = events.filter(({ attempts }) => attempts);
  const countsOf = (some) => ({ Calls: some.length, Failed: some.filter(({ status }) => status >= 400).length });
  const { page, filter, count, figures, details } = await open(['report', fileOf(events)]);
  const rows = page.locator('.list .child');
  const chosen = () => {
    const [from, to] = [viewOf(page).since, viewOf(page).until].map(Date.parse);
    return calls.filter(({ startTime }) => startTime >= from && startTime < to);
  };
  expect(await figures()).toMatchObject({ ...countsOf(calls), Incidents: 1 });
  expect(await count()).toMatch(/^[\d,]+ of 18,000 calls$/);
  await page.getByRole('listbox').press('End');
  await shown(details).toContain('/pay/11999');
  expect(await page.locator('*').count()).toBeLessThan(1000);

  const links = page.locator('header .bad [aria-pressed], td .count-link, td.statuses button');
  expect(await links.count()).toBe(11);
  for (const link of await links.all()) {
    await link.click();
    await shown(count).not.toContain('18,000');
    expect(await rows.count()).toBeGreaterThan(0);
    await page.goBack();
    await shown(count).toContain('18,000');
  }

  await page.locator('.incidents li').click();
  await shown(() => filter.inputValue()).toBe('service:rates.test');
  const hurt = chosen().filter(({ service }) => service === 'rates.test');
  expect(hurt.filter(({ status }) => status === 503)).toEqual(calls.filter(({ status }) => status === 503));
  expect(await figures()).toMatchObject(countsOf(hurt));
  expect(await page.locator('.parents tbody .name').allTextContents()).toHaveLength(2);
  expect(await page.locator('.parents tr:has-text("checkout")').textContent()).toContain('502');

  await page.locator('.incidents li').click();
  await drag(page, 0.25, 0.5);
  await shown(() => viewOf(page).since).toMatch(/^2026-01-01T00:1[45]/);
  expect(await figures()).toMatchObject(countsOf(chosen()));
  const command = (await page.locator('.sample .command').textContent()).replace(/^\S+/, '"$0" dist/cli.js');
  const { stdout } = await run('sh', ['-c', `${command} --limit 9999 --json`, process.execPath]);
  expect(JSON.parse(stdout).calls).toHaveLength(chosen().length);
  await press(page, 'Escape');
  await shown(count).toContain('18,000');
  await press(page, 'PageDown', 'Shift+ArrowRight', 'Enter');
  await shown(() => viewOf(page)).toEqual({ since: '2026-01-01T00:03:20Z', until: '2026-01-01T00:04:00Z' });
  expect(await figures()).toMatchObject(countsOf(chosen()));

  await page.getByRole('button', { name: 'Whole log', exact: true }).click();
  await filter.fill('rates');
  await shown(() => page.locator('.caution').textContent()).toMatch(
    /only search the [\d,]+ examples.* calls \S+ --where/,
  );
  expect(await figures()).not.toHaveProperty('Calls');
  await page.getByRole('button', { name: 'Count service:*rates* in the whole log.' }).click();
  await shown(figures).toMatchObject({ Calls: 6000 });
});

test('the address restores the view after Back, a reload and in a copy', async () => {
  const { page, filter, details } = await openLog(shopLog({ minutes: 5, everyMs: 1000 }));
  const seenIn = async (each) => [
    await each.getByRole('searchbox').inputValue(),
    ...(await each.locator('header, .chip, .routes, .details').allInnerTexts()),
  ];
  const services = () => page.locator('.routes td.service').allTextContents();
  expect(await page.locator('header p').textContent()).toBe('2026-01-01 01:00 to 01:05 GMT+1');
  await page.getByRole('button', { name: 'UTC' }).click();
  await shown(() => page.locator('header p').textContent()).toBe('2026-01-01 00:00 to 00:05 UTC');
  await filter.fill('-"a&b=#%+" status:2xx');
  await page.locator('.routes').getByRole('button', { name: 'Service', exact: true }).click();
  await shown(services).toEqual(['pay.test', 'rates.test', 'users.test']);
  await drag(page, 0.5, 0.8);
  await shown(() => page.locator('.chip').textContent()).toMatch(/^00:02:\d\d to 00:04:\d\d UTC/);
  const before = await seenIn(page);
  await page.locator('.list .child:has-text("pay.test")').first().click();
  await shown(details).toContain('pay.test/pay/');
  const after = await seenIn(page);

  const copy = await openPage(page.url(), { timezoneId: 'Asia/Tokyo' });
  await shown(() => seenIn(copy)).toEqual(after);
  await page.reload();
  await shown(() => seenIn(page)).toEqual(after);
  await page.goBack();
  await shown(() => seenIn(page)).toEqual(before);
});

test('filters and moves by keyboard alone, also after a clicked row has scrolled out', async () => {
  const events = times(100, (at) => logged(`${at % 2 ? 'https://other.test' : ''}/items/${at}`, { at }));
  const { page, count, details } = await openLog(events);
  await press(page, '/');
  await page.keyboard.type('API.test');
  await shown(count).toBe('50 calls');
  await press(page, 'Tab', 'End');
  await shown(() => page.getByRole('listbox').innerText()).toContain('No call matches');
  const [head, list] = await Promise.all(['.head', '.list'].map((part) => page.locator(part).boundingBox()));
  expect(list).toMatchObject({ x: head.x, y: head.y + head.height, width: head.width });
  await press(page, 'ArrowUp');
  await shown(count).toBe('50 calls');
  await page.getByRole('listbox').getByRole('option').first().click();
  await press(page, 'End');
  await shown(details).toContain('/items/98');
  await press(page, 'ArrowUp');
  await shown(details).toContain('/items/96');
});

const attempt = (at, fields) => logged('/flaky', { at, ...fields }).attempts[0];
const RESET = {
  status: undefined,
  outcome: 'failed',
  error: { name: 'Error', code: 'ECONNRESET', message: 'hang up' },
};
const MIXED = [
  logged('/health', { attempt: { requestId: 'req_8Zq' } }),
  logged('/orders/1', { at: 20, status: 422 }),
  logged('/orders/422', { at: 40, mocked: true }),
  logged('/down', { at: 60, status: undefined, outcome: 'unfinished' }),
  logged('/flaky', { at: 80, duration: 30, attempts: [attempt(80, RESET), attempt(100, { reason: 'retry' })] }),
];

test('the header, the menu and the filter mean the same by a failure', async () => {
  const { page, filter, paths } = await openLog(MIXED);
  expect(await page.locator('.routes tr:has-text("/flaky")').textContent()).toContain('200after ECONNRESET');
  expect(await page.locator('.list .row:has-text("mocked") .path').allTextContents()).toEqual(['/orders/422']);

  const failed = ['/orders/1', '/down'];
  const click = (name) => () => page.getByRole('button', { name }).click();
  const type = (text) => () => filter.fill(text);
  for (const [act, wanted] of [
    [click('2 failed calls'), failed],
    [() => page.getByLabel('Filter by outcome').selectOption('Failed'), failed],
    [type('status:failed'), failed],
    [click('3 failed attempts'), [...failed, '/flaky']],
    [() => page.locator('.routes tr:has-text("/orders") .count-link').first().click(), ['/orders/1']],
    [type('failed'), failed],
    [type('unfinished'), ['/down']],
    [type('req_8zq'), ['/health']],
    [type('"hang up"'), ['/flaky']],
    [type('status:422'), ['/orders/1']],
    [type('-health -status:200'), failed],
    [type('orders -mocked -'), ['/orders/1']],
  ]) {
    await filter.fill('');
    await shown(paths).toHaveLength(MIXED.length);
    await act();
    await shown(paths).toEqual(wanted);
  }
  await filter.fill('servce:api');
  await shown(() => page.getByRole('alert').textContent()).toContain('did you mean "service"');
});

test.each([
  ['parents', (index) => ({ parent: { id: `p${index}`, name: 'GET /' } })],
  ['calls of one parent', () => ({ parent: { id: 'p', name: 'job' } })],
  ['calls with no parent', () => ({})],
])('bars of 10 ms stay wide when %s are a minute apart', async (_, fieldsOf) => {
  const events = times(5, (index) => logged(`/items/${index}`, { at: index * 60_000, ...fieldsOf(index) }));
  const { page } = await openLog(events);
  const widths = await page.locator('.list .bar').evaluateAll((bars) => bars.map((bar) => bar.offsetWidth));
  expect(widths.map((width) => width > 25)).toEqual([true, true, true, true, true]);
});

test.each([
  [1366, 650],
  [390, 700],
])('at %i by %i, long names cut nothing off, and a picked call shows its details', async (width, height) => {
  const host = 'https://a-service-with-a-long-name.eu-central-1.internal.example.test';
  const caller = { file: 'src/orders/items.js', line: 14 };
  const events = [
    ...times(40, (index) => logged(`${host}/orders/${index}/items`, { at: index * 20, caller })),
    logged(`http://127.0.0.1:4001/${'a-long-segment/'.repeat(12)}`, { at: 30, caller, ...RESET }),
    logged('http://127.0.0.1:4001/', { at: 35, status: undefined, outcome: 'unfinished' }),
  ];
  const { page, details } = await openLog(events, { viewport: { width, height } });
  const isCut = (selector) =>
    page.locator(selector).evaluateAll((all) => all.some((each) => each.scrollWidth > each.clientWidth));
  const row = page.getByRole('listbox').getByRole('option').nth(1);
  await row.evaluate((element) => element.scrollIntoView({ block: 'end' }));
  await row.click();
  await shown(details).toContain('/orders/1/items');
  await shown(() => page.locator('.details li').evaluate((li) => li.getBoundingClientRect().bottom)).toBeLessThan(
    height,
  );
  expect(await row.innerText()).toContain('01:00:00.020');
  for (const selector of [
    ...['html', '.scrolls', '.row .start', '.row .status', '.row .badge'],
    ...['[aria-selected=true] .path', '.row .service:has-text("127.0.0.1")'],
  ])
    expect(await isCut(selector), selector).toBe(false);
});

test('markup in a log or in the address stays text', async () => {
  const text = '</script><img src=x onerror=alert(1)><!--';
  const fields = {
    ...{ client: text, service: text, route: text, uri: text, parent: { id: text, name: text } },
    ...{ error: { name: text, message: text }, caller: { file: text, line: 1 } },
  };
  const { page, filter, details } = await openLog(times(3, (index) => logged('/a', { at: index * 20, ...fields })));
  const textOf = (selector) => () => page.locator(selector).innerText();
  for (const part of [details, ...['.findings', '.routes', '.parents'].map(textOf)]) await shown(part).toContain(text);
  await page.locator('.routes td.service button').click();
  await page.reload();
  await shown(() => filter.inputValue()).toBe(`service:"${text}"`);
  expect(await figuresOf(page)).toMatchObject({ Calls: 3 });

  const keys = ['since', 'until', 'finding', 'run', 'selected', 'zone', 'routes', 'side'];
  const view = new URLSearchParams([['where', `status:"${text}"`], ...keys.map((key) => [key, text])]);
  await page.goto(`${page.url().split('#')[0]}#${view}`);
  await shown(() => page.getByRole('alert').textContent()).toContain(text);
  expect(await page.locator('img').count()).toBe(0);
});

test('of a sampled log, a filter counts the calls and parents that were not written', async () => {
  const log = join(folder(), 'sampled.jsonl');
  const variables = Object.entries({ LOG: 'json', LOG_FILE: log, LOG_SAMPLE: '0.000001', PARENTS: 'on' });
  const env = Object.fromEntries(variables.map(([name, value]) => [`HTTP_INSTRUMENTATION_${name}`, value]));
  await node([...PRELOAD, 'examples/shop/server.mjs', '6'], { env });
  const { page, filter, count } = await open(['report', log]);
  await filter.fill('route:/rates');
  await shown(count).toMatch(/^\d+ of 20 calls$/);
  expect(await page.locator('.parents [data-head=Runs]').allTextContents()).toEqual(['≈20']);
  expect(await page.locator('.sample').textContent()).toContain('that the sampled log has');
});

test('a change of a comparison leads to its calls, on either side', async () => {
  const logs = [undefined, [0, 10]].map((outage) => fileOf(shopLog({ minutes: 10, everyMs: 1000, outage })));
  const { page, filter, figures } = await open(['compare', ...logs]);
  await page.locator('.changes li:has-text("rates.test") h3 button').first().click();
  await shown(() => filter.inputValue()).toContain('service:rates.test');
  expect(await figures()).toMatchObject({ Calls: 300, Failed: 200 });
  await page.getByRole('button', { name: 'Before', exact: true }).click();
  await shown(figures).toMatchObject({ Calls: 300, Failed: 0 });
});

test.runIf(process.env.SCREENSHOTS)('saves the pictures of the example incident', { timeout: 180_000 }, async () => {
  const log = join(folder(), 'shop.jsonl');
  await record(log);
  for (const colorScheme of ['light', 'dark']) {
    const { page, figures } = await open(['report', log], { colorScheme, timezoneId: 'UTC' });
    expect((await figures()).Incidents).toBeGreaterThan(0);
    await page.setViewportSize({ width: 1366, height: 472 });
    await page.getByRole('listbox').press('ArrowDown');
    await page.getByRole('heading', { level: 1 }).click();
    await page.evaluate(() => scrollTo(0, 0));
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `report-${colorScheme}.png`), fullPage: true });
  }
});
