// Exports of log stores: the reader gives all of their events, or says what it has missed.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { LineParser } from '../../../src/command/read/line-parser.ts';
import { LogReader } from '../../../src/command/read/log-reader.ts';
import { readLines } from '../../../src/command/read/text.ts';
import { logged, times, toLog } from '../../support/events.mjs';

const TORN = 'cut short or not JSON';
const eventsOf = (count, fields) =>
  times(count, (index) => logged('/a', { id: `a-${index}`, at: 7_654_321 + index, duration: 11.887, ...fields }));
const EVENTS = eventsOf(3);
const LINES = EVENTS.map((event) => JSON.stringify(event));

async function read(content) {
  const bytes = Buffer.from(content);
  const [events, gaps] = [[], { skippedLines: 0, unreadable: {}, droppedEvents: 0 }];
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 65_536) yield bytes.subarray(at, at + 65_536);
  }
  const parser = new LineParser(gaps, { addLine: (event) => events.push(event) });
  for await (const _ of readLines(chunks(), new LogReader(gaps, 0, (line) => parser.take(line))));
  return { events, ...gaps };
}
const whole = (skippedLines = 0, events = EVENTS) => ({ events, skippedLines, unreadable: {}, droppedEvents: 0 });
const batchOf = (lines, more) => JSON.stringify({ ...more, logEvents: lines.map((message) => ({ message })) });
const missed = ({ unreadable }) => Object.values(unreadable).reduce((sum, count) => sum + count, 0);

describe('JSON values that follow each other', () => {
  const batches = LINES.map((line) => batchOf([line]));
  const members = Buffer.concat(batches.map((batch) => gzipSync(batch)));
  test.each([
    ['our own lines', LINES.join('')],
    ['with spaces', batches.join(' ')],
    ['indented', EVENTS.map((event) => JSON.stringify(event, null, 2)).join('')],
    ['indented lists', EVENTS.map((event) => JSON.stringify([event], null, 2)).join('')],
    ["Firehose's gzip members", members],
    ['zipped twice', gzipSync(members)],
    ['padded with zeros', Buffer.concat([members, Buffer.alloc(40_000)])],
  ])('%s', async (_, content) => expect(await read(content)).toEqual(whole()));

  test('a torn one is counted, and those after it are read', async () => {
    const torn = batchOf(times(40, () => LINES[0].slice(0, 99))).slice(0, -9);
    expect(await read(torn + batches.join(''))).toEqual({ ...whole(), unreadable: { [TORN]: 40 } });
  });

  test('an indented document that is cut short', async () => {
    const text = JSON.stringify(EVENTS, null, 2).slice(0, -50);
    expect(await read(text)).toEqual({ ...whole(1, EVENTS.slice(0, 2)), unreadable: { [TORN]: 1 } });
  });
});

describe('a line of over 8 MB', () => {
  const many = eventsOf(300).map((event) => batchOf([JSON.stringify(event)], { padding: 'x'.repeat(30_000) }));
  test.each([
    ['values with nothing between them', many.join('')],
    ['values with spaces', many.join(' ')],
  ])('%s', async (_, content) => expect(await read(gzipSync(content))).toEqual(whole(0, eventsOf(300))));

  test.each([
    ['behind a prefix', `answer: [${many}]`],
    ['that breaks early', `[${many.slice(0, 9)},oops,${many.slice(9)}]`],
    ['with text after its first value', `${many[0]} and ${many.slice(1).join(' ')}`],
  ])('%s: each event is read once or counted', async (_, content) => {
    const result = await read(content);
    expect(new Set(result.events.map(({ id }) => id)).size).toBe(result.events.length);
    expect(result.events.length + missed(result)).toBe(300);
  });
});

describe('archives', () => {
  const zipped = gzipSync(toLog(EVENTS));
  test.each([
    [
      'cut short',
      Buffer.concat([zipped, zipped.subarray(0, 12)]),
      'the gzip file is cut short, so its rest is missing',
    ],
    [
      'more after padding',
      Buffer.concat([zipped, Buffer.alloc(20_000), zipped]),
      'the rest of the file follows the end of its gzip data',
    ],
  ])('%s is told', async (_, content, reason) =>
    expect(await read(content)).toEqual({ ...whole(), unreadable: { [reason]: 1 } }),
  );

  test.each([
    [Buffer.concat([zipped, Buffer.from('other text')]), 'its gzip data is damaged'],
    [times(4, () => 0).reduce((bytes) => gzipSync(bytes), zipped), 'gzipped more than 4 times'],
    ['PK\x03\x04...', 'it is a zip archive; unpack it first'],
  ])('what cannot be unpacked is refused (%#)', (content, message) => expect(read(content)).rejects.toThrow(message));
});

