// What an update writes, keeps and removes.
import { parse } from 'jsonc-parser';
import { describe, expect, test } from 'vitest';
import { cacheInUse } from '../../../src/command/gate/task-caches.ts';
import { logged } from '../../support/events.mjs';
import { baselineOf, during, entry, failuresOf, loop, plan, updated } from '../../support/gate.mjs';

const by = (name, path = '/items/1') => logged(path, { caller: { package: name, file: 'a.js', line: 1 } });
const routesIn = (text) => parse(text).destinations.map(({ route }) => route);
/** A file with this text as its one entry. */
const around = (text) => `{\n  "version": 2,\n  "destinations": [\n    ${text}\n  ],\n  "findings": []\n}\n`;
const ITEMS = '"service": "api.test", "method": "GET", "route": "/items/:id"';
const deprecated = (subject, parent) => ({ kind: 'deprecated', subject, parent });

test('a new file is sorted, and has these bytes', async () => {
  const events = [
    logged('/z', { operation: 'Get', test: 1 }),
    by('sdk'),
    by(undefined),
    ...loop('b', 2),
    ...loop('a', 1),
  ];
  const findings = [deprecated('GET b', 'job'), deprecated('GET b'), deprecated('GET a*', 'GET /*')];
  expect(await updated(undefined, events, { findings })).toBe(`{
  "version": 2,
  "destinations": [
    { "service": "api.test", "method": "GET", "route": "/items/:id", "packages": ["(app)", "sdk"],
      "parents": { "a": 1, "b": 2 } },
    { "service": "api.test", "method": "GET", "route": "/z", "operation": "Get", "packages": [], "perTest": 1 }
  ],
  "findings": [
    { "kind": "deprecated", "subject": "GET a\\\\*", "parent": "GET /\\\\*" },
    { "kind": "deprecated", "subject": "GET b" }
  ]
}
`);
});

test('an entry with many parents has a line for each', async () => {
  const text = await updated(
    undefined,
    [...'abcdefg'].flatMap((name) => loop(name, 1)),
  );
  expect(text).toContain('"parents": {\n        "a": 1,\n        "b": 1,\n');
  expect(parse(text).destinations[0].parents.g).toBe(1);
});

test('a file of version 1 is laid out anew, but for an entry with a comment in it', async () => {
  const before = JSON.stringify({ version: 1, destinations: [entry('/a'), entry('/b')], findings: [] }, undefined, 2);
  const text = await updated(before.replace('"/b"', '"/b" // why'), [logged('/a'), logged('/b', { test: 1 })]);
  expect(text).toContain(
    '"version": 2,\n  "destinations": [\n    { "service": "api.test", "method": "GET", "route": "/a" },',
  );
  expect(text).toContain('      "route": "/b", // why\n      "perTest": 1\n    }');
});

test('an entry that grows has the bytes of one that was written whole', async () => {
  const events = [by('a'), by('m'), by('z'), ...loop('a', 1), ...loop('m', 2), ...loop('z', 3)];
  const whole = await updated(undefined, events);
  for (const first of [[logged('/items/1')], [by('m'), ...loop('m', 1)]])
    expect(await updated(await updated(undefined, first), events)).toBe(whole);
});

test('a file that needs no change is not written, and no budget is lowered', async () => {
  expect(await plan(await updated(undefined, loop('job', 3)), loop('job', 2))).toEqual({
    verdict: {
      failures: [],
      notes: ["It saw 2 calls, and 1 of the baseline's 1 destination.", 'calls.json is up to date.'],
    },
  });
});

