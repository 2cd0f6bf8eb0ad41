import { expect, test } from 'vitest';
import { resolveUrl } from '../../src/describe/destination.ts';
import { compileSettings } from '../../src/describe/settings.ts';

const settings = compileSettings({});
const { sanitizer } = settings;
const ORIGIN = 'https://api.test';

// A pattern that is quadratic would need minutes for each of these, and so meet the test's timeout.
const UNITS = [
  'a',
  '1',
  '/',
  '&',
  '=',
  '%',
  '%25',
  'a=',
  'a:',
  '//',
  '@',
  '_',
  'eyJ_',
  'eyJa.',
  'token=',
  'token ',
  'http://',
  '"',
  'Bearer ',
  'pi_',
  '/services/T1',
];

test.each(UNITS)('a megabyte of %j is cut', { timeout: 90_000 }, (unit) => {
  const text = unit.repeat(2 ** 20 / unit.length);
  for (const raw of [`/${text}`, `/?${text}`, `/?a=${text}`, `/?${text}=1`]) {
    const { uri, url, route } = resolveUrl('GET', ORIGIN + raw, settings);
    expect(Math.max(uri.length, url.length, route.length)).toBeLessThanOrEqual(16_384);
  }
  expect(resolveUrl('GET', text, settings).uri.length).toBeLessThanOrEqual(16_384);
  expect(sanitizer.text(text).length).toBeLessThanOrEqual(2048);
});
