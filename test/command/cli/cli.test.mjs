import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { expectShape, until, useServers } from '../../support/agent.mjs';
import { eventsIn, folder, node, ROOT, start } from '../../support/child.mjs';
import { logged, toLog } from '../../support/events.mjs';
import { arrival } from '../../support/server.mjs';

const servers = useServers();
const CLI = join(ROOT, 'dist/cli.js');
const cli = (args, options) => node([CLI, ...args], options);
const evaluate = (source) => ['--', process.execPath, '-e', source];

describe('run', () => {
  test('covers children and workers, from a path with spaces, in an app without the package', async () => {
    const copy = folder({}, 'with "odd" spaces ');
    cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    const app = folder({
      'own.js': 'globalThis.own = "kept";',
      'call.js': `fetch('${servers.http}/' + process.argv.at(-1));`,
      'app.js': `
        new (require('node:worker_threads').Worker)('./call.js', { argv: ['worker'] });
        require('node:child_process').execSync('"' + process.execPath + '" call.js child');
        console.log(own, require('node:fs').readFileSync(0, 'utf8'), process.argv.slice(2));
        process.exitCode = 3;`,
    });
    const options = { cwd: app, input: 'typed', env: { NODE_OPTIONS: '--require ./own.js' } };
    const args = ['run', '--json', '--log', 'kept.jsonl', process.execPath, 'app.js', '--json'];
    const { code, stdout, stderr } = await node([join(copy, 'dist/cli.js'), ...args], options);

    expect([code, stdout]).toEqual([3, "kept typed [ '--json' ]\n"]);
    const report = JSON.parse(stderr);
    expect(report.summary.map(({ route, packages }) => `${route} ${packages}`).sort()).toEqual([
      '/child (app)',
      '/worker (app)',
    ]);
    expect(JSON.parse((await cli(['report', '--json', 'kept.jsonl'], { cwd: app })).stdout)).toEqual(report);
  });

  test.each(['SIGINT', 'SIGTERM'])('on %s, reports what was in flight and dies as the command did', async (signal) => {
    const source = `fetch('${servers.http}/ok').then(() => fetch('${servers.http}/hang'))`;
    const { child, done } = start(process.execPath, [CLI, 'run', ...evaluate(source)]);
    await arrival(servers.control, '/hang');
    child.kill(signal);
    const result = await done;
    expect(result.signal).toBe(signal);
    expect(result.stderr).toMatch(/2 calls.*Never finished: GET 127.0.0.1\/hang/s);
  });

  describe('keeps what a killed process had in open calls:', () => {
    async function killed(body) {
      const log = join(folder(), 'log.jsonl');
      const source = `const { initialize, instrument } = require('http-instrumentation');
        const get = async (path) => (await fetch('${servers.http}' + path)).text();
        (async () => { ${body} })()`;
      const { child, done } = start(process.execPath, [CLI, 'run', '--log', log, ...evaluate(source)]);
      await arrival(servers.control, '/hang');
      child.kill('SIGTERM');
      await done;
      return eventsIn(readFileSync(log, 'utf8'));
    }
    const attempt = (path, outcome, status) => ({ url: servers.http + path, outcome, status });

    test('the requests of an instrument call', async () => {
      const events = await killed(`await instrument('done', () => get('/ok'));
        await instrument('sdk', async () => { await get('/a'); await get('/status/404'); await get('/hang'); })`);
      const attempts = [
        attempt('/a', 'completed', 200),
        attempt('/status/404', 'completed', 404),
        attempt('/hang', 'unfinished'),
      ];
      expectShape(events, [
        { client: 'done', count: 1, outcome: 'completed' },
        { client: 'sdk', count: 3, outcome: 'unfinished', url: undefined, attempts },
      ]);
    });

    test('the hops of a redirect', async () => {
      const attempts = [attempt('/redirect/1', 'completed', 302), attempt('/hang', 'unfinished')];
      expectShape(await killed(`await get('/redirect/1?to=/hang')`), [
        { client: 'fetch', count: 2, outcome: 'unfinished', route: '/redirect/:id', attempts },
      ]);
    });

    test('the count of a long call, but not a call that was ignored', async () => {
      const events = await killed(`initialize({ ignore: ({ host }) => host === 'ignored.test' });
        await instrument('quiet', async (payload) => { payload.url = 'http://ignored.test/'; await get('/ok'); });
        await instrument('bulk', async () => { for (let i = 0; i < 150; i++) await get('/ok'); await get('/hang'); })`);
      expectShape(events, [{ client: 'bulk', count: 151 }]);
      expect(events[0].attempts).toHaveLength(100);
    });
  });

  test("goes on after the app's shutdown(), with the app's redactions", async () => {
    const log = join(folder(), 'log.jsonl');
    const source = `const { initialize, shutdown, subscribe } = require('http-instrumentation');
      const get = async (path) => (await fetch('${servers.http}' + path + '?ref=private')).text();
      initialize({ redact: 'ref' });
      subscribe(({ route }) => console.log(route));
      get('/before').then(shutdown).then(() => get('/after'));`;
    expect((await cli(['run', '--log', log, ...evaluate(source)])).stdout).toBe('/before\n');
    expectShape(eventsIn(readFileSync(log, 'utf8')), [
      { uri: /before\?ref=REDACTED$/ },
      { uri: /after\?ref=REDACTED$/ },
    ]);
  });

  test('lets the command handle a signal', async () => {
    const source = `process.on('SIGTERM', () => process.exit(9)); setInterval(() => {}, 99); console.log('ready')`;
    const { child, output, done } = start(process.execPath, [CLI, 'run', ...evaluate(source)]);
    await until(() => expect(output.stdout).toBe('ready\n'));
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ code: 9, stderr: '\nNo HTTP calls were made.\n' });
  });

  test("keeps callers, and the app's own log, when the app has the preload too", async () => {
    const env = { NODE_OPTIONS: '--require http-instrumentation/register' };
    const { stderr } = await cli(['run', '--', process.execPath, 'examples/demo.mjs'], { env });
    expect(stderr.match(/^\d\d:.* x\d /gm)).toHaveLength(7);
    expect(stderr).toMatch(/7 calls, 9 requests.*demo.mjs:\d+.*No findings/s);
  });

  test('finds the faults of the example app, and writes its files', async () => {
    const [html, har] = ['r.html', 'r.har'].map((name) => join(folder(), name));
    const { stderr } = await cli([
      'run',
      '--json',
      '--html',
      html,
      '--har',
      har,
      '--',
      process.execPath,
      'examples/troubled-app.mjs',
    ]);
    const { findings, summary, requests } = JSON.parse(stderr.slice(stderr.indexOf('{\n')));
    expect(findings.map(({ kind }) => kind)).toEqual(['secret-over-http', 'unsafe-retry', 'n-plus-one']);
    for (const { caller } of findings) expect(caller.file).toMatch(/troubled-app.mjs$/);
    expect(summary.find(({ service }) => service === 'pay.shop.test').packages).toEqual(['stripe']);
    expect(JSON.parse(readFileSync(har)).log.entries).toHaveLength(requests);
    expect(readFileSync(html, 'utf8')).not.toContain('d41d8cd98f');
  });

  test('finds the other faults in real traffic', async () => {
    const source = `import http from 'node:http';
      for (let i = 0; i < 6; i++) await new Promise((done) => http.get('${servers.http}/same', { agent: false }, (r) => r.resume().on('end', done)));
      for (let i = 0; i < 2; i++) await (await fetch('${servers.https}/flaky/429?retry-after=60')).text();`;
    const cwd = folder({ 'app.mjs': source });
    const { stderr } = await cli(['run', '--json', '--', process.execPath, 'app.mjs'], { cwd });
    expect(JSON.parse(stderr).findings.map(({ kind }) => kind)).toEqual([
      'early-retry',
      'repeated-get',
      'no-keep-alive',
    ]);
  });

  test('refuses an output that it cannot write before it runs anything', async () => {
    const app = folder();
    const { code, stderr } = await cli(['run', '--html', 'no/such.html', ...evaluate('fs.writeFileSync("ran", "")')], {
      cwd: app,
    });
    expect([code, existsSync(join(app, 'ran'))]).toEqual([2, false]);
    expect(stderr).toContain('--html no/such.html cannot be written');
  });
});

