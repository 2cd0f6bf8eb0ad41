// Whose calls count together where there is no parent, or no sure name of one.
import { parse } from 'jsonc-parser';
import { describe, expect, test } from 'vitest';
import { toCall } from '../../../src/command/resolve/call.ts';
import { placeOf } from '../../../src/command/wording.ts';
import { logged, times } from '../../support/events.mjs';
import { baselineOf, check, entry, failuresOf, loop, updated } from '../../support/gate.mjs';

const QUIET = { failOn: [] };
const caller = { file: '/app/a.js', line: 3, frames: [{ file: '/app/a.js', line: 3 }] };
let sent = 0;
const calls = (count, fields) =>
  times(count, () => logged(`/items/${100 + ++sent}`, { at: sent * 20, caller, ...fields }));
const allowing = (fields, version) => baselineOf([entry('/items/:id', { packages: ['*'], ...fields })], [], version);

describe('with no parent', () => {
  test('the budget is the most calls of one test, or of one script', async () => {
    const events = [
      ...calls(2, { test: 1 }),
      ...calls(3, { test: 2 }),
      ...calls(2, { test: 2, pid: 8 }),
      ...calls(5, { pid: 9 }),
    ];
    expect(parse(await updated(undefined, events)).destinations).toEqual([
      entry('/items/:id', { packages: ['(app)'], perTest: 3, perScript: 5 }),
    ]);
  });

  test('one more call fails, and names the test', async () => {
    const named = { test: 1, testName: 'saves', testFile: '/app/a.test.js' };
    expect(await failuresOf(allowing({ perTest: 2 }), [...calls(2, named), ...calls(2, { test: 2 })])).toEqual([]);
    expect(await failuresOf(allowing({ perTest: 2, perScript: 9 }), calls(3, named))).toEqual([
      'More calls: the test "saves" of a.test.js made 3 calls to GET api.test/items/:id, where the baseline has 2, at a.js:3',
    ]);
  });

  test('the paths of one route share its budget', async () => {
    const events = ['/items/fig', '/items/plum'].map((path) => logged(path, { test: 1 }));
    expect(await failuresOf(allowing({ route: '/items/:sku', perTest: 1 }), events)).toHaveLength(1);
  });

  test.each([
    ['a runner does not tell the test', () => calls(3, { test: 0 })],
    ['the process also serves requests', () => [...calls(3), ...loop('job', 1)]],
    ['the log has no callers, and so no tests', () => calls(3, { caller: undefined })],
  ])('counts are not checked where %s', async (_, events) => {
    const { failures, notes } = await check(
      allowing({ perTest: 1, perScript: 1, parents: { job: 1 } }),
      events(),
      QUIET,
    );
    expect([failures, notes[1]]).toEqual([[], expect.stringMatching(/^Counts are not checked for 3 calls/)]);
  });

  test('an entry with no such budget is told, and gets one at the next update', async () => {
    const text = allowing({ parents: { '*': 1 } }, 1);
    const { failures, notes } = await check(text, calls(3, { test: 1 }));
    expect([failures, notes[1]]).toEqual([[], expect.stringMatching(/^Counts are not checked for 1 destination/)]);
    expect(parse(await updated(text, calls(3, { test: 1 })))).toMatchObject({
      version: 2,
      destinations: [{ perTest: 3 }],
    });
  });
});

describe('a request that is named by its path', () => {
  const text = allowing({ parents: { 'GET /teams/amber': 2, 'GET /cart': 4, 'POST /teams/amber': 9, job: 9 } });
  const guessed = (name, count) => calls(count, { parent: { id: name, name, guessed: true } });

  test.each([
    ['GET /teams/birch', 2],
    ['GET /files/a/b', 4],
    ['GET /cart', 4],
    ['PUT /teams/birch', 0],
  ])('%s may make %i calls', async (name, budget) => {
    expect(await failuresOf(text, guessed(name, budget), QUIET)).toEqual([]);
    expect(await failuresOf(text, guessed(name, budget + 1), QUIET)).toHaveLength(1);
  });

  test("has the findings of its like accepted, which a route's pattern has not", async () => {
    const finding = (parent) => ({ kind: 'deprecated', subject: 'GET api.test/a', parent });
    const accepting = baselineOf(
      [entry('/items/:id', { packages: ['*'], parents: { '*': 1 } })],
      [finding('GET /teams/amber')],
    );
    const findings = [finding('GET /teams/birch')];
    expect(await failuresOf(accepting, guessed('GET /teams/birch', 1), { findings })).toEqual([]);
    expect(await failuresOf(accepting, loop('GET /teams/birch', 1), { findings })).toHaveLength(1);
  });
});

