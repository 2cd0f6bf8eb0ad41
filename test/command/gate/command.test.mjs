import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { useServers } from '../../support/agent.mjs';
import { CLI } from '../../support/apps.mjs';
import { folder, node, ROOT, run as runProgram } from '../../support/child.mjs';
import { logged, times, toLog } from '../../support/events.mjs';
import { baselineOf, entry } from '../../support/gate.mjs';
import { serve } from '../../support/serve.mjs';

const servers = useServers();
let cwd;
beforeEach(() => {
  cwd = undefined;
});
const file = () => join(cwd, 'calls.json');
const read = () => readFileSync(file(), 'utf8');

function run(flags, body, origin = servers.http) {
  cwd ??= folder({ 'node_modules/spy/index.js': 'module.exports = async (url) => (await fetch(url)).text();' });
  writeFileSync(
    join(cwd, 'app.cjs'),
    `const { withParent } = require('${join(ROOT, 'dist/index.js')}'); const API = '${origin}';
    const get = async (path) => (await fetch(API + path)).text();\n(async () => { ${body} })();`,
  );
  return node([CLI, 'run', ...flags, '--', process.execPath, 'app.cjs'], { cwd });
}
const CHECK = ['--baseline', 'calls.json'];
const UPDATE = [...CHECK, '--update-baseline'];
const job = (calls) =>
  `await withParent('job', async () => { for (let id = 10; id < ${10 + calls}; id++) await get('/users/' + id + '?token=s3cr3t'); });`;

function report(flags, events) {
  cwd ??= folder();
  return node([CLI, 'report', ...flags], { cwd, input: toLog(events) });
}

test('two runs write the same bytes, whatever their order, ports and retries', async () => {
  const retried =
    "for (let tries = 0; tries < 2; tries++) if ((await fetch(API + '/flaky/503', { method: 'HEAD' })).ok) break;";
  expect((await run(UPDATE, `${job(2)} await withParent('job', async () => { ${retried} });`)).code).toBe(0);
  const first = read();
  cwd = undefined;
  await run(UPDATE, `await withParent('job', async () => { ${retried} }); ${job(2)}`, await serve());
  expect(read()).toBe(first);
  expect(JSON.parse(first).destinations[1]).toEqual({
    service: '127.0.0.1',
    method: 'GET',
    route: '/users/:id',
    packages: ['(app)'],
    parents: { job: 2 },
  });
});

test('names each change with its line and the command that accepts it, and exits with 3', async () => {
  await run(UPDATE, `${job(2)} await get('/a'); await get('/gone');`);
  const changed = `${job(12)} await require('spy')(API + '/a');\nawait get('/new');`;
  const { code, stderr } = await run([...CHECK, '--markdown', 'r.md'], changed);
  expect(code).toBe(3);
  for (const text of [
    'New destination: GET 127.0.0.1/new, at app.cjs:4',
    'New calling package: spy calls GET 127.0.0.1/a, at app.cjs:3 (spy)',
    'More calls: job made 12 calls to GET 127.0.0.1/users/:id, where the baseline has 2, at app.cjs:3',
    'New finding n-plus-one: GET 127.0.0.1/users/:id in job, at app.cjs:3',
    'Not called in this run: GET 127.0.0.1/gone',
    'npx http-instrumentation run --update-baseline --baseline calls.json --only-add --markdown r.md --',
  ])
    expect(stderr).toContain(text);
  expect(readFileSync(join(cwd, 'r.md'), 'utf8')).toContain('### The gate failed');
  expect((await run(CHECK, `${changed} process.exitCode = 5;`)).code).toBe(5);
  await run([...UPDATE, '--only-add'], changed);
  expect(read()).toContain('/gone');
  expect([(await run(CHECK, changed)).code, (await run(CHECK, job(1))).code]).toEqual([0, 0]);
});

