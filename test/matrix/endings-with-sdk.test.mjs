// Each way to end gives the same output, exit code and signal with the preload's SDK as without the agent.
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { start } from '../support/child.mjs';
import { otlpEnv, startCollector } from '../support/collector.mjs';
import { printed, withSdk } from '../support/sdk.mjs';

const servers = useServers();

test.each([
  ['SIGHUP with no handler', '', 'SIGHUP'],
  [
    'a handler that raises the signal again',
    `process.once('SIGTERM', (name) => { process.kill(process.pid, name); say('survived'); })`,
    'SIGTERM',
  ],
  ['a handler that was taken off', `process.on('SIGINT', say).removeAllListeners('SIGINT')`, 'SIGINT'],
  [
    'a handler that is added only where there is none',
    `if (process.listeners('SIGINT').length === 0) process.on('SIGINT', (...args) => { say(args); clearInterval(timer); })`,
    'SIGINT',
  ],
  ['an exit listener that exits again', `process.on('exit', () => process.exit(9)); clearInterval(timer)`],
  ['an exit listener that throws', `process.on('exit', () => { throw new Error('boom'); }); clearInterval(timer)`],
  [
    'a handler of uncaughtException that throws',
    `process.on('uncaughtException', (error) => { throw error; }); setImmediate(() => { throw new Error('boom'); })`,
  ],
  ['an unhandled rejection', `process.on('exit', say); Promise.reject(new Error('boom'))`],
])('%s', async (_, ending, signal) => {
  const source = `const timer = setInterval(() => {}, 1000), say = (what) => require('node:fs').writeSync(1, what + '\\n');
    fetch('${servers.http}').then((response) => response.text()).then(() => { ${ending}; say('ready'); });`;
  async function endOf(app) {
    if (signal) await printed(app, 'ready').then(() => app.child.kill(signal));
    const result = await app.done;
    return [result.code, result.signal, result.stdout];
  }
  const { spans, env } = await startCollector();
  const bare = await endOf(start(process.execPath, ['-e', source]));
  expect([await endOf(withSdk(source, env)), spans.length]).toEqual([bare, 1]);
});

test('a worker thread exports as it exits, and shutdown() leaves nothing to send twice', async () => {
  const { spans, env } = await startCollector();
  const call = `fetch('${servers.http}').then((response) => response.text())`;
  const source = `new (require('node:worker_threads').Worker)(\`${call}.then(() => process.exit())\`, { eval: true })
    .on('exit', () => ${call}.then(require('http-instrumentation').shutdown).then(() => process.exit()));`;
  expect([(await withSdk(source, env).done).stderr, spans.length]).toEqual(['', 2]);
});

test.each([
  ['is terminated', 'worker.terminate()'],
  ['is outlived by its process', 'process.exit()'],
])('the span of a worker that %s arrives', async (_, ending) => {
  const { spans, env } = await startCollector();
  const work = `setInterval(() => {}, 1000);
    fetch('${servers.http}').then((response) => response.text()).then(() => require('node:worker_threads').parentPort.postMessage(0))`;
  const source = `const worker = new (require('node:worker_threads').Worker)(\`${work}\`, { eval: true }).on('message', () => ${ending});`;
  expect([(await withSdk(source, env).done).stderr, spans.length]).toEqual(['', 1]);
});

test.each([
  ['the main thread', (work) => work],
  ['a worker', (work) => `new (require('node:worker_threads').Worker)(${JSON.stringify(work)}, { eval: true })`],
  ['an app with an SDK of its own', (work) => `new (require('@opentelemetry/sdk-node').NodeSDK)().start(); ${work}`],
])('after flush() in %s, spans and metrics are out', async (_, place) => {
  const { spans, metrics, env } = await startCollector();
  const call = `(await fetch('${servers.http}')).text()`;
  // The kill comes from outside, so that no export at exit can help.
  const work = `(async () => { const { flush } = require('http-instrumentation');
    await ${call}; await flush(); await ${call}; await flush();
    require('node:child_process').execSync('kill -9 ' + process.pid); })()`;
  const { signal } = await withSdk(place(work), env).done;
  expect([signal, spans.length, metrics.at(-1).count]).toEqual(['SIGKILL', 2, 2]);
});

test('a worker with a collector of its own exports there, and says what terminate() would lose', async () => {
  const [main, own] = [await startCollector(), await startCollector()];
  const options = `{ eval: true, env: { ...process.env, ...${JSON.stringify(own.env)} } }`;
  const source = `new (require('node:worker_threads').Worker)("fetch('${servers.http}')", ${options})`;
  const { stderr } = await withSdk(source, main.env).done;
  expect([stderr, main.spans.length, own.spans.length]).toEqual([expect.stringContaining('Await flush()'), 0, 1]);
});

test('a refused export at exit is told as a loss, with its cause', async () => {
  const source = `require('@opentelemetry/api').trace.getTracer('app').startSpan('work').end(); process.exit();`;
  expect((await withSdk(source, otlpEnv(servers.origins.refused)).done).stderr).toBe(
    'http-instrumentation: 1 span was lost, because the export at exit failed: ECONNREFUSED\n',
  );
});

test('where Node permits no worker, a script that runs out of work still exports', async () => {
  const { spans, metrics, env } = await startCollector();
  const known = ['--permission', '--experimental-permission', '--allow-net'].filter((flag) =>
    process.allowedNodeEnvironmentFlags.has(flag),
  );
  const flags = [known[0], ...known.filter((flag) => flag === '--allow-net'), '--allow-fs-read=*'];
  await withSdk(`fetch('${servers.http}')`, {
    ...env,
    NODE_OPTIONS: flags.join(' '),
    OTEL_NODE_RESOURCE_DETECTORS: 'env',
  }).done;
  expect([spans.length, metrics.length]).toEqual([1, 1]);
});
