import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import pino from 'pino';
import { describe, expect, test, vi } from 'vitest';
import { instrument, logSubscriber, shutdown, subscribe } from '../../../entries/index.ts';
import { until, useAgent, useServers } from '../../support/agent.mjs';
import { eventsIn, folder, JSON_LOG, node, observed, PRELOAD, ROOT, start } from '../../support/child.mjs';
import { logged } from '../../support/events.mjs';

const servers = useServers();
const agent = useAgent();
const call = (client, fields) => instrument(client, (payload) => void Object.assign(payload, fields));
const MANY = (count) => `
  import { instrument } from 'http-instrumentation';
  for (let i = 0; i < ${count}; i++) instrument('bulk', (payload) => { payload.url = 'http://a.test/' + i; });`;

function collect(options, stream) {
  const lines = [];
  subscribe(logSubscriber({ ...options, stream: { write: (line) => lines.push(line), ...stream } }));
  return lines;
}

test('readable lines are aligned', async () => {
  const lines = collect();
  await (await fetch(`${servers.http}/redirect/1?key=s3cr3t`)).text();
  await fetch(servers.origins.refused, { method: 'DELETE' }).catch(() => {});
  expect(lines[0]).toMatch(
    /^\d\d:\d\d:\d\d\.\d{3} fetch +GET +200 +[\d.]+ m?s +x2 +http:\S+\/redirect\/1\?key=REDACTED\n$/,
  );
  expect(lines[1]).toMatch(/ DELETE +--- .* failed: connect ECONNREFUSED/);
  expect(lines[1].indexOf('http:')).toBe(lines[0].indexOf('http:'));
});

test('a readable line shows the first byte of a long body alone', () => {
  const lines = [];
  const log = logSubscriber({ stream: { write: (line) => lines.push(line) } });
  for (const download of [5, 3000])
    log.onEvent(logged('/chat', { attempt: { firstByte: 250, timings: { download } } }));
  expect(lines.map((line) => /first byte.*/.exec(line)?.[0])).toEqual([undefined, 'first byte at 250 ms']);
});

test.each([
  [true, '', true],
  [true, '1', false],
  [false, '', false],
])('with a terminal %s and NO_COLOR=%j, colour is %s', (isTTY, noColor, expected) => {
  vi.stubEnv('NO_COLOR', noColor).stubEnv('TERM', 'xterm');
  const lines = collect({}, { isTTY });
  call('a');
  vi.unstubAllEnvs();
  expect(lines[0].includes('\u001b[')).toBe(expected);
});

test.each(['pretty', 'json'])('control characters cannot forge a %s line', (format) => {
  const lines = collect({ format });
  const text = 'a\n\r\u001b[2J\u0085\u009b\u2028\u202eb';
  expect(() =>
    instrument(text, (payload) => {
      Object.assign(payload, { url: text, method: text });
      throw Object.assign(new Error(text), { code: text });
    }),
  ).toThrow();
  expect(lines[0].slice(0, -1)).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
  if (format === 'json')
    expect(JSON.parse(lines[0])).toEqual({
      event: 'request.http',
      version: 1,
      severity: 'ERROR',
      pid: process.pid,
      instance: agent.events[0].id.split('-')[0],
      ...agent.events[0],
    });
});

test("a JSON line's severity is its level, as log stores spell it", () => {
  const lines = collect({ format: 'json' });
  const printed = [];
  const print = (line) => printed.push(line);
  subscribe(logSubscriber({ logger: { ...console, info: print, warn: print, error: print }, key: 'outgoing' }));
  for (const status of [399, 400, 499, 500]) call('sdk', { status });
  for (const texts of [lines, printed])
    expect(texts.map((line) => JSON.parse(line).severity)).toEqual(['INFO', 'WARNING', 'WARNING', 'ERROR']);
});

test("a logger's level follows the outcome", async () => {
  const lines = [];
  subscribe(logSubscriber({ logger: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) }));
  for (const status of [200, 404, 500]) call('sdk', { status, method: 'GET', url: 'http://a.test/%s' });
  await fetch(servers.origins.refused).catch(() => {});
  expect(lines.map(({ level }) => level)).toEqual([30, 40, 50, 50]);
  expect(lines[0]).toMatchObject({ event: 'request.http', version: 1, msg: 'sdk GET http://a.test/%s 200' });
});

test('a file gets every line by shutdown, after what it held', async () => {
  const file = join(folder({ 'log.jsonl': 'earlier\n' }), 'log.jsonl');
  subscribe(logSubscriber({ file }));
  for (let index = 0; index < 500; index++) call('bulk');
  await until(() => expect(eventsIn(readFileSync(file, 'utf8'))).toHaveLength(500));
  for (let index = 0; index < 500; index++) call('bulk');
  await shutdown();
  const text = readFileSync(file, 'utf8');
  expect([text.startsWith('earlier\n'), eventsIn(text).length]).toEqual([true, 1000]);
});