test.each([
  ['"packages": ["m"]', '"packages": ["a", "m", "z"], "parents": { "job": 2 }'],
  ['"packages": [], "parents": { "job": 1 /* why */ }', '"packages": ["a", "z"], "parents": { "job": 2 /* why */ }'],
  ['"packages": ["a", "z",], "parents": { "b": 1, }', '"packages": ["a", "z",], "parents": { "b": 1, "job": 2, }'],
  [
    '"parents": { "j*": 2 }, "packages": [\n      // above, m\n      "m" // beside, m\n    ]',
    '"parents": { "j*": 2 }, "packages": [\n      "a",\n      // above, m\n      "m", // beside, m\n      "z"\n    ]',
  ],
  [
    '"parents": { "job": 9 }, "packages": [\n      "0", /* two\nlines */\n      "m", // m\n    ]',
    '"parents": { "job": 9 }, "packages": [\n      "0", /* two\nlines */\n      "a",\n      "m", // m\n      "z",\n    ]',
  ],
  [
    '"parents": { "job": 9 }, "packages": [ // none yet\n    ]',
    '"parents": { "job": 9 }, "packages": [ // none yet\n      "a",\n      "z"\n    ]',
  ],
])('adds to an entry, and leaves its comments and layout: %s', async (before, after) => {
  const text = await updated(around(`{ ${ITEMS}, ${before} }`), [by('z'), by('a'), ...loop('job', 2)], { failOn: [] });
  expect(text).toContain(`\n    { ${ITEMS}, ${after} }\n`);
});

test("keeps a person's spelling, and raises the budget under it", async () => {
  const spelled = (calls) =>
    `{ "service": "API.test", "method": "get", "route": "/items/:sku", "parents": { "get /a": ${calls} } }`;
  const run = during('GET /a', ['/items/1', '/items/apple', '/items/pear']);
  expect(await updated(around(spelled(2)), run)).toBe(around(spelled(3)));
});

test('gives an entry with a * the largest budget of its routes, and prefers an entry with none', async () => {
  const text = baselineOf([entry('/*'), entry('/own')]);
  const { destinations } = parse(
    await updated(text, [...loop('job', 3), ...during('job', ['/a']), ...during('b', ['/own'])]),
  );
  expect(destinations.map(({ parents }) => parents)).toEqual([{ job: 3 }, { b: 1 }]);
});

test('keeps the comments between entries with their entries, and CRLF', async () => {
  const [a, b] = ['/a', '/b'].map((route) => JSON.stringify(entry(route)));
  const crlf = (text) => `// Ours.\n${around(text)}`.replaceAll('\n', '\r\n');
  expect(
    await updated(crlf(`// on b\n    ${b}, /* one */ // two\n    /* on\na */ ${a}\n    // end`), [logged('/a')]),
  ).toBe(crlf(`/* on\na */\n    ${a},\n    // on b\n    ${b} /* one */ // two\n    // end`));
});

