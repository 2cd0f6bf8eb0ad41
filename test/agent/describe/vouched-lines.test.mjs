// A caller has the right line, or line 0. The tools that change code in memory are in test/system/lines.test.mjs.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction, runInThisContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { initialize } from '../../../entries/index.ts';
import { roleOf } from '../../../src/agent/describe/stack/roles.ts';
import { useAgent, useServers } from '../../support/agent.mjs';
import { folder, JSON_LOG, node, observed, ROOT } from '../../support/child.mjs';

const servers = useServers();
const agent = useAgent();
const require = createRequire(import.meta.url);
beforeEach(() => initialize({ caller: true }));

const CALL = 'async (url) => await (await fetch(url)).text()';

async function callerOf(run) {
  await run(servers.http);
  const { file, line } = (await agent.one()).caller;
  agent.events.length = 0;
  return { file, line };
}

test("a test's own line is right, though Vitest has changed the code", async () => {
  const caller = await callerOf(async (url) => await (await fetch(url)).text());
  const lines = readFileSync(import.meta.filename, 'utf8').split('\n');
  expect(caller).toEqual({
    file: import.meta.filename,
    line: lines.findIndex((text) => /caller = await/.test(text)) + 1,
  });
});

test.each(['linked', 'inline'])('a file that is built and loaded again gets its new %s map', async (sourcemap) => {
  const app = folder();
  const [source, outfile] = [join(app, 'app.ts'), join(app, 'dist/app.js')];
  const load = (before) => {
    writeFileSync(source, `${before}export const run = ${CALL};`);
    buildSync({ entryPoints: [source], outfile, format: 'cjs', sourcemap });
    delete require.cache[outfile];
    return require(outfile).run;
  };
  const first = load('\n');
  expect(await callerOf(first)).toEqual({ file: source, line: 2 });
  expect(await callerOf(load('export const more = 1;\n\n\n'))).toEqual({ file: source, line: 4 });
  expect(await callerOf(first)).toEqual({ file: source, line: 2 });
  // The built code is the same as the last time.
  expect(await callerOf(load('export const more = 1;\n\n\ntype Url = string;\n'))).toEqual({ file: source, line: 5 });
});

test('code that still runs after its file was replaced does not get the new map', async () => {
  const app = folder({ 'old.ts': `export const run = ${CALL};`, 'new.ts': `\n\nexport const longer = ${CALL};` });
  const outfile = join(app, 'app.js');
  const build = (name) => buildSync({ entryPoints: [join(app, name)], outfile, format: 'cjs', sourcemap: true });
  build('old.ts');
  const { run } = require(outfile);
  build('new.ts');
  expect(await callerOf(run)).toEqual({ file: outfile, line: 0 });
});

const SOURCE = `// A note.\n\nreturn ${CALL};\n`;

test.each([
  ['as it is', (code) => code, 3],
  ['with more at its end', (code) => `${code}// More.`, 3],
  ['with more at its start', (code) => `\n\n${code}`, 0],
  ['on one line', (code) => code.replace('// A note.\n\n', ''), 0],
])('a loader that runs a file %s', async (_, change, line) => {
  const file = join(folder({ 'app.js': SOURCE }), 'app.js');
  expect(await callerOf(compileFunction(change(SOURCE), [], { filename: file })())).toEqual({ file, line });
});

test.each([
  ['a byte order mark', '\uFEFF', '\n'],
  ['CRLF and other scripts', '// é ☃ 😀', '\r\n'],
  ['a #! line', '#!/usr/bin/env node', '\n'],
])('a file with %s has its map', async (_, first, end) => {
  const map = { version: 3, sources: ['100% #1.ts'], names: [], mappings: ';AAMA' };
  const code = [first, `module.exports = ${CALL};`, '//# sourceMappingURL=app.map', '//# debugId=1'].join(end);
  const app = folder({ 'app.js': code, 'app.map': JSON.stringify(map), '100% #1.ts': '' });
  expect(await callerOf(require(join(app, 'app.js')))).toEqual({ file: join(app, '100% #1.ts'), line: 7 });
});

test("the app's own formatter is never called, and spies on fs see nothing", async () => {
  const fs = require('node:fs');
  const seen = [];
  const spy = (owner, name) => {
    const original = owner[name];
    owner[name] = (...args) => seen.push(name) && original(...args);
    onTestFinished(() => {
      owner[name] = original;
    });
    return owner[name];
  };
  const file = join(folder({ 'app.js': SOURCE }), 'app.js');
  const run = compileFunction(`\n${SOURCE}`, [], { filename: file })();
  const spies = [spy(Error, 'prepareStackTrace'), spy(fs, 'readFileSync'), spy(fs, 'existsSync')];
  spy(fs, 'openSync');
  await run(servers.http);
  expect(seen).toEqual([]);
  expect([Error.prepareStackTrace, fs.readFileSync, fs.existsSync]).toEqual(spies);
});

test.each([
  ['https://deploy:hunter2@cdn.test/plugin.js?token=hunter2'],
  ['/app/plugin.js?token=hunter2'],
  [`/app/node_modules/${'hunter2'.repeat(100_000)}/plugin.js`],
])('an odd script name (%#) is sanitized and short', async (filename) => {
  await runInThisContext(CALL, { filename })(servers.http);
  const text = JSON.stringify((await agent.one()).caller);
  expect([text.includes('hunter2'), text.length < 1000]).toEqual([false, true]);
});

test.each([
  ['an accessor', 'get: () => format, set: () => touched++, configurable: true'],
  ['an accessor that cannot be replaced', 'get: () => (touched++, format), configurable: false'],
])('%s on Error.prepareStackTrace is left alone, and a data: module shows only its type', async (_, accessor) => {
  const config = join(folder({ 'config.json': '{ "caller": true }' }), 'config.json');
  const source = `let touched = 0; const format = () => (touched++, 'custom');
    const { default: run } = await import('data:text/javascript,/* node_modules/hunter2/ */%0Aexport default ${CALL}');
    Object.defineProperty(Error, 'prepareStackTrace', { ${accessor} });
    await run('${servers.http}');
    const request = (await import('node:http')).get('${servers.http}/hang').on('error', () => {});
    const before = touched; request.destroy(new Proxy({}, {}));
    console.log(before, new Error().stack);`;
  const { stdout, events } = await observed(source, { env: { HTTP_INSTRUMENTATION_CONFIG: config } });
  expect(stdout).toBe('0 custom\n');
  expect(events[0].caller).toMatchObject({ file: 'data:text/javascript', line: 2, frames: [{}, { line: 4 }] });
  expect(events[0].caller.package).toBeUndefined();
});

test('there is a caller under --frozen-intrinsics', async () => {
  const cwd = folder({ 'config.json': '{ "caller": true }', 'app.js': `\n(${CALL})('${servers.http}');` });
  const env = { ...JSON_LOG, HTTP_INSTRUMENTATION_CONFIG: 'config.json' };
  const { events } = await node(['--frozen-intrinsics', '-r', join(ROOT, 'dist/register.js'), 'app.js'], { cwd, env });
  expect(events[0].caller).toMatchObject({ file: join(cwd, 'app.js'), line: 2 });
});

test.each([
  ['plumbing', ['got11', 'undici-v6', 'nock13', 'msw', 'jest-circus', '@vitest/runner', 'mocha', 'sinon']],
  ['host', ['next', 'next15', '@sveltejs/kit']],
  ['author', [undefined, 'supertest', 'stripe', 'gotenberg', 'next-auth', 'jest-slack-reporter']],
])('the role %s', (role, names) => expect(names.map(roleOf)).toEqual(names.map(() => role)));
