// What a baseline allows.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseBaseline } from '../../../src/command/gate/baseline.ts';
import { escapeRoute, escapeText, PatternSet, routePattern, textPattern } from '../../../src/command/gate/patterns.ts';
import { logged, times } from '../../support/events.mjs';
import { baselineOf, check, during, entry, failuresOf, loop, updated } from '../../support/gate.mjs';

const seeded = (numRuns) => ({ seed: 20_261_220, numRuns });
const WORDS = 'apple pear plum fig lime kiwi date melon mango grape peach'.split(' ');
const line = (number, fields) => ({ caller: { file: '/app/src/a.js', line: number, ...fields } });

describe('a destination', () => {
  const text = baselineOf([entry('/orders')]);

  test.each([
    ['method', logged('/orders', { method: 'DELETE' }), 'DELETE api.test/orders'],
    ['host', logged('https://other.test/orders'), 'GET other.test/orders'],
    ['route', logged('/orders/all'), 'GET api.test/orders/all'],
    ['operation', logged('/orders', { operation: 'Drop' }), 'GET api.test/orders Drop'],
  ])('is new with another %s', async (_, event, name) => {
    expect(await failuresOf(text, [logged('/orders'), event])).toEqual([`New destination: ${name}`]);
  });

  test('is named with its line, and the failures are sorted', async () => {
    expect(await failuresOf(text, [logged('/b', line(7)), logged('/a', { at: 50 })])).toEqual([
      'New destination: GET api.test/a',
      'New destination: GET api.test/b, at src/a.js:7',
    ]);
  });

  test.each([
    [{ method: 'get' }, '/items/42', true],
    [{ service: 'API.Test' }, '/items/42', true],
    [{ service: '*.test', method: '*' }, '/items/42', true],
    [{ service: '*.other' }, '/items/42', false],
    [{ route: '/items/:sku' }, '/items/42', true],
    [{ route: '/items/:sku' }, '/items/apple', true],
    [{ route: '/items/:idea' }, '/items/apple', true],
    [{ route: '/items/:sku' }, '/items/apple/parts', false],
    [{ route: '/items/:sku' }, '/items/', false],
    [{ route: '/items/:sku.json' }, '/items/apple.json', true],
    [{ route: '/items/:sku.json' }, '/items/apple.xml', false],
    [{ route: '/items:list' }, '/itemsall', false],
    [{ route: '/items/:id' }, '/items/export', false],
    [{ route: '/Items/:id' }, '/items/42', false],
    [{ route: '/items/*' }, '/items/apple/parts', true],
    [{ route: '/items*' }, '/items', true],
    [{ route: '/items/\\*' }, '/items/apple', false],
    [{ route: '/items/\\*' }, '/items/*', true],
    [{ route: '/*', method: 'POST' }, '/items/42', false],
    [{ service: '*', route: '/other' }, '/items/42', false],
  ])('%j covers %s: %s', async (fields, path, isCovered) => {
    const failures = await failuresOf(baselineOf([entry('/items/:id', fields)]), [logged(path)]);
    expect(failures).toHaveLength(isCovered ? 0 : 1);
  });

  test('may be called only by the packages that its entries list', async () => {
    const by = (name) => logged('/a', line(3, { package: name, frames: [line(3).caller] }));
    const both = baselineOf([
      entry('/a', { packages: ['@sdk/*'] }),
      entry('/*', { packages: ['(app)'] }),
      entry('/a*'),
    ]);
    expect(await failuresOf(both, [by('@sdk/core'), by(undefined), by('spy')], { failOn: [] })).toEqual([
      'New calling package: spy calls GET api.test/a, at src/a.js:3 (spy)',
    ]);
  });
});