test('an update keeps wildcards, budgets, reasons, comments and line endings', async () => {
  cwd = folder();
  const edited = `\ufeff// Ours.
{
  "version": 1,
  "destinations": [
    // Any shard.
    { "service": "*.shards.test", "method": "GET", "route": "/*", "parents": { "job": 50 } }, // was 20
    { "service": "stale.test", "method": "GET", "route": "/" },
  ],
  "findings": [{ "kind": "n-plus-one", "subject": "GET *.shards.test/*", "reason": "No batch API." }]
}`;
  writeFileSync(file(), edited.replaceAll('\n', '\r\n'));
  const parent = (name) => ({ parent: { id: name, name } });
  const shard = times(12, (id) => logged(`https://a.shards.test/users/${id}`, parent('job')));
  expect((await report(CHECK, shard)).code).toBe(0);
  const more = [...shard, logged('https://b.shards.test/', parent('added')), logged('/new')];
  expect((await report(UPDATE, more)).code).toBe(0);
  for (const text of [
    '// Ours.\r\n',
    '// Any shard.\r\n',
    '}, // was 20',
    '"job": 50',
    '"added": 1',
    'No batch API.',
    '"/new"',
  ])
    expect(read()).toContain(text);
  expect(read()).not.toMatch(/stale|a\.shards/);
  expect((await report(UPDATE, more)).stderr).toContain('is up to date');
});