describe('an entry that the run did not need', () => {
  const stays = async (text, options) => routesIn(await updated(around(text), [logged('/new')], options)).length === 2;
  const old = (fields) => JSON.stringify(entry('/old', fields));

  test.each([
    old(),
    old({ route: '/old/:id', packages: ['(app)'], parents: { 'GET /\\*': 1, 'say "a" // b': 1 } }),
    old({ service: 'Batch' }),
    old({ route: '/old/\\*' }),
    JSON.stringify({ service: 'batch' }),
  ])('is removed: %s', async (text) => {
    expect(await stays(text)).toBe(false);
  });

  test.each([
    old({ reason: 'Only at night.' }),
    old({ route: '/old/*' }),
    old({ route: '/old/:sku' }),
    old({ method: 'get' }),
    old({ service: 'API.test' }),
    old({ packages: ['@sdk/*'] }),
    old({ parents: { '*': 3 } }),
    `// why\n${old()}`,
    `${old()} // why`,
    old().replace('{', '{ /* why */'),
  ])("stays if it is a person's: %s", async (text) => {
    expect(await stays(text)).toBe(true);
  });

  test.each([{ faults: ['Off.'] }, { unseenMocks: ['fetch-mock'] }, { gaps: ['Still running.'] }])(
    'stays after a run with %j',
    async (visibility) => {
      const { text, verdict } = await plan(around(old()), [logged('/new')], { visibility });
      expect(routesIn(text)).toEqual(['/new', '/old']);
      expect(verdict.notes.at(-1)).toBe('Nothing was removed, because this run may not have seen every call.');
      expect(verdict.blind).toBe(visibility.faults && true);
    },
  );

  test('is listed when it is removed, and stays with --only-add', async () => {
    const before = baselineOf([entry('/old')], [deprecated('gone')]);
    const events = [logged('/new', { test: 1 })];
    expect((await plan(before, events)).verdict.notes.slice(1)).toEqual([
      'Wrote calls.json.',
      'Removed: GET api.test/old',
      'Removed: deprecated: gone',
    ]);
    const { destinations, findings } = parse(await updated(before, events, { onlyAdds: true }));
    expect([destinations.length, findings.length]).toEqual([2, 1]);
  });

  test("stays while a task runner's cache is on", async () => {
    const cacheOf = (args, env = {}) => cacheInUse(['npm', 'turbo'], args, env);
    const { text, verdict } = await plan(around(old()), [logged('/new')], { cache: cacheOf(['npm', 'test']) });
    expect([routesIn(text), verdict.notes[1]]).toEqual([['/new', '/old'], expect.stringContaining('TURBO_FORCE=true')]);
    for (const cache of [
      cacheOf(['turbo', '--force']),
      cacheOf([], { TURBO_FORCE: 'true' }),
      cacheInUse(['npm'], [], {}),
    ])
      expect(await stays(old(), { cache })).toBe(false);
  });

  test('stays after a run that saw no call', async () => {
    const before = await updated(undefined, [logged('/old')], { findings: [deprecated('a')] });
    const { text, verdict } = await plan(before, []);
    expect([text, verdict.failures, verdict.notes.at(-1)]).toEqual([
      undefined,
      [],
      'Nothing was removed, because this run saw no call.',
    ]);
  });

  test('among the findings is removed, unless it is edited or rests on timing', async () => {
    const kept = [
      { ...deprecated('a'), reason: 'Until May.' },
      deprecated('b*'),
      deprecated('c', '*'),
      deprecated('needed'),
      { kind: 'pool-wait', subject: 'https://api.test' },
    ];
    const text = await updated(baselineOf([], [deprecated('gone', 'job'), ...kept]), [logged('/a')], {
      findings: [deprecated('needed')],
    });
    expect(parse(text).findings).toEqual(kept);
  });
});

test('a finding that rests on timing is written only if --fail-on names it', async () => {
  const findings = [{ kind: 'pool-wait', subject: 'https://api.test' }];
  expect(parse(await updated(undefined, [], { findings })).findings).toEqual([]);
  const text = await updated(undefined, [], { findings, failOn: ['pool-wait'] });
  expect(await failuresOf(text, [], { findings, failOn: ['pool-wait'] })).toEqual([]);
});

test('findings past the limit of their kind are told, and not written', async () => {
  const { text, verdict } = await plan(undefined, [], { findings: [deprecated('(others)'), deprecated('a')] });
  expect(parse(text).findings).toEqual([deprecated('a')]);
  expect(verdict.notes.slice(3)).toEqual([expect.stringMatching(/^Too many findings to list, deprecated: \(others\)/)]);
});

test('nothing is written after a failed command, or by a blind run that saw no call', async () => {
  expect(await plan(undefined, [logged('/a')], { hasFailed: true })).toEqual({
    verdict: {
      failures: ['The command failed, so calls.json was not written.'],
      incomplete: 'command-failed',
      notes: ['It saw 1 call.'],
    },
  });
  expect(await plan(undefined, [], { visibility: { faults: ['Off.'] } })).toEqual({
    verdict: { failures: ['Off.'], blind: true, notes: ['It saw 0 calls.', 'calls.json was not written.'] },
  });
});
