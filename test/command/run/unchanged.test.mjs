// `run` does not change the command. Where the agent cannot come along, the command still runs, and `run` says so.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useServers } from '../../support/agent.mjs';
import { CLI } from '../../support/apps.mjs';
import { eventsIn, folder, run } from '../../support/child.mjs';

const servers = useServers();
const NODE = process.execPath;
const ENV = { PATH: `${dirname(NODE)}:${process.env.PATH}`, NODE_OPTIONS: undefined };
const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

/** Checks that the command ends and prints as it does bare, and gives what `run` saw and said. */
async function compare(command) {
  const call = `console.log(process.title === 'from-file'); if (!process.permission) fetch('${servers.http}/ok').then((response) => response.text());`;
  const cwd = folder({ '.env': 'NODE_OPTIONS="--title=from-file"\n', 'call.cjs': call });
  const [bare, observed] = await Promise.all([
    run(command[0], command.slice(1), { cwd, env: ENV }),
    run(NODE, [CLI, 'run', '--log', 'log', '--', ...command], { cwd, env: ENV }),
  ]);
  expect([observed.code, observed.stdout], observed.stderr).toEqual([0, bare.stdout]);
  return { ...observed, calls: eventsIn(readFileSync(join(cwd, 'log'), 'utf8')).length };
}

const starting = (...args) =>
  `require('child_process').spawnSync(process.execPath, ${JSON.stringify(args)}, { stdio: 'inherit' });`;

describe("an env file's NODE_OPTIONS", () => {
  const DOTENV = `const values = require('util').parseEnv(require('fs').readFileSync('.env', 'utf8'));
    for (const name in values) process.env[name] ??= values[name];`;

  test.each([
    ['of the command', [NODE, '--env-file', '.env', 'call.cjs']],
    ['in a script', ['sh', '-c', 'node --no-warnings --env-file=.env call.cjs']],
    ['of a child', [NODE, '-e', starting('--env-file=.env', 'call.cjs')]],
    ['loaded by Node', [NODE, '-e', `process.loadEnvFile(); setImmediate(() => { ${starting('call.cjs')} });`]],
    [
      'loaded as dotenv does',
      [NODE, '-e', `${DOTENV} require('child_process').execSync('"${NODE}" call.cjs', { stdio: 'inherit' });`],
    ],
  ])('%s takes effect, and the calls are seen', async (_, command) => {
    expect(await compare(command)).toMatchObject({ stdout: 'true\n', calls: 1 });
  });

  test('gives way to the variable, as it does bare', async () => {
    const command = ['sh', '-c', 'NODE_OPTIONS=--no-warnings node --env-file=.env call.cjs'];
    expect(await compare(command)).toMatchObject({ stdout: 'false\n', calls: 1 });
  });

  test('is said to be lost where a shell starts Node by its path', async () => {
    const cwd = folder({ '.env': 'NODE_OPTIONS=--no-warnings' });
    const { stderr } = await run(NODE, [CLI, 'run', '--', 'sh', '-c', `"${NODE}" --env-file=.env -e 0`], {
      cwd,
      env: ENV,
    });
    expect(stderr).toContain('NODE_OPTIONS of an --env-file had no effect');
  });
});

describe('under the permission model', () => {
  const FLAGS = [PERMISSION, '-p', '6*7'];

  test.each([
    ['the command', [NODE, ...FLAGS], 0],
    ['a child', [NODE, '-e', starting(...FLAGS)], 0],
    ['a script', ['sh', '-c', `NODE_OPTIONS=${PERMISSION} node -p 42; node call.cjs`], 1],
    ['a script that has the path of Node', ['sh', '-c', `"${NODE}" ${PERMISSION} -p 42; node call.cjs`], 1],
  ])('%s runs, and is said to be out of sight', async (_, command, calls) => {
    expect(await compare(command)).toMatchObject({
      stdout: expect.stringContaining('42'),
      stderr: expect.stringContaining("under Node's permission model"),
      calls,
    });
  });

  test("a flag of that name that is the script's own hides nothing", async () => {
    const { calls, stderr } = await compare(['sh', '-c', `node call.cjs ${PERMISSION}`]);
    expect([calls, stderr.includes('permission model')]).toEqual([1, false]);
  });
});

test('a child that is started as `node` gets the variables that it was given, and no others', async () => {
  const source = `const env = { PATH: process.env.PATH, 'INPUT_REPO-TOKEN': 'a', 'app.port': 'b', PS1: 'c' };
    const { spawnSync } = require('child_process');
    spawnSync('node', ['-p', 'process.argv0 + Object.keys(process.env).filter((name) => name !== "NODE_OPTIONS")'], { env, stdio: 'inherit' });
    spawnSync('env', ['node', '-p', 'process.env["app.port"]'], { env, stdio: 'inherit' });`;
  expect((await compare([NODE, '-e', source])).stdout).toBe('nodePATH,INPUT_REPO-TOKEN,app.port,PS1\nb\n');
});

const MOUNT = 'mount -t tmpfs -o noexec none "$TMPDIR" && exec "$@"';
const withNoExec = (...command) => ['-rm', 'sh', '-c', MOUNT, '-', ...command];
const canMount = spawnSync('unshare', withNoExec('true'), { env: { ...process.env, TMPDIR: '/mnt' } }).status === 0;

test.skipIf(!canMount)('with a noexec temporary folder the command runs, and run says what it may miss', async () => {
  const command = withNoExec(NODE, CLI, 'run', '--', 'sh', '-c', 'NODE_OPTIONS= node -p 42; node -p 43');
  const { code, stdout, stderr } = await run('unshare', command, { env: { ...ENV, TMPDIR: folder() } });
  expect([code, stdout, stderr]).toEqual([0, '42\n43\n', expect.stringContaining('not mounted noexec')]);
});