describe("Loki's label sets are no lines", () => {
  const labels = { app: 'shop', event: 'request.http', version: '1', status: '200', parent_id: 'p' };
  const answer = { data: { result: LINES.map((line) => ({ stream: labels, values: [['1', line]] })) } };
  const selector = '{app="shop", event="request.http"}';
  test.each([
    ["the API's answer", JSON.stringify(answer), 0],
    ['indented', JSON.stringify(answer, null, 2), 0],
    ['logcli --output=jsonl', toLog(LINES.map((line) => ({ labels, line }))), 0],
    [
      'logcli',
      `Common labels: ${selector}\n${LINES.map((line) => `2026-01-01T00:00:00Z ${selector} ${line}\n`).join('')}`,
      1,
    ],
    ['labels that hold the line', toLog(LINES.map((line) => ({ row: { ...labels, line } }))), 0],
  ])('%s', async (_, content, skipped) => expect(await read(content)).toEqual(whole(skipped)));
});

describe('CSV with a column for each field', () => {
  const NAMES = Object.keys(EVENTS[0]);
  const quote = (text) => `"${String(text).replaceAll('"', '""')}"`;
  function csv({ title = (name) => name, delimiter = ',', indent, ...cells } = {}, events = EVENTS) {
    const cellOf = (name, value) =>
      cells[name]?.(value) ?? (typeof value === 'object' ? JSON.stringify(value, null, indent) : value);
    const names = Object.keys(events[0]);
    const rows = events.map((event) => names.map((name) => quote(cellOf(name, event[name]))));
    return [names.map(title), ...rows].map((row) => row.join(delimiter)).join('\r\n');
  }

  test.each([
    ['upper case', { title: (name) => name.toUpperCase() }],
    ['padded', { title: (name) => ` ${name} `, delimiter: ', ' }],
    ['quoted, with a prefix', { title: (name) => quote(` JsonPayload.${name}`) }],
    ['snake case', { title: (name) => name.replace('startTime', 'start_time'), delimiter: '\t' }],
    ['a decimal comma', { delimiter: ';', duration: () => '11,887' }],
    ['thousands', { startTime: (time) => time.toLocaleString('en-US') }],
    ['German thousands', { startTime: (time) => `${time.toLocaleString('de-DE')},00` }],
    ['an exponent with all digits', { startTime: (time) => time.toExponential() }],
    ['line breaks in a cell', { indent: 1 }],
  ])('%s', async (_, form) => expect(await read(csv(form))).toEqual(whole(1)));

  test('two files after each other, with titles and other columns', async () => {
    const reversed = Object.fromEntries(NAMES.toReversed().map((name) => [name, EVENTS[2][name]]));
    expect(await read(`${'A title\n'.repeat(6)}${csv({}, EVENTS.slice(0, 2))}\n${csv({}, [reversed])}`)).toEqual(
      whole(8),
    );
  });

  test("booleans, empty values, and a store's own Status", async () => {
    const events = EVENTS.map((event) => ({
      ...event,
      mocked: 'TRUE',
      routeOnly: 'false',
      error: 'NULL',
      Status: 'info',
    }));
    const expected = EVENTS.map((event) => ({ ...event, mocked: true, routeOnly: false }));
    expect(await read(csv({}, events))).toEqual(whole(1, expected));
  });

  test('a comma in a count marks thousands', async () =>
    expect((await read(csv({ pid: () => '6,923' }))).events[0].pid).toBe(6923));

  test('a column for each field of each attempt', async () => {
    const flatten = (value, path) =>
      typeof value === 'object'
        ? Object.entries(value).flatMap(([key, inner]) => flatten(inner, [...path, key]))
        : [[path.join('.'), value]];
    expect(
      await read(
        csv(
          {},
          EVENTS.map((event) => Object.fromEntries(flatten(event, []))),
        ),
      ),
    ).toEqual(whole(1));
  });

  test.each([
    ['a rounded time', { startTime: (time) => time.toExponential(5).toUpperCase() }, 'rounded startTime'],
    ['with a decimal comma', { delimiter: ';', startTime: () => '1,76723E+12' }, 'rounded startTime'],
    ['written out again', { startTime: (time) => Number(time.toPrecision(6)) }, 'rounded startTime'],
    ['a duration of 11 or 11,000', { duration: () => '11,887' }, 'the column duration holds no plain number'],
    ['a status that is a level', { status: () => 'info' }, 'the column status holds no plain number'],
    ['an empty column', { outcome: () => '' }, 'the column outcome is missing or empty'],
    ['a cell that was cut', { attempts: () => '[{"method":' }, 'a field is missing'],
  ])('%s is told, not misread', async (_, form, reason) => {
    const { events, unreadable } = await read(csv(form));
    expect([events, Object.entries(unreadable)]).toEqual([[], [[expect.stringContaining(reason), 3]]]);
  });

  test('a column with the whole line stands in for rounded ones', async () => {
    const events = EVENTS.map((event) => ({ ...event, message: JSON.stringify(event) }));
    expect(await read(csv({ startTime: () => '1.76723E+12' }, events))).toEqual(whole(1));
  });
});
