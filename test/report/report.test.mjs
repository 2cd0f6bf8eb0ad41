import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import Ajv from 'ajv';
import harSchemas from 'har-schema';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { toHar } from '../../src/report/formats/har.ts';
import { renderReport } from '../../src/report/formats/terminal.ts';
import { renderPage } from '../../src/report/html/render.ts';
import { ReportBuilder } from '../../src/report/report.ts';
import { useAgent, useServers } from '../support/agent.mjs';
import { clients } from '../support/clients.mjs';
import { logged, times, toLog } from '../support/events.mjs';

const servers = useServers();
const agent = useAgent();

/** Small chunks, so that characters and marks are split across them. */
async function read(content, chunkSize = 7) {
  const bytes = Buffer.from(content);
  const builder = new ReportBuilder(true);
  await builder.read(
    Readable.from(
      times(Math.ceil(bytes.length / chunkSize), (i) => bytes.subarray(i * chunkSize, (i + 1) * chunkSize)),
    ),
  );
  return builder;
}

const EVENTS = [
  logged('/users/1', { duration: 30, client: 'küche' }),
  logged('/users/2', { duration: 10, caller: { package: 'sdk', file: '/a.js', line: 1 } }),
  logged('/pay', { method: 'POST', status: 500, duration: 5 }),
];
const LOG = toLog(EVENTS);
const utf16 = (text) => Buffer.from(text, 'utf16le');

test('sums up by service and route, worst first', async () => {
  expect((await read(LOG)).build()).toMatchObject({
    ...{ calls: 3, requests: 3, failures: 1, duration: 30, skippedLines: 0, findings: [] },
    summary: [
      { service: 'api.test', method: 'POST', route: '/pay', calls: 1, failures: 1, packages: [] },
      { route: '/users/:id', calls: 2, failures: 0, p50: 10, p95: 30, total: 40, packages: ['sdk'] },
    ],
  });
});

test('keeps percentiles within 1% for many calls, and rows bounded for many routes', async () => {
  const events = times(10_000, (i) => [
    logged('/a', { duration: i + 1 }),
    logged('/b', { route: `/b${i}`, duration: 0 }),
  ]).flat();
  const { summary, calls } = (await read(toLog(events), 65_536)).build();
  expect(Math.abs(summary[0].p50 / 5000 - 1)).toBeLessThan(0.011);
  expect(Math.abs(summary[0].p95 / 9500 - 1)).toBeLessThan(0.011);
  expect(summary).toHaveLength(2001);
  expect(summary.reduce((sum, row) => sum + row.calls, 0)).toBe(calls);
});

describe('logs as people have them', () => {
  const crlf = LOG.replaceAll('\n', '\r\n');
  test.each([
    ['a byte-order mark and CRLF', `\ufeff${crlf}`, 0],
    ['UTF-16 from PowerShell', utf16(`\ufeff${crlf}`), 0],
    ['UTF-16 big-endian', utf16(`\ufeff${LOG}`).swap16(), 0],
    ['gzip', gzipSync(LOG), 0],
    ['gzipped UTF-16', gzipSync(utf16(`\ufeff${LOG}`)), 0],
    ['gzip that is cut short', gzipSync(LOG).subarray(0, -8), 0],
    ['no last newline', LOG.trim(), 0],
    ['a torn last line', LOG + LOG.slice(0, 90), 1],
    ['a torn line that the next one runs into', LOG.slice(0, 90) + LOG, 0],
    ['a prefix from a container tool', LOG.replace(/^(?=.)/gm, 'api-1  | '), 0],
    ["the app's own lines", `Listening\n\n{"msg":"request.http"}\n${LOG}null\n{"event":"request.http"}\n`, 4],
    [
      'events with wrong types',
      LOG +
        toLog([
          { ...EVENTS[0], uri: 5 },
          { ...EVENTS[0], attempts: [null] },
        ]),
      2,
    ],
    ['pino', toLog(EVENTS.map((event) => ({ level: 30, time: 1, ...event, msg: 'GET' }))), 0],
  ])('%s', async (_, content, skippedLines) => {
    const builder = await read(content);
    expect(builder.build()).toEqual({ ...(await read(LOG)).build(), skippedLines });
    expect(builder.keptCalls()[0].client).toBe('küche');
  });

  test('a newer format is refused', () =>
    expect(read(toLog([{ ...EVENTS[0], version: 2 }]))).rejects.toThrow(/version 2 is newer/));
});

describe('hostile text', () => {
  const text = '</script><img src=x>\u001b[2J\n\u202e漢字';
  const events = times(3, () =>
    logged('/a', {
      service: text,
      route: `/${text}${'x'.repeat(300)}`,
      uri: text,
      caller: { package: text, file: text, line: 1 },
    }),
  );

  test.each([40, 60, 80, 200])('stays text and fits %i columns', async (columns) => {
    const output = renderReport((await read(toLog(events))).build(), {
      columns,
      root: '/',
      paint: (_, plain) => plain,
    });
    expect(output).toContain('Same GET repeated');
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(Math.max(...output.split('\n').map((line) => stringWidth(line)))).toBeLessThanOrEqual(columns);
  });

  test('cannot close the data block of the page', async () => {
    const builder = await read(toLog(events));
    const page = renderPage(builder.build(), builder.keptCalls(), { script: '', style: '' }, '/');
    expect(page.match(/<\/script>|<img/g)).toEqual(['</script>', '</script>']);
  });
});

test('the HAR of real calls is valid, and its phases add up', async () => {
  for (const client of clients) {
    const { request, close } = client.connect();
    await request(`${servers[client.protocol]}/redirect/1?filter[a]=b|c&token=s3cr3t`);
    await request(servers.origins.refused).catch(() => {});
    await close();
  }
  const calls = agent.events;
  const har = JSON.parse(JSON.stringify(toHar(calls, 99)));
  const ajv = new Ajv({ allErrors: true });
  ajv
    .addMetaSchema((await import('ajv/lib/refs/json-schema-draft-06.json')).default)
    .addSchema(Object.values(harSchemas));
  ajv.validate('har.json', har);
  expect(ajv.errors).toBeNull();

  expect(har.log.entries).toHaveLength(calls.reduce((sum, { count }) => sum + count, 0));
  expect(har.log.comment).toBe(`This file holds the first ${calls.length} of 99 calls.`);
  for (const { time, timings } of har.log.entries) {
    const { ssl: _, ...phases } = timings;
    expect(Object.values(phases).reduce((sum, ms) => sum + Math.max(ms, 0), 0)).toBeCloseTo(time, 1);
  }
});
