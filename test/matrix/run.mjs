// Runs the tests on each Node line, with each line of undici, axios and got that its engines allow.
import { spawnSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { installNode } from '../support/nodes.mjs';

const ROOT = join(import.meta.dirname, '../..');

/** An absent library is the one in the root package: undici 7, axios 1, got 14. */
const OLDEST = { TEST_UNDICI: 'undici5', TEST_AXIOS: 'axios0', TEST_GOT: 'got11' };
const MIDDLE = { TEST_UNDICI: 'undici6' };
const NEWEST = { TEST_UNDICI: 'undici8', TEST_GOT: 'got16' };
const LINES = {
  20: [OLDEST, MIDDLE],
  22: [OLDEST, MIDDLE, NEWEST],
  24: [OLDEST, MIDDLE, NEWEST],
  26: [OLDEST, MIDDLE, NEWEST],
};
/** The tests whose result depends on a library's version. */
const CLIENT_TESTS = [
  'test/hooks/',
  'test/matrix/scenarios-unobserved',
  'test/agent/describe/timings',
  'test/agent/describe/rules',
  'test/agent/subscribers/opentelemetry',
];

const failed = [];
for (const line of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(LINES)) {
  const node = installNode(line);
  const runs = [[{}, []], ...LINES[line].map((libraries) => [libraries, CLIENT_TESTS])];
  for (const [libraries, selection] of runs) {
    const name = `Node ${line} with ${Object.values(libraries).join(', ') || 'undici 7, axios 1, got 14 and the ecosystem'}`;
    console.log(`\n=== ${name}`);
    const env = { ...process.env, ...libraries, PATH: dirname(node) + delimiter + process.env.PATH };
    const args = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'unit', '--project', 'matrix', ...selection];
    if (spawnSync(node, args, { cwd: ROOT, env, stdio: 'inherit' }).status !== 0) failed.push(name);
  }
}
console.log(failed.length === 0 ? '\nThe matrix passed.' : `\nFailed:\n${failed.join('\n')}`);
process.exitCode = failed.length === 0 ? 0 : 1;
