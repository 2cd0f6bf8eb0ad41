import { Console } from 'node:console';
import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import bunyan from 'bunyan';
import pino from 'pino';
import { describe, expect, test } from 'vitest';
import winston from 'winston';
import { logSubscriber, shutdown, subscribe, withParent } from '../../../entries/index.ts';
import { until, useAgent, useServers } from '../../support/agent.mjs';
import { eventsIn, folder, observed } from '../../support/child.mjs';
import { readLog } from '../../support/events.mjs';

const servers = useServers();
useAgent();
const call = async (path = '/') => (await fetch(servers.http + path)).text();

function slowStream() {
  const stream = new Writable({ write: (chunk, _, done) => setTimeout(() => done(void stream.chunks.push(chunk)), 5) });
  return Object.assign(stream, { chunks: [], text: () => stream.chunks.join('') });
}

describe.each([
  ['pino', (stream) => pino({ base: { service: 'app' } }, stream)],
  ['bunyan', (stream) => bunyan.createLogger({ name: 'app', service: 'app', stream })],
  [
    'winston',
    (stream) =>
      winston.createLogger({
        defaultMeta: { service: 'app' },
        transports: [new winston.transports.Stream({ stream })],
      }),
  ],
  ['console', (stream) => new Console(stream)],
])('%s', (name, make) => {
  test.each([undefined, 'http'])('writes JSON that the report reads (key: %s)', async (key) => {
    const stream = slowStream();
    subscribe(logSubscriber({ logger: make(stream), key }));
    await withParent('job', () => call('/a%d0%s'));
    await until(() => expect(stream.text().split('\n')).toHaveLength(3));
    const line = JSON.parse(stream.text().split('\n')[0]);
    expect(line.msg ?? line.message).toBe(`fetch GET ${servers.http}/a%d0%s 200`);
    if (key && name !== 'console') expect([line.service, line.http.service]).toEqual(['app', '127.0.0.1']);
    expect((await readLog(stream.text())).report).toMatchObject({
      calls: 1,
      skippedLines: 0,
      parents: [{ name: 'job', p50: expect.any(Number) }],
    });
  });
});

test("shutdown() waits for bunyan's stream", async () => {
  const stream = slowStream();
  subscribe(logSubscriber({ logger: bunyan.createLogger({ name: 'app', stream }) }));
  await Promise.all([1, 2, 3, 4, 5].map(() => call()));
  await shutdown();
  expect(stream.text().split('\n')).toHaveLength(6);
});

test('the level leaves out what went well, and a response that the app stopped reading', async () => {
  const source = `for (const path of ['/ok', '/status/404', '/status/500']) await (await fetch('${servers.http}' + path)).text();
    await (await fetch('${servers.http}/drip')).body.cancel();`;
  const statuses = async (level) =>
    (await observed(source, { env: { HTTP_INSTRUMENTATION_LOG_LEVEL: level } })).events.map(({ status }) => status);
  expect(await Promise.all(['info', 'WARN', 'error'].map(statuses))).toEqual([[200, 404, 500, 200], [404, 500], [500]]);
});

test('the file follows a rename, and loses no line', async () => {
  const file = join(folder(), 'log.jsonl');
  subscribe(logSubscriber({ file }));
  renameSync(file, `${file}.1`);
  let calls = 0;
  await until(async () => {
    await call(`/slow/100?${calls++}`);
    readFileSync(file);
  });
  await shutdown();
  const [old, fresh] = [`${file}.1`, file].map((name) => eventsIn(readFileSync(name, 'utf8')).length);
  expect([old + fresh, fresh > 0]).toEqual([calls, true]);
});
