// The compare command: how it takes its two sides, what it writes, and how it exits.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { folder, node, ROOT } from '../../support/child.mjs';
import { toLog } from '../../support/events.mjs';
import { briefly, calls, traffic } from './traffic.mjs';

const PARENT = 'GET /<b>feed</b>';
const logOf = (times, seed, fields) => {
  const steps = [calls('GET users.test/users/:id', 1), calls('GET posts.test/posts/:id', 1, { times })];
  return toLog(traffic([{ name: PARENT, steps }], { seed, runs: 9 + seed, minutes: 1, fields }));
};
const [OLD, NEW] = [logOf(2, 1, { release: '1.4' }), logOf(3, 2, { release: '1.5' })];
const FILES = {
  old: OLD,
  'new.gz': gzipSync(NEW),
  both: OLD + NEW,
  empty: '',
  warn: logOf(3, 2, { minLevel: 'warn' }),
};
const MORE_CALLS = [`more-calls posts.test/posts/:id ${PARENT}`];

async function compare(args, input = '') {
  const cwd = folder(FILES);
  const result = await node([join(ROOT, 'dist/cli.js'), 'compare', ...args.split(' ')], { cwd, input });
  return { ...result, read: (name) => readFileSync(join(cwd, name), 'utf8') };
}

test('writes every output from a pipe and a packed log, and then fails on a kind that it found', async () => {
  const { code, stdout, stderr, read } = await compare(
    '- new.gz --markdown md --html html --json-file json --fail-on slower,more-calls',
    OLD,
  );
  expect([code, stderr]).toEqual([3, 'http-instrumentation: --fail-on found more-calls\n']);
  expect(stdout).toContain(`${PARENT}: 4 calls for each request, was 3\n  GET posts.test/posts/:id: 3, was 2\n`);
  expect(briefly(JSON.parse(read('json')))).toEqual(MORE_CALLS);
  for (const written of [read('md'), read('html')]) {
    expect(written).toContain('4 calls for each request, was 3');
    expect(written).not.toContain('</b>');
  }
});

test('chooses both sides from one log, and does not fail on what got better', async () => {
  const { code, stdout } = await compare('--before release:1.5 --after -release:1.5 --json --fail-on any', OLD + NEW);
  expect(code).toBe(0);
  expect(JSON.parse(stdout).changes).toMatchObject([{ kind: 'fewer-calls', before: 3, after: 2 }]);
});

test('narrows both sides by --where', async () => {
  const { stdout } = await compare('old new.gz --where service:users.test --json');
  expect(JSON.parse(stdout)).toMatchObject({ before: { calls: 10 }, after: { calls: 11 }, changes: [], unchanged: 1 });
});

test.for([
  ['old missing', 1, 'cannot read missing'],
  ['empty old', 1, 'no events in empty'],
  ['both --before release:1.4 --after release:2', 1, 'the after side, release:2, has no calls'],
  ['old new.gz --since 2026-05-06T00:00Z', 1, 'the before side, old, has no calls. No call matches. The log covers'],
  ['old warn --fail-on any', 1, '--fail-on cannot judge'],
  ['old', 2, 'name two logs'],
  ['both --before release:1.4', 2, '--after needs terms'],
  ['old both --fail-on slowr', 2, 'did you mean "slower"?'],
])('refuses %s', async ([args, code, message]) => {
  expect(await compare(args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
});