test('a file is written at once when the app is quiet, also after a busy spell, and in order', async () => {
  const file = join(folder(), 'log.jsonl');
  const clients = () => eventsIn(readFileSync(file, 'utf8')).map(({ client }) => client);
  const names = Array.from({ length: 200 }, (_, index) => `call${index}`);
  subscribe(logSubscriber({ file }));
  for (const name of names) call(name);
  expect(clients().slice(0, 32)).toEqual(names.slice(0, 32));
  expect(clients().length).toBeLessThan(200);
  await until(() => expect(clients()).toEqual(names));
  let probes = 0;
  await vi.waitFor(
    () => {
      call(`probe${++probes}`);
      expect(clients().at(-1)).toBe(`probe${probes}`);
    },
    { timeout: 10_000, interval: 50 },
  );
});

test('a slow stream has a bounded buffer, and says how much it dropped', async () => {
  let text = '';
  const stream = new Writable({
    write(chunk, _, done) {
      text += chunk;
      done();
    },
  });
  stream.cork();
  subscribe(logSubscriber({ format: 'json', stream }));
  for (let index = 0; index < 40_000; index++) call('bulk');
  expect(stream.writableLength).toBeLessThan(4.1 * 2 ** 20);
  stream.uncork();
  await shutdown();
  const dropped = Number(/"dropped":(\d+)/.exec(text)[1]);
  expect(eventsIn(text).length + dropped).toBe(40_000);
});

test('a stream that fails warns once', async () => {
  subscribe(logSubscriber({ stream: new Writable({ write: (_, __, done) => done(new Error('disk gone')) }) }));
  call('a');
  await until(() => expect(agent.warnings).toHaveLength(1));
  call('b');
  expect(agent.warnings.splice(0)[0]).toContain('disk gone');
});

test.each([
  [{ format: 'xml' }, 'format must be "pretty" or "json"'],
  [{ file: '/no/such/folder/log' }, 'ENOENT'],
  [{ logger: {} }, 'logger must be'],
  [{ file: 'a', stream: { write() {} } }, 'only one of'],
])('refuses %j', (options, message) => expect(() => logSubscriber(options)).toThrow(message));

describe('in a process of its own', () => {
  test('no line is lost at process.exit(), also through a pipe', async () => {
    expect((await observed(`${MANY(5000)} process.exit();`)).events).toHaveLength(5000);
  });

  test('a stalled pipe does not stall the app, and the drops are counted', async () => {
    const args = [
      ...PRELOAD,
      '--input-type=module',
      '-e',
      `${MANY(40_000)} console.log('done'); setTimeout(() => {}, 500);`,
    ];
    const { child, output, done } = start(process.execPath, args, { env: JSON_LOG });
    child.stderr.pause();
    await until(() => expect(output.stdout).toBe('done\n'));
    child.stderr.resume();
    const { events, stderr } = await done;
    expect(events.length + Number(/"dropped":(\d+)/.exec(stderr)[1])).toBe(40_000);
  });

  test('a closed stderr does not harm the app', async () => {
    const source = `await (await fetch('${servers.http}/slow/100')).text(); console.log('alive');`;
    const { child, done } = start(process.execPath, [...PRELOAD, '--input-type=module', '-e', source]);
    child.stderr.destroy();
    expect(await done).toMatchObject({ code: 0, stdout: 'alive\n' });
  });

  test.skipIf(!existsSync('/dev/full'))('a full disk gives one warning', async () => {
    const { code, stderr } = await observed(MANY(100), { env: { HTTP_INSTRUMENTATION_LOG_FILE: '/dev/full' } });
    expect([code, stderr.match(/ENOSPC/g).length]).toEqual([0, 1]);
  });

  test('workers, forks and a cluster share one file with no torn line', async () => {
    const cwd = folder({
      'app.js': `
        const cluster = require('node:cluster'), threads = require('node:worker_threads');
        if (cluster.isPrimary && threads.isMainThread && !process.send) {
          cluster.fork(); require('node:child_process').fork(__filename); new threads.Worker(__filename);
        }
        (async () => {
          for (let i = 0; i < 300; i++) await (await fetch('${servers.http}/' + 'x'.repeat(500))).text();
          if (threads.isMainThread) process.disconnect?.();
        })();`,
    });
    const env = { HTTP_INSTRUMENTATION_LOG_FILE: 'all.jsonl' };
    expect(await node(['-r', join(ROOT, 'dist/register.js'), 'app.js'], { cwd, env })).toMatchObject({
      code: 0,
      stderr: '',
    });
    const lines = readFileSync(join(cwd, 'all.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect([lines.length, new Set(lines.map(({ pid }) => pid)).size]).toEqual([1200, 3]);
  });
});

describe('what a line says of its log', () => {
  test('a level above info is named, because totals from such a log are too low', () => {
    const logs = ['info', 'warn', 'error'].map((level) => collect({ format: 'json', level }));
    call('a', { status: 500 });
    expect(logs.map(([line]) => JSON.parse(line).minLevel)).toEqual([undefined, 'warn', 'error']);
  });

  test("a logger's own app stays the only one, unless the event goes under a key", () => {
    const lines = [];
    const logger = pino({ base: { app: 'theirs' } }, { write: (line) => lines.push(line) });
    subscribe(logSubscriber({ logger, app: 'ours', release: '1.4' }));
    subscribe(logSubscriber({ logger, app: 'ours', key: 'http' }));
    call('a');
    expect(lines[0].match(/"(?:app|release)":"[^"]*"/g)).toEqual(['"app":"theirs"', '"release":"1.4"']);
    expect(JSON.parse(lines[1])).toMatchObject({ app: 'theirs', http: { app: 'ours' } });
  });
});
