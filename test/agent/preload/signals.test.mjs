// With the SDK that the preload starts, the process ends as it would without it, and the spans get out first.
import net from 'node:net';
import { expect, test } from 'vitest';
import { useServers } from '../../support/agent.mjs';
import { otlpEnv, startCollector } from '../../support/collector.mjs';
import { printed, withSdk } from '../../support/sdk.mjs';
import { serve } from '../../support/serve.mjs';

const servers = useServers();

/** Makes three calls. Then it runs `ending`, or else waits for SIGTERM. */
async function play({ setUp = '', ending, env }) {
  const app = withSdk(
    `const { writeSync } = require('node:fs'), timer = setInterval(() => {}, 1000); ${setUp};
    Promise.all([1, 2, 3].map(async () => (await fetch('${servers.http}')).text())).then(() => { ${ending ?? `console.log('ready')`} });`,
    env,
  );
  if (!ending) await printed(app, 'ready').then(() => app.child.kill());
  return app.done;
}

test.each([
  [
    'by the signal, for which the app sees no listener',
    { setUp: `console.log(process.listenerCount('SIGTERM'))` },
    { signal: 'SIGTERM', stdout: '0\nready\n' },
  ],
  [
    'through signal-exit, which raises the signal again with no work left',
    { setUp: `require('signal-exit').onExit((_, name) => { clearInterval(timer); writeSync(1, name); })` },
    { signal: 'SIGTERM', stdout: 'ready\nSIGTERM' },
  ],
  [
    'by a crash',
    { ending: 'setImmediate(() => { throw new Error("boom"); })' },
    { code: 1, stderr: expect.stringContaining('boom') },
  ],
])('spans and metrics are exported when the process ends %s', async (_, app, result) => {
  const collector = await startCollector();
  expect(await play({ ...app, env: collector.env })).toMatchObject({ stderr: '', ...result });
  expect([collector.spans.length, collector.metrics.at(-1).count]).toEqual([3, 3]);
});

test("the app's handlers run before any export, and what they do is exported", async () => {
  const collector = await startCollector();
  const setUp = `
    process.on('exit', () => require('@opentelemetry/api').trace.getTracer('app').startSpan('last').end());
    process.on('SIGTERM', (name) => fetch('${servers.http}/bye').then((bye) => bye.text()).then(() => (console.log(name), process.exit(7))));`;
  expect(await play({ setUp, env: collector.env })).toMatchObject({ code: 7, stdout: 'ready\nSIGTERM\n', stderr: '' });
  expect(collector.spans.map(({ name, attributes }) => attributes['url.template'] ?? name).slice(3)).toEqual([
    '/bye',
    'last',
  ]);
});

test('a collector that hangs does not keep the process, and one line counts the spans in doubt', async () => {
  const env = { ...otlpEnv(await serve(net.createServer())), OTEL_EXPORTER_OTLP_TIMEOUT: '600000' };
  expect(await play({ env: { ...env, OTEL_BSP_SCHEDULE_DELAY: '600000' } })).toMatchObject({
    signal: 'SIGTERM',
    stderr: 'http-instrumentation: 3 spans may be lost, because the export at exit failed: no answer in time\n',
  });
});
