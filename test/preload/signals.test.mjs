// With the SDK that the preload starts, the spans get out before the process ends.
import net from 'node:net';
import { expect, test } from 'vitest';
import { until, useServers } from '../support/agent.mjs';
import { start } from '../support/child.mjs';
import { otlpEnv, startCollector } from '../support/collector.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();

async function play(setUp, env, signal = 'SIGTERM') {
  const source = `${setUp}; setInterval(() => {}, 1000);
    Promise.all([1, 2, 3].map(async () => (await fetch('${servers.http}')).text())).then(() => globalThis.then?.() ?? console.log('ready'));`;
  const { child, output, done } = start(process.execPath, ['-r', 'http-instrumentation/register', '-e', source], {
    env: { ...env, HTTP_INSTRUMENTATION_OTEL: 'sdk' },
  });
  if (signal) await until(() => expect(output.stdout).toBe('ready\n')).then(() => child.kill(signal));
  return done;
}

test.each([
  ['by the same signal', '', { signal: 'SIGTERM', stdout: 'ready\n' }],
  [
    "through the app's handler",
    `process.on('SIGTERM', (name) => { console.log(name); process.exit(7); })`,
    { code: 7, stdout: 'ready\nSIGTERM\n' },
  ],
  [
    'through a handler that raises it again',
    `process.once('SIGTERM', () => setTimeout(() => process.kill(process.pid, 'SIGTERM'), 20))`,
    { signal: 'SIGTERM' },
  ],
  [
    'beside signal-exit',
    `require('signal-exit').onExit((_, name) => void require('node:fs').writeSync(1, name))`,
    { signal: 'SIGTERM', stdout: 'ready\nSIGTERM' },
  ],
])('SIGTERM exports, and the process ends %s', async (_, setUp, ending) => {
  const collector = await startCollector();
  expect(await play(setUp, collector.env)).toMatchObject({ ...ending, stderr: '' });
  expect([collector.spans.length, collector.metrics.at(-1).count]).toEqual([3, 3]);
});

test('a collector that hangs does not keep the process', async () => {
  const env = { ...otlpEnv(await serve(net.createServer())), OTEL_EXPORTER_OTLP_TIMEOUT: '600000' };
  expect((await play('', env)).signal).toBe('SIGTERM');
});

test.each([
  ['process.exit()', 'process.exit(4)', 4],
  ['a crash', 'setImmediate(() => { throw new Error("boom"); })', 1],
])('%s says how many spans were lost', async (_, ending, code) => {
  const result = await play(`globalThis.then = () => ${ending}`, (await startCollector()).env, null);
  expect([result.code, result.stderr.match(/http-instrumentation: .*? lost/g)]).toEqual([
    code,
    ['http-instrumentation: 3 spans were lost'],
  ]);
});
