// The variables may be read only for a small share of the time.
import { afterEach, expect, test, vi } from 'vitest';
import { resolveTarget } from '../../src/agent/describe/destination.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { lookForNewSecrets, resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';

const clock = vi.hoisted(() => ({ time: 0, step: 0 }));
vi.mock('../../src/shared/clock.ts', () => ({ now: () => (clock.time += clock.step) }));
afterEach(() => vi.unstubAllEnvs());

const SECRET = 'plain-words-from-dotenv';

test.each([
  ['uri', 'https://api.test/a/REDACTED'],
  ['route', '/a/:id'],
])('a call that started when that share was used up looks again for its %s', (field, expected) => {
  const settings = compileSettings({});
  const start = (path) => resolveTarget({ method: 'GET', origin: 'https://api.test', path }, settings);
  resetOwnSecrets([]);
  start('/');
  clock.step = 100;
  lookForNewSecrets(SECRET);
  clock.step = 0;

  vi.stubEnv('LATE_TOKEN', SECRET);
  const destination = start(`/a/${SECRET}`);
  expect(lookForNewSecrets(SECRET)).toBe(false);
  clock.time += 60_000;
  expect(destination[field]).toBe(expected);
});
