// Needs `chromium` on the PATH.
import { execSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

/**
 * Gives the function that opens a page, an hour ahead of UTC in winter. The test fails if the page loads anything
 * outside `mayLoad`, or logs anything that `mayLog` does not match.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = execSync('command -v chromium || command -v chromium-browser').toString().trim();
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser.close());

  return async (url, { mayLoad = url.split('#')[0], mayLog, ...options } = {}) => {
    const page = await browser.newPage({
      ...{ viewport: { width: 1366, height: 768 }, timezoneId: 'Europe/Berlin' },
      ...{ deviceScaleFactor: process.env.SCREENSHOTS ? 1.5 : 1, ...options },
    });
    const problems = [];
    page.on('request', (request) => !request.url().startsWith(mayLoad) && problems.push(request.url()));
    page
      .on('console', (message) => mayLog?.test(message.text()) || problems.push(message.text()))
      .on('pageerror', (error) => problems.push(error.message));
    onTestFinished(() => page.close().then(() => expect(problems).toEqual([])));
    await page.goto(url);
    return page;
  };
}

/** The page is drawn a moment after the key or click. */
export const shown = (read) => expect.poll(read, { timeout: 20_000 });

/** The header's figures by their labels, as in `{ Calls: 1200, Failed: 3 }`. */
export async function figuresOf(page) {
  const texts = await page.locator('header :is(dt, dd)').allTextContents();
  const figures = {};
  for (let at = 0; at < texts.length; at += 2) figures[texts[at]] = Number(texts[at + 1].replaceAll(',', ''));
  return figures;
}