describe('a budget', () => {
  const allowing = (parents, route = '/items/:id') => baselineOf([entry(route, { parents })]);

  test('allows that many calls, and not one more', async () => {
    expect(await failuresOf(allowing({ job: 3 }), [...loop('job', 3), ...loop('job', 3)])).toEqual([]);
    expect(await failuresOf(allowing({ job: 3 }), [...loop('job', 4), ...loop('job', 1)])).toEqual([
      'More calls: job made 4 calls to GET api.test/items/:id, where the baseline has 3',
    ]);
  });

  test('is none for a parent that is not listed, and is not needed for a call with no parent', async () => {
    expect(await failuresOf(allowing({ job: 3 }), [...loop('other', 1), logged('/items/1')])).toEqual([
      'More calls: other made 1 call to GET api.test/items/:id, where the baseline has 0',
    ]);
  });

  test.each([
    [{ 'GET /*': 5, 'GET /orders': 1 }, 'GET /orders', 0],
    [{ 'get /orders': 5 }, 'GET /orders', 0],
    [{ 'GET /orders': 5 }, 'get /orders', 0],
    [{ 'GET /users/:name': 5 }, 'GET /users/me', 1],
    [{ 'Get all': 5 }, 'GET all', 1],
  ])('%j and 5 calls in %s give %i failures', async (parents, name, count) => {
    expect(await failuresOf(allowing(parents), loop(name, 5))).toHaveLength(count);
  });

  test('is the largest of those that apply, and not their sum', async () => {
    const budget = (route, job) => entry(route, { parents: { job } });
    const text = baselineOf([budget('/items/:id', 2), budget('/items/:id', 3), budget('/*', 4)]);
    expect(await failuresOf(text, loop('job', 5))).toEqual([expect.stringMatching(/has 4$/)]);
  });

  test('of a route with a placeholder is shared by the paths that it covers, within one run', async () => {
    const paths = WORDS.map((word) => `/items/${word}`);
    const text = allowing({ job: 2 }, '/items/:sku');
    expect(await failuresOf(text, [...during('job', paths.slice(0, 2)), ...during('job', paths.slice(2, 4))])).toEqual(
      [],
    );
    expect(await failuresOf(text, during('job', paths.slice(0, 3)))).toEqual([
      'More calls: job made 3 calls to GET api.test/items/:sku, where the baseline has 2',
    ]);
  });

  test("of a route with a * holds for each of the report's rows", async () => {
    expect(await failuresOf(allowing({ job: 1 }, '/:api/*'), during('job', ['/v/a', '/v/b']))).toEqual([]);
    const many = times(20, (index) => `/items/${'x'.repeat(index + 1)}`);
    expect(await failuresOf(allowing({ job: 1 }, '/*'), during('job', many), { failOn: [] })).toEqual([
      'More calls: job made 20 calls to GET api.test/items/:name, where the baseline has 1',
    ]);
  });
});

describe('the file never widens itself', () => {
  test('by a parent that is named with a *', async () => {
    const text = await updated(undefined, [...loop('GET /*', 8), ...loop('GET /orders', 1)]);
    expect(await failuresOf(text, loop('GET /*', 8))).toEqual([]);
    expect(await failuresOf(text, loop('GET /orders', 2))).toHaveLength(1);
  });

  test.each([
    ['/logs-*/_search', '/logs-all/_search'],
    ['/users/:userId', '/users/export'],
  ])('by a path that is really %s', async (path, other) => {
    const text = await updated(undefined, [logged(path)]);
    expect(await failuresOf(text, [logged(path)])).toEqual([]);
    expect(await failuresOf(text, [logged(other)])).toHaveLength(1);
  });

  test("by a host rule's template", async () => {
    const user = logged('/users/ada', { route: '/users/:user' });
    const text = await updated(undefined, [user]);
    expect(text).toContain('"/users/:user"');
    expect(await failuresOf(text, [user, logged('/users/me')])).toEqual(['New destination: GET api.test/users/me']);
  });

  test('by sibling routes, though the verdict tells how to allow them', async () => {
    const calls = WORDS.map((word, index) => logged(`/reports/${word}`, { ...line(1), at: index * 2000 }));
    const verdict = await check(await updated(undefined, calls.slice(0, 10)), calls);
    expect(verdict.failures).toEqual(['New destination: GET api.test/reports/peach, at src/a.js:1']);
    expect(verdict.notes[1]).toContain('write :name for it');
    expect((await check(await updated(undefined, calls), calls)).notes).toHaveLength(1);
  });

  test('by the parents past the 1,000 that the table shows', async () => {
    const runs = (count) => times(count, (index) => loop(`job ${index}`, 1)).flat();
    expect(await failuresOf(await updated(undefined, runs(1010)), runs(1011))).toHaveLength(1);
  });
});

