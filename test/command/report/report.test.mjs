import { gzipSync } from 'node:zlib';
import Ajv from 'ajv';
import harSchemas from 'har-schema';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { toPageData } from '../../../src/command/page/page-data.ts';
import { SAVED_PAGE } from '../../../src/command/page/recorder.ts';
import { renderPage } from '../../../src/command/page/render.ts';
import { toHar } from '../../../src/command/render/har.ts';
import { prose, renderMarkdown } from '../../../src/command/render/markdown.ts';
import { renderReport } from '../../../src/command/render/terminal.ts';
import { useAgent, useServers } from '../../support/agent.mjs';
import { clients } from '../../support/clients.mjs';
import { analyse, logged, logOf, readLog as read, reportOn, times, toLog } from '../../support/events.mjs';

const servers = useServers();
const agent = useAgent();

const EVENTS = [
  logged('/users/1', { duration: 30, client: 'küche' }),
  logged('/users/2', { duration: 10, caller: { package: 'sdk', file: '/a.js', line: 1 } }),
  logged('/pay', { method: 'POST', status: 500, duration: 5 }),
];
const LOG = toLog(EVENTS);
const LINES = LOG.trim().split('\n');
const FIELDS = Object.keys(EVENTS[1]);
const cell = (text) => `"${text.replaceAll('"', '""')}"`;
const utf16 = (text) => Buffer.from(text, 'utf16le');

test('sums up by service and route, worst first', async () => {
  expect((await read(LOG)).report).toMatchObject({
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
    logged('/b', { operation: `B${i}`, duration: 0, at: 20_000 }),
  ]).flat();
  const { summary, calls } = (await read(toLog(events), 65_536)).report;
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
    ["Docker's json-file", toLog(LINES.map((line) => ({ log: `${line}\n`, stream: 'stderr' }))), 0],
    [
      "Docker's parts of a line",
      toLog(
        LINES.flatMap((line) => [line.slice(0, 99), `${line.slice(99)}\n`].map((log) => ({ log, stream: 'stderr' }))),
      ),
      0,
    ],
    [
      "CRI's parts, between those of the other stream",
      LINES.map((line) => `t stderr P ${line.slice(0, 50)}\nt stdout F hello\nt stderr F ${line.slice(50)}\n`).join(''),
      3,
    ],
    ['journald', toLog(LINES.map((MESSAGE) => ({ _PID: '1', MESSAGE }))), 0],
    [
      'under a key, and again as text',
      toLog(EVENTS.map((event) => ({ message: JSON.stringify(event), attributes: { http: event } }))),
      0,
    ],
    [
      "Google Cloud's indented array",
      JSON.stringify(
        EVENTS.map((jsonPayload) => ({ insertId: 'a', jsonPayload })),
        null,
        2,
      ),
      0,
    ],
    [
      "CloudWatch's events, after a warning",
      `warning\n${JSON.stringify({ events: LINES.map((message) => ({ message })) }, null, 4)}`,
      1,
    ],
    ["Loki's answer", JSON.stringify({ data: { result: [{ values: LINES.map((line) => ['1', line]) }] } }), 0],
    ["jq's output", EVENTS.map((event) => JSON.stringify(event, null, 2)).join('\n'), 0],
    ['logfmt', LINES.map((line) => `level=info msg=${JSON.stringify(line)} pod=a\n`).join(''), 0],
    ['CSV', `time,tags,message\n${LINES.map((line) => `1,${cell('{"a":""}')},${cell(line)}\r\n`).join('')}`, 1],
    ['CSV of a wrapped line', `message\n${LINES.map((log) => `${cell(JSON.stringify({ log }))}\n`).join('')}`, 1],
    [
      'CSV with indented cells',
      `a;b\n${EVENTS.map((event) => `1;${cell(JSON.stringify(event, null, 1))};x\n`).join('')}`,
      1,
    ],
    [
      'CSV with a column for each field',
      [
        FIELDS.map((name) => `jsonPayload.${name}`),
        ...EVENTS.map((event) =>
          FIELDS.map((name) =>
            cell(typeof event[name] === 'object' ? JSON.stringify(event[name]) : `${event[name] ?? ''}`),
          ),
        ),
      ].join('\n'),
      1,
    ],
    ['pino', toLog(EVENTS.map((event) => ({ level: 30, time: 1, ...event, msg: 'GET' }))), 0],
  ])('%s', async (_, content, skippedLines) => {
    const analysed = await read(content);
    expect(analysed.report).toEqual({ ...(await read(LOG)).report, skippedLines, unreadable: expect.anything() });
    expect(analysed.analysis.kept.list().map(({ client }) => client)).toContain('küche');
  });

  test('one line of 20 MB', async () => {
    const records = times(30_000, (at) => ({ message: JSON.stringify(logged('/a', { at: at * 1000 })) }));
    expect((await read(JSON.stringify(records), 65_536)).report.calls).toBe(30_000);
  });

  test('nesting without end is given up', async () => {
    const deep = `${'{"a":'.repeat(50_000)}"request.http"`;
    expect((await read(`${deep}\n[\n${deep}\n${LOG}`, 65_536)).report.calls).toBe(3);
  });

  test('says how many lines named the event and could not be read, and why', async () => {
    expect((await read(`${LOG}${LOG.slice(0, 90)}\n{"event":"request.http"}\nother`)).report.unreadable).toEqual({
      'cut short or not JSON': 1,
      'a field is missing or of the wrong type': 1,
    });
  });

  test('a newer format is refused', () =>
    expect(read(toLog([{ ...EVENTS[0], version: 3 }]))).rejects.toThrow(/version 3 is newer/));
});

