// What the gate says that it saw, and which findings count.
import { describe, expect, test } from 'vitest';
import { WordRoutes } from '../../../src/command/aggregate/word-routes.ts';
import { KINDS, TIMING_KINDS } from '../../../src/command/findings/finding.ts';
import { Destinations } from '../../../src/command/gate/destinations.ts';
import { judgeFindings } from '../../../src/command/gate/judge.ts';
import { headlineOf } from '../../../src/command/gate/verdict.ts';
import { blindnessOf, describeVisibility } from '../../../src/command/gate/visibility.ts';
import { logged, times } from '../../support/events.mjs';
import { baselineOf, check, entry, failuresOf, observe, settingsOf } from '../../support/gate.mjs';

const TWO = baselineOf([entry('/a', { perTest: 1 }), entry('/b', { perTest: 1 })]);

test('a verdict counts the calls and the destinations, and names what was not called', async () => {
  const verdict = await check(TWO, [logged('/a', { mocked: true, test: 1 }), logged('/a', { at: 5000, test: 2 })]);
  expect(verdict).toEqual({
    failures: [],
    notes: [
      "It saw 2 calls (1 mocked), and 1 of the baseline's 2 destinations.",
      'Not called in this run: GET api.test/b',
    ],
  });
  expect(headlineOf(verdict)).toBe('The gate passed');
});

test.each([
  ['the command failed', ['/a'], { hasFailed: true }, /^The command failed, so the gate checked only/],
  ['the command and the gate failed', ['/c'], { hasFailed: true }, /^The gate failed, and so did the command$/],
  [
    'a mock was out of sight',
    ['/a'],
    { visibility: { unseenMocks: ['a stub'] } },
    /^The gate could not see every call/,
  ],
  ['a process was left behind', ['/a'], { visibility: { gaps: ['A gap.'] } }, /^The gate could not see every call/],
  ['a cache may have served tests', ['/a'], { cache: { runner: 'turbo' } }, /^The gate could not see every call/],
  ['a cache is on, and all was called', ['/a', '/b'], { cache: { runner: 'turbo' } }, /^The gate passed$/],
  [
    'the command failed before Node ran',
    [],
    { hasFailed: true, visibility: { faults: ['Off.'] } },
    /^The command failed, and the gate could not see$/,
  ],
  ['no call was seen', [], {}, /^The gate saw no call/],
])('the first line is true where %s', async (_, paths, options, headline) => {
  const verdict = await check(
    TWO,
    paths.map((path) => logged(path)),
    options,
  );
  expect(headlineOf(verdict)).toMatch(headline);
});

test('a part of a suite that makes no call passes, and is told that a mock could hide calls', async () => {
  const { failures, notes } = await check(TWO, []);
  expect(failures).toEqual([]);
  expect(notes[1]).toMatch(/^If these tests do make calls, the gate has not checked them\./);
});

test('a command that failed before its first call is not told of mocks', async () => {
  expect((await check(TWO, [], { hasFailed: true })).notes.join()).not.toMatch(/mock/);
});

test('a change comes with the command that accepts it', async () => {
  const verdict = await check(TWO, [logged('/c')]);
  expect([verdict.accept, verdict.blind, headlineOf(verdict)]).toEqual(['accept', undefined, 'The gate failed']);
});

test('of many entries that were not needed, ten are named', async () => {
  const entries = (count) => times(count, (index) => entry(`/${'a'.repeat(index)}`));
  const accepted = [
    { kind: 'deprecated', subject: 'x' },
    { kind: 'pool-wait', subject: 'y' },
  ];
  expect((await check(baselineOf(entries(9), accepted), [])).notes.slice(11)).toEqual([
    'Not found in this run: deprecated: x',
  ]);
  expect((await check(baselineOf(entries(12)), [])).notes.slice(12)).toEqual([
    'And 2 more that this run did not have.',
  ]);
});

describe('a mock out of sight', () => {
  const visibility = { unseenMocks: ['fetch-mock', 'a stub in place of fetch'], gaps: ['A gap.'] };
  const names = 'a stub in place of fetch, fetch-mock.';

  test('is named, when other calls were seen', async () => {
    const { failures, notes } = await check(TWO, [logged('/a', { test: 1 }), logged('/b', { test: 1 })], {
      visibility,
    });
    expect([failures, notes.slice(1)]).toEqual([[], ['A gap.', expect.stringContaining(names)]]);
    expect(describeVisibility({ ...visibility, faults: ['Off.'] })).toEqual(['Off.', ...notes.slice(1)]);
  });

  test("leaves the gate blind, when none was seen but the tests' own", async () => {
    const verdict = await check(baselineOf(), [logged('http://127.0.0.1/a', { aside: 'own-app' })], { visibility });
    expect(verdict).toEqual({
      blind: true,
      failures: [expect.stringContaining(names)],
      notes: [expect.any(String), 'A gap.'],
    });
    expect(headlineOf(verdict)).toBe('The gate failed, because it could not see');
  });
});

test('a fault comes before the changes that were seen', async () => {
  expect(await check(TWO, [logged('/c')], { visibility: { faults: ['Off.'] } })).toMatchObject({
    blind: true,
    failures: ['Off.', 'New destination: GET api.test/c'],
  });
});

test('destinations past the limit leave the gate blind', () => {
  const destinations = new Destinations(2);
  destinations.addCalls(['/a', '/b', '/a', '/c'].map((route) => ({ event: logged(route) })));
  const seen = destinations.finish(new WordRoutes([]));
  expect(seen.destinations.map(({ route }) => route)).toEqual(['/a', '/b']);
  expect(blindnessOf({ faults: [], unseenMocks: [], gaps: [] }, seen.counts).causes).toEqual([
    expect.stringContaining('1 call went to those beyond'),
  ]);
});

test("calls that are not the app's are no destination and give no finding", async () => {
  const caller = { package: 'supertest', file: 'test.js', line: 1 };
  const events = [
    ...times(12, (index) => logged(`http://127.0.0.1:4000/users/${index}`, { caller, at: index * 20 })),
    logged('/npm', { aside: 'package-manager' }),
    logged('https://staging.test/', { caller }),
  ];
  expect(await check(baselineOf(), events)).toMatchObject({
    failures: [expect.stringContaining('New destination: GET staging.test/')],
    notes: [
      expect.stringMatching(
        /^It saw 1 call, .* It left out 12 requests of the tests to their own app and 1 call of the package manager\.$/,
      ),
    ],
  });
});

describe('findings', () => {
  const findings = KINDS.map((kind) => ({ kind, subject: 'x' }));
  const failing = async (failOn) =>
    (await failuresOf(baselineOf(), [], { findings, failOn })).map((line) => /finding (\S+):/.exec(line)[1]);

  test('that rest on timing fail only when --fail-on names them', async () => {
    expect(await failing(undefined)).toEqual(KINDS.filter((kind) => !TIMING_KINDS.includes(kind)).sort());
    expect(await failing(['pool-wait'])).toEqual(['pool-wait']);
    expect(await failing([])).toEqual([]);
  });

  test('need no baseline, and then too the gate does not pass blind', async () => {
    const judge = async (options) => judgeFindings(await observe([], options), settingsOf({ failOn: ['deprecated'] }));
    expect(await judge({ findings })).toEqual({
      failures: ['Finding deprecated: x'],
      incomplete: 'no-calls',
      notes: ['It saw 0 calls.', expect.stringContaining('A mock may hide them')],
    });
    expect((await judge({ visibility: { faults: ['Off.'] } })).blind).toBe(true);
  });
});