describe('only in a baseline of version 1', () => {
  const octokit = { caller: { package: '@octokit/request', file: '/app/a.js', line: 1 } };
  test.each([
    ['a mount has the budget of the paths beneath it', { 'GET /files/a': 2, 'GET /cart': 9 }, 'GET /files', {}, 2],
    ["Octokit's calls may have had another's parent", { first: 2 }, 'second', octokit, 2],
  ])('%s', async (_, parents, name, fields, budget) => {
    const run = (count) => calls(count, { parent: { id: 'run', name }, ...fields });
    expect(await failuresOf(allowing({ parents }, 1), run(budget), QUIET)).toEqual([]);
    expect(await failuresOf(allowing({ parents }, 1), run(budget + 1), QUIET)).toHaveLength(1);
    expect(await failuresOf(allowing({ parents }), run(budget), QUIET)).toHaveLength(1);
  });

  test('a new endpoint is not taken for one that is still there', async () => {
    const events = [...loop('GET /files/a', 1), ...loop('GET /files', 1)];
    expect(await failuresOf(allowing({ parents: { 'GET /files/a': 1 } }, 1), events)).toHaveLength(1);
  });

  test('a batch is covered by earlier batches, and not by a single procedure', async () => {
    const batch = [logged('/trpc/a,b', { route: '/trpc/:batch' })];
    expect(await failuresOf(baselineOf([entry('/trpc/c,d')], [], 1), batch)).toEqual([]);
    expect(await failuresOf(baselineOf([entry('/trpc/a')], [], 1), batch)).toHaveLength(1);
  });
});

describe('a dependency that calls through an SDK', () => {
  const through = (...packages) => [
    logged('/items/1', { caller: { package: packages[0], packages, file: '/app/node_modules/sdk/a.js', line: 9 } }),
  ];

  test('is named, though the SDK is allowed', async () => {
    expect(await failuresOf(allowing({ packages: ['sdk'] }), through('sdk', 'reporter'))).toEqual([
      'New calling package: reporter calls GET api.test/items/:id, by reporter',
    ]);
  });

  test("is none of the SDK's own parts, and no queue or router", async () => {
    const events = through('@smithy/node-http-handler', '@aws-sdk/core', 'p-queue', 'reporter', 'find-my-way');
    expect(parse(await updated(undefined, events)).destinations[0].packages).toEqual([
      '@smithy/node-http-handler',
      'reporter',
    ]);
  });

  test('is no queue in a finding or in the report, either', async () => {
    const packages = ['@octokit/request', 'before-after-hook', 'bottleneck'];
    const caller = { package: packages[0], packages, file: '/app/a.js', line: 9 };
    const findings = [
      { kind: 'deprecated', subject: 'x', caller: { ...caller, packages: [...packages, '@octokit/core'] } },
    ];
    expect(await failuresOf(baselineOf(), [], { findings })).toEqual([
      'New finding deprecated: x, at a.js:9 (@octokit/request)',
    ]);
    expect(placeOf(caller, '/app')).toBe('a.js:9 (@octokit/request)');
    expect(toCall({ event: logged('/', { caller }), earlierFailures: [] }).package).toBe('@octokit/request');
  });
});

test("a helper that a test calls for many routes is named, and not the test's line", async () => {
  const from = (path, line) => {
    const frames = [
      { file: '/app/api.js', line: 2 },
      { file: '/app/a.test.js', line },
    ];
    return logged(path, { test: 1, testFile: '/app/a.test.js', caller: { ...frames[0], frames } });
  };
  const findings = [{ kind: 'deprecated', subject: 'GET api.test/a', caller: { file: '/app/a.test.js', line: 5 } }];
  expect(await failuresOf(baselineOf(), [from('/a', 5), from('/b', 6)], { findings })).toEqual([
    'New destination: GET api.test/a, at api.js:2',
    'New destination: GET api.test/b, at api.js:2',
    'New finding deprecated: GET api.test/a, at api.js:2',
  ]);
});

describe.each([
  ['one route', '/items', () => '/items'],
  ['the paths of a placeholder', '/items/:sku', (index) => `/items/${'abcd'[index]}`],
])('more calls to %s are placed at the loop', (_, route, pathOf) => {
  test.each([0, 1, 3])('where call %i is the one that was there before', async (before) => {
    const events = [0, 1, 2, 3].map((index) => {
      const frame = { file: index === before ? '/app/old.js' : '/app/loop.js', line: 2 };
      return logged(pathOf(index), { method: 'POST', test: 1, caller: { ...frame, frames: [frame] } });
    });
    const baseline = baselineOf([entry(route, { method: 'POST', packages: ['(app)'], perTest: 1 })]);
    expect(await failuresOf(baseline, events, { failOn: [] })).toEqual([
      expect.stringMatching(/made 4 calls .*, at loop\.js:2$/),
    ]);
  });
});
