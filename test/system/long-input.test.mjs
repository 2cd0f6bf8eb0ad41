// No input is too large: with every option on, the cost of sanitizing stops growing at the limit.
import { afterAll, expect, test } from 'vitest';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { secretsOf } from '../../src/sanitize/environment/variables.ts';

const settings = compileSettings({
  routesOnly: true,
  redact: ['ref', /^acme_\d+$/, (uri) => uri, { value: 'aaaaaaaaaaaab' }],
  hosts: [{ match: 'api.test', routes: ['/files/:name/*'] }],
});
const { sanitizer } = settings;
const ORIGIN = 'http://api.test';
settings.learnSecrets();
afterAll(() => resetOwnSecrets([]));

const UNITS = [
  ...'a1/&=%@_"?.-+:\\é',
  ...['%25', 'a=', 'a:', '//', 'eyJ_', 'eyJa.', 'token=', 'token ', 'http://', 'Bearer ', 'pi_', '/services/T1'],
  ...['(?,?),', '/a ', '4242 ', 'a@', 'aB', '{"a":', 'a.eq.', 'gpt-4-', 'key=1&'],
];
const url = (text) => resolveUrl('GET', text, settings).uri;

/** By the kind of input: how it is read, and the most that may come out. */
const INPUTS = {
  path: [(text) => url(`${ORIGIN}/${text}`), 16_384],
  value: [(text) => sanitizer.request(ORIGIN, `/?key=1&a=${text}`).uri, 16_384],
  parameter: [(text) => sanitizer.request(ORIGIN, `/?${text}=1`).uri, 16_384],
  host: [(text) => url(`http://${text}`), 16_384],
  'no URL': [url, 16_384],
  error: [(text) => sanitizer.text(text), 2048],
  header: [(text) => sanitizer.header('x-note', text), 2048],
  name: [(text) => sanitizer.name(text), 256],
  label: [(text) => sanitizer.label(text), 120],
  file: [(text) => sanitizer.file(text), 2048],
  pattern: [(text) => sanitizer.pattern(text), 2048],
  variable: [(text) => secretsOf('API_KEYS', text), 1000],
};

/** In ms of CPU time, which a busy machine hardly changes. The least of three leaves out compiling and collecting. */
function costOf(fn) {
  let least = Number.POSITIVE_INFINITY;
  for (let round = 0; round < 3 && least > 20; round++) {
    const before = process.cpuUsage();
    fn();
    const { user, system } = process.cpuUsage(before);
    least = Math.min(least, (user + system) / 1000);
  }
  return least;
}

// The two smaller sizes are the longest message and URL that are read whole. A quadratic pattern needs seconds for them.
test.each(UNITS)('any amount of %j costs little', { timeout: 90_000 }, (unit) => {
  for (const size of [6100, 20_400, 2 ** 22]) {
    const text = unit.repeat(size / unit.length);
    for (const [kind, [read, longest]] of Object.entries(INPUTS)) {
      let result;
      const cost = costOf(() => {
        result = read(text);
      });
      expect(cost, `${kind} of ${size}`).toBeLessThan(200);
      expect(result.length, `${kind} of ${size}`).toBeLessThanOrEqual(longest);
    }
  }
});
