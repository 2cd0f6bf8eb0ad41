// Which processes `run` observes, and what it says when it could not see.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runnerOf } from '../../../src/command/run/processes.ts';
import { findFlag, folderOf, makeFlag, withFlag } from '../../../src/contract/run/flag.ts';
import { until, useServers } from '../../support/agent.mjs';
import { CLI } from '../../support/apps.mjs';
import { eventsIn, folder, node, start } from '../../support/child.mjs';
import { baselineOf } from '../../support/gate.mjs';

const servers = useServers();
const NODE = process.execPath;
const PATH = `${dirname(NODE)}:${process.env.PATH}`;
const GATE = ['--baseline', 'calls.json'];

function project(files) {
  const call = `fetch('${servers.http}/' + process.argv[2]).then((response) => response.text());`;
  return folder({ 'calls.json': baselineOf(), 'call.cjs': call, ...files });
}

function begin(cwd, command, { flags = GATE, env } = {}) {
  return start(NODE, [CLI, 'run', '--log', 'log', ...flags, '--', ...command], { cwd, env: { PATH, ...env } });
}

const routesIn = (cwd) =>
  eventsIn(readFileSync(join(cwd, 'log'), 'utf8'))
    .map(({ route }) => route)
    .sort();

test('a script, a runner and a test that replace the environment are all observed', async () => {
  const cwd = project({
    'hosts.json': JSON.stringify({ hosts: [{ match: '127.0.0.1', service: 'vendor' }] }),
    'inner/.keep': '',
    'runner.cjs': `const { execSync, fork, spawn, spawnSync } = require('child_process');
      const { PATH, NODE_OPTIONS } = process.env;
      execSync('"${NODE}" ../call.cjs options-only', { cwd: 'inner', env: { NODE_OPTIONS } });
      execSync('node call.cjs path-only', { env: { PATH } });
      spawnSync(process.execPath, ['call.cjs', 'sync'], { env: {} });
      fork('call.cjs', ['bare'], { env: {} });
      spawn('env', [], { env: { ONLY: 'this' }, stdio: 'inherit' });`,
  });
  const script = 'NODE_OPTIONS=--title=kept node -p process.title; NODE_OPTIONS= node call.cjs script; node runner.cjs';
  const { stdout, stderr } = await begin(cwd, ['sh', '-c', script], {
    env: { HTTP_INSTRUMENTATION_CONFIG: 'hosts.json' },
  }).done;
  expect(stdout).toBe('kept\nONLY=this\n');
  expect(stderr.match(/New destination: GET [^,]+/g)).toEqual(
    ['bare', 'options-only', 'path-only', 'script', 'sync'].map((route) => `New destination: GET vendor/${route}`),
  );
});

test("the node on PATH is still the project's own, and gets every variable", async () => {
  // It stands for a version manager that goes back to the first `node` on PATH.
  const cwd = project({ 'manager/.keep': '' });
  writeFileSync(join(cwd, 'manager/node'), '#!/bin/bash\necho chosen\nexec node "$@"\n', { mode: 0o755 });
  const env = { PATH: `${cwd}/manager:${PATH}`, 'app.port': '80' };
  const source = `process.env['app.port'] + Object.keys(process.env).filter((name) => name.startsWith('HTTP_INSTR'))`;
  expect(await begin(cwd, ['node', '-p', source], { env }).done).toMatchObject({ code: 0, stdout: 'chosen\n80\n' });
});

test('a journal is read past its first megabyte, and is written past a stub of fs', async () => {
  const cwd = project({
    'app.cjs': `const fs = require('fs');
      for (const name of ['openSync', 'writeSync', 'writeFileSync', 'closeSync']) fs[name] = () => { process.exitCode = 9; };
      (async () => { for (let n = 0; n < 150; n++) await (await fetch('${servers.http}/ok?q=' + 'é '.repeat(200) + n)).text(); })();`,
  });
  expect((await begin(cwd, [NODE, 'app.cjs'], { flags: [] }).done).code).toBe(0);
  const log = readFileSync(join(cwd, 'log'), 'utf8');
  // The journal holds each URL twice as often as the log does.
  expect(log.length).toBeGreaterThan(500_000);
  expect(new Set(eventsIn(log).map(({ uri }) => uri)).size).toBe(150);
});

