// The filter language, and the times of --since and --until.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseFilter, termFor } from '../../../src/command/select/filter.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { parseTime } from '../../../src/command/select/times.ts';
import { analyse, logged, logOf, toLog } from '../../support/events.mjs';

const reset = {
  outcome: 'failed',
  status: undefined,
  error: { name: 'Error', code: 'ECONNRESET', message: 'socket hang up' },
};
const frames = [
  { file: '/srv/src/orders.js', line: 14 },
  { file: '/srv/src/app.js', line: 3 },
];
const CALLS = [
  logged('https://rates.example/rates/1', {
    id: 'a',
    status: 503,
    app: 'shop',
    release: '1.4.0',
    instance: 'i1',
    parent: { id: 'p', name: 'POST /checkout', traceId: 'abc123' },
  }),
  logged('http://localhost:4001/repos/alpha', {
    id: 'b',
    duration: 1500,
    client: 'got',
    caller: { ...frames[0], package: 'sdk', packages: ['sdk', 'reporter'], frames },
  }),
  logged('/pay', { id: 'c', method: 'POST', operation: 'Charge', ...reset }),
  logged('/pay', {
    id: 'retry',
    method: 'POST',
    operation: 'Charge',
    retryOf: 'c',
    at: 50,
    attempt: { requestId: 'req_77' },
  }),
  logged('/hang', { id: 'd', outcome: 'unfinished', status: undefined, at: 60 }),
];

async function idsWhere(text) {
  const { analysis } = await analyse([logOf(toLog(CALLS))], {
    calls: true,
    selection: new Selection(parseFilter(text)),
  });
  return analysis.kept
    .list()
    .map(({ event }) => event.id)
    .sort()
    .join('');
}

test.each(
  Object.entries({
    '': 'abcd',
    'service:rates.example': 'a',
    'service:rates': '',
    'SERVICE:Rates*': 'a',
    'service:localhost': 'b',
    'service:localhost:4001': 'b',
    'localhost:4001': 'b',
    'http://localhost': 'b',
    'route:/rates/:id': 'a',
    'route:"GET /rates/:id"': 'a',
    'route:/repos/:name': 'b',
    'method:post operation:charge': 'c',
    'status:503': 'a',
    'status:5xx': 'a',
    'status:200': 'bc',
    'status:failed': 'ad',
    '-status:failed': 'bc',
    'status:unfinished': 'd',
    'error:ECONNRESET': 'c',
    'error:*': 'acd',
    'client:got': 'b',
    'package:sdk': 'b',
    'package:reporter': 'b',
    'caller:src/orders.js:14': 'b',
    'caller:app.js': 'b',
    'caller:ders.js': '',
    'caller:orders.js:1': '',
    'parent:"POST /checkout"': 'a',
    "parent:'POST /checkout'": 'a',
    '-parent:*': 'bcd',
    'app:shop release:1.4.0 instance:i1': 'a',
    'release:1.4': '',
    'duration:>1s': 'b',
    'duration:<=10ms': 'ad',
    failed: 'ad',
    req_77: 'c',
    abc123: 'a',
    '"hang up"': 'c',
    '-rates -pay': 'bd',
  }),
)('%j selects %j', async (text, ids) => expect(await idsWhere(text)).toBe(ids));

test.each([
  ['servce:a', /no field "servce"; did you mean "service"/],
  ['stauts:503', /did you mean "status"/],
  ['status:faild', /did you mean "failed"/],
  ['duration:1s', /duration:>1s/],
  ['duration:>fast', /no limit on a duration/],
  ['parent:"GET /', /quote is not closed/],
  ['service:', /needs a value/],
])('%j is refused with its cause', (text, cause) => expect(() => parseFilter(text)).toThrow(cause));

test('a term that is made from a value matches that value, and no longer one', () => {
  const values = fc.string({ unit: fc.constantFrom(...'a :"\'*\\-/$é😀'), minLength: 1 });
  fc.assert(
    fc.property(values, (parent) => {
      const terms = parseFilter(termFor('parent', parent));
      expect(terms.map((term) => [term.holds({ parent }), term.holds({ parent: `${parent}a` })])).toEqual([
        [true, false],
      ]);
    }),
    { seed: 34, numRuns: 500 },
  );
});

describe('a time', () => {
  const local = (day, hours, minutes = 0) => new Date(2026, 2, day, hours, minutes).getTime();
  const resolve = (text, startTime = local(10, 14), endTime = local(10, 15)) => {
    const time = parseTime(text);
    return typeof time === 'number' ? time : time({ startTime, endTime });
  };

  test.each([
    ['2026-03-10T14:41:05.5Z', Date.UTC(2026, 2, 10, 14, 41, 5, 500)],
    ['2026-03-10 14:41+05:30', Date.UTC(2026, 2, 10, 9, 11)],
    ['2026-03-10T14:41', local(10, 14, 41)],
    ['2026-03-10', local(10, 0)],
    ['14:41', local(10, 14, 41)],
    ['1:00', local(10, 1)],
    ['15m', local(10, 14, 45)],
    ['1h30m', local(10, 13, 30)],
    ['1773153660000', 1_773_153_660_000],
  ])('%s', (text, time) => expect(resolve(text)).toBe(time));

  test('of day lies in a log that runs over midnight', () =>
    expect(['23:30', '00:30'].map((text) => resolve(text, local(10, 23), local(11, 1)))).toEqual([
      local(10, 23, 30),
      local(11, 0, 30),
    ]));

  test('of day needs its date in a log of several days', () =>
    expect(() => resolve('14:41', local(10, 0), local(12, 0))).toThrow(/needs its date/));

  test.each(['yesterday', '15', '25:00', '2026-02-30', '14:61'])('is not %s', (text) =>
    expect(() => resolve(text)).toThrow(/is no time/),
  );
});

test('an operator is refused, since as a word it would match nothing', () => {
  expect(() => parseFilter('status:500 OR status:429')).toThrow(/there is no OR/);
  expect(parseFilter('or "OR"')).toHaveLength(2);
});

test('a bad status with digits is not taken for a word', () => {
  expect(() => parseFilter('status:>=500')).toThrow(/is no status; give a number such as 503 or 5xx/);
});
