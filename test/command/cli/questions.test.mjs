// Asking a log questions: report with a selection or --by, calls, and show.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { suggesting } from '../../../src/command/render/suggestion.ts';
import { folder, node, ROOT } from '../../support/child.mjs';
import { logged, times, toLog } from '../../support/events.mjs';

const parent = { id: 'run-1', name: 'GET /orders/:id', traceId: 'trace-1', requestId: 'incoming-1' };
const caller = { file: '/srv/orders.js', line: 14, package: 'sdk', frames: [{ file: '/srv/orders.js', line: 14 }] };
const LINES = [
  ...times(4, (index) =>
    logged(`/items/${index}`, {
      id: `item-${index}`,
      at: index * 100,
      duration: 100,
      parent,
      caller,
      attempt: { requestId: `vendor-${index}` },
    }),
  ),
  {
    event: 'request.http.parent',
    ...parent,
    status: 200,
    startTime: logged('/').startTime,
    duration: 400,
    calls: 4,
    waited: 400,
  },
  logged('https://pay.test/charges', { id: 'charge', client: 'got', status: 503, at: 59_990 }),
  logged('https://pay.test/charges', { id: 'again', client: 'got', retryOf: 'charge', at: 60_500, duration: 900 }),
  ...times(30, (index) =>
    logged('https://mail.test/send', { id: `mail-${index}`, at: 120_000 + index * 1000, duration: index + 1 }),
  ),
];
/** Its last line is still being written. */
const LOG = `${toLog(LINES)}{"event":"request.http","vers`;

async function cli(...args) {
  const cwd = folder({ log: LOG });
  const result = await node([join(ROOT, 'dist/cli.js'), ...args], {
    cwd,
    input: LOG,
    env: { TZ: 'Asia/Kolkata', COLUMNS: '' },
  });
  return { ...result, read: (name) => JSON.parse(readFileSync(join(cwd, name), 'utf8')) };
}

describe('report', () => {
  test('selects by the start of a call, for every output, and cuts no chain of retries', async () => {
    const { stdout, read } = await cli(
      'report',
      '--since',
      '05:30:30',
      '--until',
      '2026-01-01T00:01Z',
      '--har',
      'har',
      '--json-file',
      'json',
    );
    expect(stdout).toContain('200 after 503 x1');
    expect(read('json')).toMatchObject({ calls: 1, requests: 2, parents: [] });
    expect(read('har').log.entries.map(({ response }) => response.status)).toEqual([503, 200]);
  });

  test('groups by any fields, and names the services of a group', async () => {
    const { stdout, read } = await cli(
      'report',
      'log',
      '--by',
      'minute,package',
      '--where',
      '-client:got',
      '--json-file',
      'json',
    );
    expect(read('json').groups).toMatchObject([
      {
        key: { minute: '2026-01-01T00:00:00.000Z', package: 'sdk' },
        calls: 4,
        failures: 0,
        total: 400,
        services: ['api.test'],
      },
      { key: { minute: '2026-01-01T00:02:00.000Z', package: null }, calls: 30, p50: 15, p95: 29, total: 465 },
    ]);
    expect(stdout).toMatch(/Minute, GMT\+5:30 +Package.*\n05:30 +sdk +4 /);
  });

  test("says that nothing matches, with the log's span", async () =>
    expect(await cli('report', 'log', '--where', 'service:none')).toMatchObject({
      code: 0,
      stdout: 'No call matches. The log covers 2026-01-01 05:30:00 to 05:32:29 GMT+5:30.\n',
    }));

  test.each(['status=500', 'parent:GET /cart'])('says that it took a plain word from %s', async (terms) =>
    expect((await cli('report', 'log', '--where', terms)).stdout).toMatch(/"(status=500|\/cart)" was taken as a plain/),
  );
});

describe('calls', () => {
  test('lists twenty, and says how to get more', async () => {
    const { stdout } = await cli('calls', 'log');
    expect(stdout.match(/^05:3\d:\d\d\.\d{3} /gm)).toHaveLength(20);
    expect(stdout).toMatch(/first 20 of 35 calls. --limit.*To see one: http-instrumentation show run-1 log\n$/s);
  });

  test('gives the slowest of the last minutes as their events', async () => {
    const { calls, matches } = JSON.parse(
      (await cli('calls', '--since', '1m', '--sort', 'duration', '--limit', '2', '--json')).stdout,
    );
    expect([calls, matches]).toEqual([[LINES.at(-1), LINES.at(-2)], 30]);
  });
});

describe('show', () => {
  test('draws that four calls ran one after another', async () => {
    const { stdout } = await cli('show', 'trace-1', 'log');
    expect(stdout).toMatch(/^GET \/orders\/:id answered 200 in 400 ms\n.*\n4 calls, one after another\./);
    expect([...stdout.matchAll(/\|( *)(█+)/g)].map(([, before, bar]) => [before.length, bar.length])).toEqual(
      [0, 9, 18, 27].map((at) => [at, 9]),
    );
    expect(stdout).toContain('at /srv/orders.js:14 (sdk)');
  });

  test.each([
    ['incoming-1', 'item-0,item-1,item-2,item-3'],
    ['vendor-2', 'item-2'],
    ['again', 'charge'],
  ])('finds %s', async (id, ids) => {
    const { calls } = JSON.parse((await cli('show', id, 'log', '--json')).stdout);
    expect(calls.map((call) => call.id).join()).toBe(ids);
  });
});

test.each([
  [['report', 'log', '--by', 'clint'], /no field "clint"; did you mean "client"/],
  [['report', 'log', '--since', 'noon'], /--since: "noon" is no time/],
  [['calls', 'log', '--wher', 'a'], /did you mean --where/],
  [['calls', 'log', '--limit', '0'], /whole number/],
  [['show', 'trace-l', 'log'], /The nearest is trace-1\. The log covers/],
])('%j exits 2 with its cause', async (args, cause) =>
  expect(await cli(...args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(cause) }),
);

test('a value in a suggested command stays text in the shell', () => {
  const words = ['--where', `service:"a'$(echo b)\`echo c\`; d *"`];
  const command = suggesting(['my log'])('calls', ...words).replace('http-instrumentation', String.raw`printf '%s\n'`);
  expect(execFileSync('sh', ['-c', command], { encoding: 'utf8' })).toBe(
    `${['calls', 'my log', ...words].join('\n')}\n`,
  );
});