test('routes that are too long for the terminal keep their method and their end', async () => {
  const events = ['cancel', 'output'].map((end) => logged(`/v1/deployments/current/predictions/${end}`));
  const output = renderReport(await reportOn(events), { columns: 70, root: '/', paint: (_, plain) => plain });
  expect(output.match(/GET …\S*\/(?:cancel|output) /g)).toHaveLength(2);
});

describe('hostile text', () => {
  const text = '</script><img src=x>\u001b[2J\n\u202e漢字';
  const events = times(3, (index) =>
    logged('/a', {
      at: index * 10,
      service: text,
      parent: { id: 'p', name: 'job' },
      route: `/${text}${'x'.repeat(300)}`,
      uri: text,
      caller: { package: text, file: text, line: 1 },
    }),
  );

  test.each([40, 60, 80, 200])('stays text and fits %i columns', async (columns) => {
    const output = renderReport((await read(toLog(events))).report, {
      columns,
      root: '/',
      paint: (_, plain) => plain,
    });
    expect(output).toContain('Same GET repeated');
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(Math.max(...output.split('\n').map((line) => stringWidth(line)))).toBeLessThanOrEqual(columns);
  });

  test('is no markup in Markdown', async () => {
    const route = '/a|b`c`[x](http://y)*z*@all';
    const markdown = renderMarkdown(
      await reportOn([...events, logged('/b', { route })]),
      { failures: [route], notes: [] },
      '/',
    );
    expect(markdown.replace(/<\/?code>|<br>|\*\*/g, '')).not.toMatch(/[<`[*@]|a\|b|:\/\//);
  });

  test('cannot close the data block of the page', async () => {
    const analysed = await analyse([logOf(toLog(events))], { page: SAVED_PAGE });
    const page = renderPage({ report: toPageData(analysed, '/') }, { script: '', style: '' });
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
  expect(har.log.entries.some(({ response }) => response.status === 302 && response.redirectURL.endsWith('/ok'))).toBe(
    true,
  );
  expect(har.log.comment).toBe(`This file holds the first ${calls.length} of 99 calls.`);
  for (const { time, timings } of har.log.entries) {
    const { ssl: _, ...phases } = timings;
    expect(Object.values(phases).reduce((sum, ms) => sum + Math.max(ms, 0), 0)).toBeCloseTo(time, 1);
  }
});

test('a log too long for memory gives the same report in either order', async () => {
  const events = times(30_000, (i) =>
    logged(`/users/${i}`, {
      at: i * 20,
      id: `a-${i}`,
      status: i % 50 ? 200 : 503,
      parent: { id: `p${Math.floor(i / 12)}`, name: 'GET /' },
    }),
  );
  const report = await reportOn(events);
  expect(report).toMatchObject({
    calls: 30_000,
    findings: [{ count: 30_000 }],
    parents: [{ count: 2500, maxCalls: 12 }],
  });
  expect(await reportOn(events.reverse())).toEqual(report);
});

test('a call and its retries are one, judged by the last, and a row has its statuses', async () => {
  const parent = { id: 'p', name: 'job' };
  const report = await reportOn([
    logged('/a', { id: '1', status: 400, parent }),
    logged('/a', { id: '2', retryOf: '1', status: 503, at: 20, parent }),
    logged('/a', { id: '3', retryOf: '1', at: 40, parent }),
    logged('/a', { id: '4', status: 402, at: 60, parent }),
    logged('/a', { id: '5', outcome: 'aborted', at: 80, parent }),
    {
      event: 'request.http.parent',
      version: 1,
      ...parent,
      startTime: logged('/').startTime,
      duration: 100,
      waited: 50,
    },
  ]);
  expect(report).toMatchObject({
    calls: 3,
    requests: 5,
    failures: 1,
    parents: [{ name: 'job', count: 1, maxCalls: 3, failures: 1, waitingShare: 0.5 }],
  });
  expect(report.summary[0].statuses).toEqual({ 200: 1, 402: 1, '200 stopped': 1 });
});

describe('ids that are words', () => {
  const word = (index) =>
    index
      .toString(26)
      .replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])
      .padEnd(5, 'o');

  test('are folded, and the report gives the host rule', async () => {
    const report = await reportOn(
      times(30, (i) => logged(`/repos/acme/${word(i)}/pulls`, { at: i * 20, parent: { id: 'p', name: 'job' } })),
    );
    expect(report).toMatchObject({
      summary: [{ route: '/repos/acme/:name/pulls', calls: 30 }],
      findings: [{ kind: 'n-plus-one', count: 30 }],
      suggestedHosts: [{ match: 'api.test', routes: ['/repos/acme/:name/pulls'] }],
    });
  });

  test('leave a word that has a line of its own', async () => {
    const at = (name, line) => logged(`/users/${name}`, { caller: { file: 'a.js', line } });
    const { summary } = await reportOn([...times(12, (i) => at(word(i), 1)), at('me', 2)]);
    expect(summary.map(({ route }) => route)).toEqual(['/users/:name', '/users/me']);
  });

  test("are not an API's many endpoints", async () => {
    const report = await reportOn(
      times(40, (i) => logged(`/v1/${word(i)}`, { route: `/v1/${word(i)}`, caller: { file: 'a.js', line: i } })),
    );
    expect([report.summary.length, report.findings]).toEqual([40, []]);
  });
});

test('Markdown keeps a time readable, so that a command can be copied from the file', () => {
  expect(prose('14:41:07Z :100: 14:41:smile:')).toBe('14:41:07Z &#58;100: 14:41&#58;smile:');
});