describe('report', () => {
  const log = toLog([logged('/users/1')]);

  test('reads several files, gzip and stdin', async () => {
    const cwd = folder({ 'a.jsonl': `${log}noise\n`, 'b.gz': gzipSync(log) });
    const { code, stdout } = await cli(['report', 'a.jsonl', 'b.gz', '-'], { cwd, input: log });
    expect(code).toBe(0);
    expect(stdout).toMatch(/^No incidents.*\n3 calls.*api.test +GET \/users\/:id +3 +0 .*Skipped 1 line that/s);
  });

  test('opens a log of format version 1', async () => {
    const file = join(ROOT, 'test/fixtures/logs/version-1.jsonl');
    const { stdout } = await cli(['report', '--json', file]);
    expect(JSON.parse(stdout)).toMatchObject({
      calls: eventsIn(readFileSync(file, 'utf8')).length,
      requests: 9,
      skippedLines: 0,
    });
  });
});

test.each([
  [['--help'], 0, /run \[flags] -- COMMAND/],
  [['run', '--help'], 0, /--log FILE/],
  [['report', '-h'], 0, /--har FILE/],
  [['walk'], 2, /unknown command "walk"/],
  [['run'], 2, /name a command/],
  [['run', '--jsno', 'ls'], 2, /Unknown option '--jsno'/],
  [['run', 'no-such-program'], 127, /command not found: no-such-program/],
  [['run', 'PGPASSWORD=hunter2x', 'ls'], 127, /command not found: PGPASSWORD=REDACTED/],
  [['report', 'missing'], 1, /cannot read missing: ENOENT/],
  [['report', 'plain'], 1, /no events in plain/],
  [['report', 'newer'], 1, /cannot read newer: its format version 3/],
  [['report', '--html', './plain', 'plain'], 2, /already an input/],
])('%j', async (args, code, message) => {
  const result = await cli(args, { cwd: folder({ plain: 'hello\n', newer: toLog([logged('/a', { version: 3 })]) }) });
  expect(result.code).toBe(code);
  expect(code === 0 ? result.stdout : result.stderr).toMatch(message);
});

test('run tells a command that made no call from one in which the agent never loaded', async () => {
  const run = async (...command) => (await node(['dist/cli.js', 'run', '--', ...command])).stderr;
  expect(await run(process.execPath, '-e', '')).toContain('No HTTP calls were made');
  expect(await run('env', '-u', 'NODE_OPTIONS', process.execPath, '-e', '')).toMatch(
    /^http-instrumentation: the agent never loaded.*\n$/,
  );
});