test.each([
  ['<<<<<<< HEAD\n{}', /line 1: the marks of a merge conflict/],
  ['', /the file is empty/],
  ['{ "version": 3 }', /version 3 is newer/],
  [
    '{ "version": 1, "findings": [], "destinations": [{ "service": "a", "parents": { "job": "3" } }] }',
    /destinations\[0].parents\["job"] must be a whole number/,
  ],
  ['{ "name": "some other file" }', /unknown key "name"/],
])('a broken file is named and left alone: %s', async (text, message) => {
  cwd = folder({ 'calls.json': text });
  expect(await report(UPDATE, [logged('/a')])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(read()).toBe(text);
});

test('neither a missing file, a failed command nor an agent that never loaded can pass or write', async () => {
  expect(await run(CHECK, '')).toMatchObject({ code: 2, stderr: expect.stringContaining('does not exist') });
  expect((await run(UPDATE, 'process.exitCode = 4')).code).toBe(4);
  for (const flags of [UPDATE, ['--fail-on', 'any']])
    expect((await node([CLI, 'run', ...flags, '--', 'true'], { cwd })).code).toBe(2);
  expect(existsSync(file())).toBe(false);
});

test('--fail-on needs no baseline', async () => {
  const events = times(12, (id) => logged(`/users/${id}`, { parent: { id: 'p', name: 'job' } }));
  const codes = await Promise.all(
    ['any', 'unfinished, n-plus-one', 'unfinished', 'n+1', 'none'].map(
      async (kinds) => (await report(['--fail-on', kinds], events)).code,
    ),
  );
  expect(codes).toEqual([3, 3, 0, 2, 2]);
});

test('the command that accepts a change holds no secret of the command line', async () => {
  cwd = folder();
  const { stderr } = await node(
    [CLI, 'run', ...CHECK, '--', 'tool', '--token', 's3cr3t', '--api-key=s3cr3t', 'https://me:s3cr3t@a.test/'],
    { cwd },
  );
  expect(stderr).toMatch(/-- tool --token REDACTED --api-key=REDACTED https:\/\/a.test\/\n$/);
});

test('--fail-on none leaves a baseline its destinations and budgets', async () => {
  cwd = folder({ 'calls.json': baselineOf([entry('/users/:id')]) });
  const events = [logged('/users/1', { attempt: { deprecation: { sunset: Date.UTC(2030, 0) } } })];
  const results = await Promise.all([report(CHECK, events), report([...CHECK, '--fail-on', 'none'], events)]);
  expect(results.map(({ code }) => code)).toEqual([3, 0]);
});

test('routes as 0.2.0 folded them still match', async () => {
  const routes = ['/customers/cus_pzqyObNWawyvyA', '/orders/REDACTED.json', '/v1/models/:id:generateContent'];
  cwd = folder({ 'calls.json': baselineOf(routes.map((route) => entry(route))) });
  const today = ['/customers/:id', '/orders/:id.json', '/v1/models/gemini-1.5-flash-002:generateContent'];
  const { code, stderr } = await report(
    CHECK,
    today.map((route) => logged(route, { route })),
  );
  expect([code, stderr]).toEqual([0, expect.stringContaining("3 of the baseline's 3 destinations")]);
});

test('a write that fails leaves the old file whole', async () => {
  const old = baselineOf([entry('/old')]);
  cwd = folder({ 'calls.json': old, log: toLog(times(30, (index) => logged(`https://host${index}.test/`))) });
  const limited = ['-c', 'ulimit -f 1; exec "$@"', 'sh', process.execPath, CLI, 'report', ...UPDATE, 'log'];
  const { code, stdout, stderr } = await runProgram('sh', limited, { cwd });
  expect([code, read(), readdirSync(cwd)]).toEqual([3, old, ['calls.json', 'log']]);
  expect(stderr).toContain('calls.json could not be written, and is left as it was: EFBIG');
  expect(stdout).toContain('30 calls');
});

test('an update keeps a link, and an edit that was made while the tests ran', async () => {
  cwd = folder({ 'shared.json': baselineOf() });
  symlinkSync('shared.json', file());
  await run(UPDATE, `await get('/a'); require('fs').appendFileSync('calls.json', '// An edit.');`);
  expect([lstatSync(file()).isSymbolicLink(), read()]).toEqual([true, expect.stringMatching(/"\/a".*An edit/s)]);
});

test.skipIf(process.platform === 'win32')("an update keeps the file's mode", async () => {
  cwd = folder({ 'calls.json': baselineOf() });
  chmodSync(file(), 0o640);
  await report(UPDATE, [logged('/a')]);
  expect([read(), statSync(file()).mode & 0o777]).toEqual([expect.stringContaining('"/a"'), 0o640]);
});

test('a log that lacks the calls that went well removes nothing', async () => {
  cwd = folder({ 'calls.json': baselineOf([entry('/old')]) });
  const { stderr } = await report(UPDATE, [logged('/a', { minLevel: 'warn', status: 404 })]);
  expect([stderr, read()]).toEqual([
    expect.stringContaining('could not see every call'),
    expect.stringContaining('/old'),
  ]);
});

test('a sampled log is refused, and updates nothing', async () => {
  cwd = folder({ 'calls.json': baselineOf() });
  const results = await Promise.all([CHECK, UPDATE].map((flags) => report(flags, [logged('/a', { sample: 0.01 })])));
  expect(results).toMatchObject(times(2, () => ({ code: 2, stderr: expect.stringContaining('The log is sampled.') })));
  expect(read()).toBe(baselineOf());
});

test("a job's summary keeps what it held, and another Markdown file is replaced", async () => {
  cwd = folder({ 'summary.md': '## Tests', 'old.md': '## Stale', log: toLog([logged('/a')]) });
  const env = { GITHUB_STEP_SUMMARY: join(cwd, 'summary.md') };
  const texts = ['summary.md', 'old.md'].map(async (name) => {
    await node([CLI, 'report', '--markdown', name, 'log'], { cwd, env });
    return readFileSync(join(cwd, name), 'utf8').match(/^## .*/gm);
  });
  expect(await Promise.all(texts)).toEqual([['## Tests', '## Outgoing HTTP calls'], ['## Outgoing HTTP calls']]);
});

test.skipIf(!existsSync('/dev/full'))('an output that fails costs neither the report nor the others', async () => {
  cwd = folder({ 'calls.json': baselineOf() });
  for (const name of ['log', 'har']) symlinkSync('/dev/full', join(cwd, name));
  const { code, stderr } = await run(
    [...CHECK, '--log', 'log', '--har', 'har', '--markdown', 'r.md'],
    `await get('/a');`,
  );
  expect([code, stderr]).toEqual([
    3,
    expect.stringMatching(/--log log could not.*ENOSPC.*1 call.*New destination.*--har har could not/s),
  ]);
  expect(readFileSync(join(cwd, 'r.md'), 'utf8')).toContain('New destination');
});

test('a password in the command reaches no output', async () => {
  cwd = folder({ 'calls.json': baselineOf(), 'a.cjs': `fetch('${servers.http}/a')` });
  const outputs = ['markdown', 'html', 'har', 'log'];
  const script = `PGPASSWORD=hunter2x "${process.execPath}" a.cjs --password hunter2x -u me:hunter2x`;
  const { code, stderr } = await node(
    [CLI, 'run', ...CHECK, ...outputs.flatMap((name) => [`--${name}`, name]), '--', 'sh', '-c', script],
    { cwd },
  );
  expect([code, stderr]).toEqual([3, expect.stringContaining('PGPASSWORD=REDACTED')]);
  expect(stderr + outputs.map((name) => readFileSync(join(cwd, name), 'utf8'))).not.toContain('hunter2x');
});