describe('a baseline of 0.2.0', () => {
  test('means the catch-all route by GET /*, and an update says so', async () => {
    const text = baselineOf([entry('/items/:id', { parents: { 'GET /*': 8, 'GET /orders': 1 } })]);
    expect(await failuresOf(text, [...loop('GET /*', 8), ...loop('GET /orders', 2)])).toHaveLength(1);
    expect(JSON.parse(await updated(text, loop('GET /*', 2))).destinations[0].parents).toEqual({
      'GET /\\*': 8,
      'GET /orders': 1,
    });
  });

  test('matches routes whose ids are folded today, with the sum of their budgets', async () => {
    const refolding = { toCurrent: (route) => route.replace(/abc\w+|\*/, ':id') };
    const old = (route) => entry(route, { parents: { 'GET /shops/abcdef': 1 } });
    const accepted = { kind: 'deprecated', subject: 'GET api.test/items/abcd', parent: 'GET /shops/abcdef' };
    const text = baselineOf([old('/items/abcd'), old('/items/abce'), entry('/other/\\*')], [accepted]);
    const findings = [{ kind: 'deprecated', subject: 'GET api.test/items/:id', parent: 'GET /shops/:id' }];
    expect(await failuresOf(text, loop('GET /shops/:id', 2), { refolding, findings })).toEqual([]);
    expect(await failuresOf(text, [...loop('GET /shops/:id', 3), logged('/other/1')], { refolding })).toHaveLength(2);
    // A route or a parent that still has that very name has not been folded.
    expect(
      await failuresOf(baselineOf([old('/items/abcd')]), [logged('/items/abcd'), logged('/items/1')], { refolding }),
    ).toHaveLength(1);
    const shops = [...loop('GET /shops/abcdef', 1), ...loop('GET /shops/:id', 1)];
    expect(await failuresOf(text, shops, { refolding })).toHaveLength(1);
  });

  test('matches a word that it had folded', async () => {
    const refolding = { toEarlier: [(route) => route.replace('flash', ':id')] };
    const text = baselineOf([entry('/models/:id')], [{ kind: 'deprecated', subject: 'GET api.test/models/:id' }]);
    const findings = [{ kind: 'deprecated', subject: 'GET api.test/models/flash' }];
    expect(await failuresOf(text, [logged('/models/flash')], { refolding, findings })).toEqual([]);
  });
});

describe('a finding', () => {
  const found = { kind: 'n-plus-one', subject: 'GET api.test/items/:id', parent: 'GET /orders' };
  const failing = (accepted, finding = found) => failuresOf(baselineOf([], [accepted]), [], { findings: [finding] });

  test.each([
    [{}, true],
    [{ parent: undefined }, true],
    [{ parent: 'get /*' }, true],
    [{ subject: 'get API.test/items/:sku' }, true],
    [{ subject: 'GET api.test/Items/:id' }, false],
    [{ subject: 'POST api.test/items/:id' }, false],
    [{ parent: 'GET /cart' }, false],
    [{ kind: 'repeated-get' }, false],
  ])('is accepted by an entry with %j: %s', async (fields, isAccepted) => {
    expect(await failing({ ...found, ...fields })).toEqual(
      isAccepted ? [] : ['New finding n-plus-one: GET api.test/items/:id in GET /orders'],
    );
  });

  test('with no parent is not accepted by an entry that names one', async () => {
    expect(await failing(found, { ...found, parent: undefined })).toEqual([
      'New finding n-plus-one: GET api.test/items/:id',
    ]);
  });

  test('about an origin is accepted on any port', async () => {
    const origin = (port) => [{ kind: 'secret-over-http', subject: `http://api.test:${port}`, parent: `job ${port}` }];
    const text = await updated(undefined, [], { findings: origin(4001) });
    expect(JSON.parse(text).findings).toEqual([{ kind: 'secret-over-http', subject: 'http://api.test' }]);
    expect(await failuresOf(text.replace('api', 'API'), [], { findings: origin(4002) })).toEqual([]);
  });

  test('past the limit of its kind is accepted only by a wildcard', async () => {
    const others = { kind: 'deprecated', subject: '(others)' };
    expect(await failing(others, others)).toHaveLength(1);
    expect(await failing({ ...others, subject: '*' }, others)).toEqual([]);
  });
});

