// The sampled log in a real process, through each destination and at each ending.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pino from 'pino';
import { describe, expect, test } from 'vitest';
import { flush, instrument, logSubscriber, subscribe, withParent } from '../../../entries/index.ts';
import { until, useAgent } from '../../support/agent.mjs';
import { folder, JSON_LOG, node, ROOT, start } from '../../support/child.mjs';
import { times } from '../../support/events.mjs';

const parse = (text) => text.match(/^\{.*/gm)?.map((line) => JSON.parse(line)) ?? [];
const written = (lines) => lines.filter(({ event }) => event === 'request.http').length;
const callsIn = (lines) =>
  lines.reduce((sum, { event, calls }) => sum + (event === 'request.http.totals' ? calls : 0), written(lines));

describe('from code', () => {
  const agent = useAgent();
  const work = () => times(200, () => withParent('job', () => instrument('sdk', () => {})));

  test.each([
    ['stream', (stream) => ({ stream, format: 'json' })],
    ['logger', (stream) => ({ logger: pino({}, stream) })],
  ])('a %s gets the totals at each flush, and every line says that it is sampled', async (_, destination) => {
    let text = '';
    subscribe(logSubscriber({ sample: 0.1, app: 'shop', ...destination({ write: (line) => (text += line) }) }));
    for (const total of [200, 400]) {
      work();
      await flush();
      expect(callsIn(parse(text))).toBe(total);
    }
    const lines = parse(text);
    expect(written(lines)).toBeLessThan(100);
    expect(lines.some(({ drawn }) => drawn)).toBe(true);
    for (const line of lines)
      expect(line).toMatchObject({ version: 2, sample: 0.1, app: 'shop', instance: lines[0].instance });
  });

  test('the readable log tells what it left out', async () => {
    const lines = [];
    subscribe(logSubscriber({ sample: 0, stream: { write: (line) => lines.push(line) } }));
    work();
    await flush();
    expect(lines.join('')).toMatch(/ left out: \d+ calls of sdk completed\n.* left out: \d+ runs of job\n/s);
  });

  test.each([5, -1, Number.NaN, '0.01'])('the share %j is named, and the log stays full', async (sample) => {
    const file = join(folder(), 'log');
    subscribe(logSubscriber({ sample, file }));
    work();
    await flush();
    expect(parse(readFileSync(file, 'utf8')).filter(({ version }) => version === 1)).toHaveLength(400);
    expect(agent.warnings.splice(0)).toEqual([
      expect.stringMatching(`sample must be a number from 0 to 1, got .* ${sample}$`),
    ]);
  });

  test('a level would spoil the totals, and so has no effect', async () => {
    const file = join(folder(), 'log');
    subscribe(logSubscriber({ sample: 0, level: 'error', file }));
    work();
    await flush();
    expect(callsIn(parse(readFileSync(file, 'utf8')))).toBe(200);
    expect(agent.warnings.splice(0)).toEqual([expect.stringContaining('level error has no effect')]);
  });
});

describe('under the preload', () => {
  const WORK = `for (let i = 0; i < 300; i++) require(${JSON.stringify(join(ROOT, 'dist/index.js'))}).instrument('sdk', () => {});`;
  const STAY = `console.log('ready'); setInterval(() => {}, 1000);`;
  const env = { ...JSON_LOG, HTTP_INSTRUMENTATION_LOG_SAMPLE: '0.01' };
  const ARGS = ['-r', join(ROOT, 'dist/register.js'), 'app.js'];
  const play = (source) => start(process.execPath, ARGS, { env, cwd: folder({ 'app.js': source }) });

  test.each([
    ['process.exit()', `${WORK} process.exit();`],
    ['a crash', `${WORK} throw new Error('crash');`],
    ["the app's exit listener", `process.on('exit', () => { ${WORK} });`],
    [
      'a terminated worker',
      `const { Worker, parentPort } = require('node:worker_threads');
      if (parentPort) { ${WORK} parentPort.on('message', () => {}).postMessage(1); }
      else new Worker(__filename).on('message', function () { this.terminate(); });`,
    ],
  ])('the totals are exact after %s', async (_, source) => {
    expect(callsIn(parse((await play(source).done).stderr))).toBe(300);
  });

  test.skipIf(process.platform === 'win32')('SIGTERM still kills the app, after the totals are written', async () => {
    const { child, output, done } = play(WORK + STAY);
    await until(() => expect(output.stdout).toBe('ready\n'));
    child.kill('SIGTERM');
    const { signal, stderr } = await done;
    expect([signal, callsIn(parse(stderr))]).toEqual(['SIGTERM', 300]);
    expect(written(parse(stderr))).toBeLessThan(30);
  });

  test('`run` still sees every call', async () => {
    const cwd = folder({ 'app.js': WORK });
    await node([join(ROOT, 'dist/cli.js'), 'run', '--log', 'log', '--', process.execPath, 'app.js'], { env, cwd });
    expect(written(parse(readFileSync(join(cwd, 'log'), 'utf8')))).toBe(300);
  });
});