describe('the gate exits with 2 and names the cause', () => {
  const blind = (cause) => ({
    code: 2,
    stderr: expect.stringMatching(new RegExp(`could not see.*${cause}.*It saw`, 's')),
  });

  test('when only a package manager was observed, whose own calls are no destination', async () => {
    const cwd = project({ 'node_modules/npm/bin/npm-cli.js': `require('../../../call.cjs')` });
    const result = await begin(cwd, [NODE, 'node_modules/npm/bin/npm-cli.js', 'latest']).done;
    expect(result).toMatchObject(blind('Only package managers and task runners were observed \\(npm\\)'));
    expect([routesIn(cwd), result.stderr.includes('New destination')]).toEqual([['/latest'], false]);
  });

  test('when the command was an install, which is no test suite', async () => {
    const cwd = project({ 'node_modules/npm/bin/npm-cli.js': '' });
    const result = await begin(cwd, [NODE, 'node_modules/npm/bin/npm-cli.js', '--silent', 'install']).done;
    expect(result).toMatchObject(blind('Only the package manager ran \\(npm\\)'));
    expect(result.stderr).not.toContain('did not run in Node');
  });

  test('when the agent turned itself off in one process, and an update then removes nothing', async () => {
    const cwd = project({ 'calls.json': baselineOf([{ service: 'old.test' }]) });
    const script = 'node call.cjs seen; HTTP_INSTRUMENTATION_ONLY=nothing node call.cjs unseen';
    const result = await begin(cwd, ['sh', '-c', script], { flags: [...GATE, '--update-baseline'] }).done;
    expect(result).toMatchObject(blind('turned itself off in a process: HTTP_INSTRUMENTATION_ONLY'));
    expect(readFileSync(join(cwd, 'calls.json'), 'utf8')).toMatch(/\/seen.*old\.test/s);
  });

  test('when a Node is too old', async () => {
    const cwd = project({ 'old.cjs': 'delete process.getBuiltinModule;' });
    const script = `NODE_OPTIONS="--require ./old.cjs $NODE_OPTIONS" node call.cjs unseen`;
    expect(await begin(cwd, ['sh', '-c', script]).done).toMatchObject(blind('needs Node 20.19'));
  });

  test('when a journal could not be written', async () => {
    const result = await begin(project(), ['sh', '-c', 'ulimit -f 0; node call.cjs lost']).done;
    expect(result).toMatchObject(blind('A journal could not be written \\(EFBIG\\)'));
  });

  test('when the command removed the journals', async () => {
    const env = { TMPDIR: folder() };
    const result = await begin(project(), ['sh', '-c', 'node -e ""; rm -r "$TMPDIR"/http-*'], { env }).done;
    expect(result).toMatchObject(blind('A journal could not be read'));
  });

  test('when it saw no call, and fetch was a stub', async () => {
    const source = `globalThis.fetch = async () => new Response('x'); fetch('https://new.test/');`;
    expect(await begin(project(), [NODE, '-e', source]).done).toMatchObject(blind('a stub in place of fetch'));
  });
});

test("the agent's warning that it cannot see a client is in the verdict", async () => {
  // Node announces a request that went round the agent's patches.
  const source = `require('node:http');
    require('node:diagnostics_channel').channel('http.client.request.start').publish({ request: {} });`;
  const { stderr } = await begin(project(), [NODE, '-e', source]).done;
  expect(stderr).toContain('The agent warned: node:http is not fully observed.');
});

test('a call that is killed in its body keeps its status and timings', async () => {
  const source = `const server = require('http').createServer((_, response) => response.writeHead(206).write('a'));
    server.listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port).then(() => process.kill(process.pid, 'SIGKILL')));`;
  const cwd = project();
  await begin(cwd, [NODE, '-e', source], { flags: [] }).done;
  const [event] = eventsIn(readFileSync(join(cwd, 'log'), 'utf8'));
  expect(event).toMatchObject({
    outcome: 'unfinished',
    status: 206,
    attempts: [{ outcome: 'unfinished', status: 206 }],
  });
  const [{ timings, duration }] = event.attempts;
  expect(Object.keys(timings)).toEqual(expect.arrayContaining(['wait', 'download']));
  expect(Object.values(timings).reduce((sum, ms) => sum + ms)).toBeCloseTo(duration, 0);
});