test.each([
  ['{ "version": 3 }', /version 3 is newer than this release reads \(2\)/],
  ['{ "version": 0, "destinations": [], "findings": [] }', /its version must be 1 or 2, got 0/],
  ['{ "version": "2" }', /its version must be 1/],
  ['null', /it must be an object/],
  ['{ "version": 1, "findings": [] }', /destinations must be a list/],
  ['{ "version": 1, "destinations": [] }', /findings must be a list/],
  [
    '{ "version": 1,\n"findings": [{ "kind": "x" }],\n"findings": [] }',
    /"findings" is given twice, at line 2 and at line 3/,
  ],
  [baselineOf([entry('/', { parents: { a: 1, b: 2 } })]).replace('"b"', '"a"'), /"a" is given twice/],
  [baselineOf([{ route: '/' }]), /destinations\[0].service must be a non-empty string/],
  [baselineOf([entry('/', { service: '' })]), /destinations\[0].service must be/],
  ...['method', 'route', 'operation', 'reason'].map((key) => [
    baselineOf([entry('/', { [key]: 1 })]),
    `[0].${key} must be`,
  ]),
  [baselineOf([entry('/', { host: 'a' })]), /unknown key "host"/],
  [baselineOf([entry('/', { packages: [1] })]), /packages\[0] must be a non-empty string/],
  [baselineOf([entry('/', { parents: null })]), /parents must be an object/],
  [baselineOf([entry('/', { parents: { job: -1 } })]), /parents\["job"] must be a whole number/],
  [baselineOf([entry('/', { parents: { job: 1.5 } })]), /parents\["job"] must be a whole number/],
  [baselineOf([entry('/', { perTest: '2' })]), /perTest must be a whole number/],
  [baselineOf([], [{ kind: 'slow', subject: 'a' }]), /findings\[0].kind must be one of secret-over-http, unsafe/],
  [baselineOf([], [{ kind: 'deprecated' }]), /findings\[0].subject must be/],
  ...['parent', 'reason'].map((key) => [
    baselineOf([], [{ kind: 'deprecated', subject: 'a', [key]: 1 }]),
    `[0].${key} must be`,
  ]),
])('refuses %s', (text, message) => {
  expect(() => parseBaseline(text)).toThrow(message);
});

test('reads a $schema, an empty method and a budget of none', () => {
  const destinations = [{ service: 'batch', method: '', route: '', parents: { service: 0 } }];
  const text = JSON.stringify({ $schema: 'x', version: 1, destinations, findings: [] });
  expect(parseBaseline(text)).toEqual({ version: 1, destinations, findings: [] });
});

describe('patterns', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  const setOf = (patterns) => {
    const set = new PatternSet();
    for (const [index, pattern] of patterns.entries()) set.add(pattern, index);
    return set;
  };

  test('match what a RegExp would', () => {
    const toRegExp = (route) => new RegExp(`^${route.replaceAll('*', '.*').replaceAll('/:x-', '/[^/ ]+-')}$`);
    const routes = fc.array(text('a', '/', '*', '/:x-', ' '), { maxLength: 8 });
    const property = fc.property(routes, text('a', '/', '-', ' '), (all, path) => {
      const expected = all.flatMap((route, index) => (toRegExp(route).test(path) ? index : []));
      expect(setOf(all.map(routePattern)).matching(path).sort()).toEqual(expected);
    });
    fc.assert(property, seeded(500));
  });

  test('that are escaped stand for their text alone', () => {
    const property = fc.property(text('a', '/', '*', ':', '\\', '/:a'), (name) => {
      expect(textPattern(escapeText(name)).join('')).toBe(name);
      expect(routePattern(escapeRoute(name)).join('')).toBe(name);
    });
    fc.assert(property, seeded(500));
  });

  test('with many stars end on a text that nearly matches', () => {
    expect(setOf([textPattern(`${'*a'.repeat(40)}*b`)]).matching('a'.repeat(500))).toEqual([]);
  });
});

describe('for any calls', () => {
  const call = fc.record({
    path: fc.constantFrom('/users/1', '/users/2', '/orders', '/orders/3/items', '/a*', '/:b'),
    method: fc.constantFrom('GET', 'POST'),
    parent: fc.constantFrom(
      undefined,
      ...['GET /', 'GET /*', 'say "hi" // there', '\\*'].map((name) => ({ id: name, name })),
    ),
  });
  const calls = fc
    .array(call, { minLength: 1, maxLength: 30 })
    .map((made) => made.map(({ path, ...fields }, at) => logged(path, { at, test: 1 + (at % 3), ...fields })));

  test('a run passes the baseline that it updated, whatever that held, and a second update changes nothing', () => {
    const property = fc.asyncProperty(calls, calls, async (earlier, later) => {
      const text = await updated(await updated(undefined, earlier), later);
      expect(await check(text, later)).toEqual({ failures: [], notes: [expect.stringContaining('It saw')] });
      expect(await updated(text, later)).toBe(text);
    });
    return fc.assert(property, seeded(25));
  });

  test('one call to a new destination fails the baseline', () => {
    const property = fc.asyncProperty(calls, async (made) => {
      const failures = await failuresOf(await updated(undefined, made), [...made, logged('/audit')]);
      expect(failures).toEqual([expect.stringContaining('/audit')]);
    });
    return fc.assert(property, seeded(25));
  });
});
