// Needs `chromium` on the PATH.
import { execSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

/** Gives the function that opens a page. The test fails if the page loads anything outside `mayLoad`, or logs an error. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = execSync('command -v chromium || command -v chromium-browser').toString().trim();
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser.close());

  return async (url, { colorScheme = 'light', mayLoad = url } = {}) => {
    const page = await browser.newPage({ colorScheme, viewport: { width: 1240, height: 900 }, deviceScaleFactor: 1.5 });
    const problems = [];
    page.on('request', (request) => !request.url().startsWith(mayLoad) && problems.push(request.url()));
    page
      .on('console', (message) => problems.push(message.text()))
      .on('pageerror', (error) => problems.push(error.message));
    onTestFinished(() => page.close().then(() => expect(problems).toEqual([])));
    await page.goto(url);
    return page;
  };
}