test('waits for a server that still drains when its runner has died of the signal', async () => {
  const cwd = project({
    'server.cjs': `const alive = setInterval(() => {}, 99);
      process.on('SIGTERM', () => setTimeout(() => { clearInterval(alive); require('./call.cjs'); }, 300));
      console.log('ready');`,
  });
  const { child, output, done } = begin(cwd, [
    'sh',
    '-c',
    `node server.cjs drained & trap "kill $!; exit 143" TERM; wait`,
  ]);
  await until(() => expect(output.stdout).toBe('ready\n'));
  child.kill('SIGTERM');
  expect([(await done).code, routesIn(cwd)]).toEqual([143, ['/drained']]);
});

test('tells of a daemon, leaves no file behind, and the daemon can still start Node', async () => {
  const cwd = project({
    'daemon.cjs': `const fs = require('fs');
      fs.writeFileSync('started', '');
      setTimeout(process.exit, 50_000).unref();
      const timer = setInterval(() => {
        if (!fs.existsSync('go')) return;
        clearInterval(timer);
        require('child_process').execSync('node -e "fs.writeFileSync(\\'worked\\', \\'\\')"');
      }, 20);`,
  });
  const env = { TMPDIR: folder() };
  const script = 'node daemon.cjs >/dev/null 2>&1 & while [ ! -e started ]; do sleep 0.05; done';
  const { code, stderr } = await begin(cwd, ['sh', '-c', script], { env }).done;
  writeFileSync(join(cwd, 'go'), '');
  expect([code, readdirSync(env.TMPDIR)]).toEqual([0, []]);
  expect(stderr).toContain('1 Node program still ran after the command');
  await until(() => expect(existsSync(join(cwd, 'worked'))).toBe(true));
});

test('the preload raises no deprecation warning', async () => {
  const { done } = begin(project(), [NODE, '--pending-deprecation', '--throw-deprecation', '-e', '']);
  expect((await done).code).toBe(0);
});

test('a run within a run has its own journals', async () => {
  const cwd = project();
  const inner = [NODE, CLI, 'run', '--json', '--', 'sh', '-c', 'NODE_OPTIONS= node call.cjs inner'];
  const { stderr } = await node([CLI, 'run', '--log', 'log', '--', ...inner], { cwd, env: { PATH } });
  expect([stderr.includes('"route": "/inner"'), routesIn(cwd)]).toEqual([true, []]);
});

test.each([
  ['/usr/lib/node_modules/npm/bin/npx-cli.js', 'npm'],
  ['/usr/share/nodejs/npm/bin/npm-cli.js', 'npm'],
  ['/app/.yarn/releases/yarn-4.9.2.cjs', 'yarn'],
  ['/home/me/.cache/node/corepack/v1/pnpm/10.1.0/bin/pnpm.cjs', 'pnpm'],
  ['C:\\app\\node_modules\\.pnpm\\turbo@2.5.0\\node_modules\\turbo\\bin\\turbo', 'turbo'],
  ['/app/node_modules/nx/bin/nx.js', 'nx'],
  ['/app/node_modules/nx/bin/run-executor.js', undefined],
  ['/app/node_modules/jest/bin/jest.js', undefined],
  ['/app/test/yarn.js', undefined],
  ['', undefined],
])('%s is the runner %s', (program, name) => {
  expect(runnerOf(program)).toBe(name);
});

test('the flag names its folder, and goes first in place of any other', () => {
  const [flag, other] = ['/tmp/é "a"', '/tmp/b'].map((runFolder) =>
    makeFlag('C:\\my "app"', 'run-preload.js', runFolder),
  );
  const options = withFlag(flag, `--require=a.js ${other} --require "b c.js"`);
  expect(options).toBe(`${flag} --require=a.js --require "b c.js"`);
  expect(folderOf(findFlag(`--require=a.js ${flag}`))).toBe('/tmp/é "a"');
});
