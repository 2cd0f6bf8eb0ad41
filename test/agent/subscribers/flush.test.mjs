import dgram from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import StatsD from 'hot-shots';
import pino from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { flush, instrument, logSubscriber, statsdSubscriber, subscribe } from '../../../entries/index.ts';
import { until, useAgent } from '../../support/agent.mjs';
import { eventsIn, folder, JSON_LOG, PRELOAD, script, start } from '../../support/child.mjs';

const agent = useAgent();
const IMPORT = `import { flush, instrument } from 'http-instrumentation';`;
const makeCalls = (count) => Array.from({ length: count }, () => instrument('a', () => {}));

async function statsdServer() {
  const counts = [];
  const server = dgram.createSocket('udp4', (packet) => counts.push(...(String(packet).match(/count:1/g) ?? [])));
  await once(server.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return { counts, port: server.address().port };
}

test('writes what a busy log holds, and the log goes on', async () => {
  const file = join(folder(), 'log');
  subscribe(logSubscriber({ file }));
  for (const total of [100, 200]) {
    makeCalls(100);
    await flush();
    expect(eventsIn(readFileSync(file, 'utf8'))).toHaveLength(total);
  }
});

test("waits for pino's buffer", async () => {
  const dest = join(folder(), 'log');
  subscribe(logSubscriber({ logger: pino(pino.destination({ dest, sync: false, minLength: 8192 })) }));
  makeCalls(2);
  await flush();
  expect(readFileSync(dest, 'utf8').match(/"request\.http"/g)).toHaveLength(2);
});

test('resolves though one subscriber throws, one rejects and one hangs', async () => {
  const seen = [];
  subscribe({ flush: () => expect.fail('thrown') });
  subscribe({ flush: () => Promise.reject(new Error('rejected')) });
  const stop = subscribe({ flush: () => new Promise(() => {}) });
  subscribe({ flush: (...args) => seen.push(args) });
  await flush();
  stop();
  expect(seen).toEqual([[]]);
  await until(() => expect(agent.warnings).toHaveLength(3));
  expect(agent.warnings.splice(0).at(-1)).toBe('flush() stopped waiting: an output took more than 5 s');
});

test("sends the preload's StatsD counts, also before the socket is connected", async () => {
  const { counts, port } = await statsdServer();
  const source = `${IMPORT} instrument('a', () => {}); await flush(); process.kill(process.pid, 'SIGKILL');`;
  await script(source, { flags: PRELOAD, env: { HTTP_INSTRUMENTATION_STATSD: `localhost:${port}` } });
  await until(() => expect(counts).toHaveLength(1));
});

test("sends what the app's StatsD client holds", async () => {
  const { counts, port } = await statsdServer();
  const client = new StatsD({ host: '127.0.0.1', port, maxBufferSize: 8192, bufferFlushInterval: 600_000 });
  onTestFinished(() => new Promise((done) => client.close(done)));
  subscribe(statsdSubscriber(client));
  makeCalls(2);
  await flush();
  await until(() => expect(counts).toHaveLength(2));
});

test('waits for a full pipe without blocking the app', async () => {
  const source = `${IMPORT} for (let i = 0; i < 5000; i++) instrument('a', () => {});
    setTimeout(() => console.log('running'), 50);
    await flush(); process.kill(process.pid, 'SIGKILL');`;
  const { child, done } = start(process.execPath, [...PRELOAD, '--input-type=module', '-e', source], { env: JSON_LOG });
  child.stderr.pause();
  await once(child.stdout, 'data');
  child.stderr.resume();
  expect((await done).events).toHaveLength(5000);
});
