// What the log has written when its process, or its thread, stops in an unusual way.
import { existsSync, readdirSync, readFileSync, readlinkSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { instrument, logSubscriber, shutdown, subscribe } from '../../../entries/index.ts';
import { until, useAgent } from '../../support/agent.mjs';
import { eventsIn, folder, JSON_LOG, node, ROOT } from '../../support/child.mjs';

const AGENT = `const { instrument } = require(${JSON.stringify(join(ROOT, 'dist/index.js'))});`;
const calls = (count) => `for (let i = 0; i < ${count}; i++) instrument('bulk', () => {});`;
const HANGING = `instrument('hanging', () => new Promise(() => {}));`;
const CRASH = `setImmediate(() => { throw new Error('first'); });`;
const THROWING = `() => { throw new Error('second'); }`;

const play = (source, env) =>
  node(['-r', join(ROOT, 'dist/register.js'), 'app.js'], {
    cwd: folder({ 'app.js': AGENT + source }),
    env: { ...JSON_LOG, ...env },
  });

test.each([
  ['a handler of uncaughtException', `process.on('uncaughtException', ${THROWING}); ${CRASH}`, 7],
  ['a handler of exit', `process.prependListener('exit', ${THROWING});`, 1],
  ['a handler of exit in process.exit()', `process.prependListener('exit', ${THROWING}); process.exit(3);`, 3],
  ['a handler of exit in a crash', `process.prependListener('exit', ${THROWING}); ${CRASH}`, 1],
])('%s that throws loses no line', async (_, ending, exitCode) => {
  const { code, events } = await play(`${calls(100)} ${HANGING} ${ending}`);
  expect([code, events.length, events.at(-1).outcome]).toEqual([exitCode, 101, 'unfinished']);
});

test('an error that the app survives leaves its calls in flight', async () => {
  const source = `instrument('slow', () => new Promise((done) => process.on('uncaughtException', () => setImmediate(done))));`;
  expect((await play(source + CRASH)).events).toMatchObject([{ outcome: 'completed' }]);
});

test("the calls of the app's own exit listener are written", async () => {
  expect((await play(`process.on('exit', () => { ${calls(100)} });`)).events).toHaveLength(100);
});

test.each(['terminate', 'unref'])('a worker loses no line at %s()', async (method) => {
  const { events } = await play(`const { Worker, parentPort } = require('node:worker_threads');
    if (parentPort) { parentPort.on('message', () => {}); ${calls(100)} parentPort.postMessage('done'); }
    else { const worker = new Worker(__filename).once('message', () => worker.${method}()); }`);
  expect(events).toHaveLength(100);
});

test('on a platform that freezes its functions, each line is written at once', async () => {
  const { events } = await play(`${calls(100)} process.kill(process.pid, 'SIGKILL');`, {
    AWS_LAMBDA_FUNCTION_NAME: 'a',
  });
  expect(events).toHaveLength(100);
});

describe.skipIf(!existsSync('/proc/self/fd'))('rotation', () => {
  useAgent();

  test('closes the renamed file, and loses no line', async () => {
    const dir = folder();
    const file = join(dir, 'log');
    const descriptors = () => readdirSync('/proc/self/fd').filter((fd) => targetOf(fd).startsWith(dir)).length;
    subscribe(logSubscriber({ file }));
    renameSync(file, `${file}.1`);
    let count = 0;
    await until(() => {
      instrument('a', () => count++);
      expect(existsSync(file)).toBe(true);
    });
    expect(descriptors()).toBe(1);
    await shutdown();
    expect(descriptors()).toBe(0);
    expect(eventsIn(readFileSync(`${file}.1`, 'utf8') + readFileSync(file, 'utf8'))).toHaveLength(count);
  });
});

/** The descriptor that listed the folder is closed by now. */
function targetOf(fd) {
  try {
    return readlinkSync(`/proc/self/fd/${fd}`);
  } catch {
    return '';
  }
}
