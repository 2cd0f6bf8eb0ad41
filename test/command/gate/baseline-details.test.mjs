// What a baseline keeps apart, and the order in which an update writes it.
import { parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { logged } from '../../support/events.mjs';
import { baselineOf, during, entry, failuresOf, loop, updated } from '../../support/gate.mjs';

test("a parent's budget is not that of the same path with another method", async () => {
  const text = baselineOf([entry('/items/:id', { parents: { 'GET /cart': 2 } })]);
  expect(await failuresOf(text, loop('GET /cart', 2))).toEqual([]);
  expect(await failuresOf(text, loop('POST /cart', 2))).toEqual([expect.stringMatching(/^More calls: POST \/cart/)]);
});

test('a budget holds for the run with the most calls, whichever came last', async () => {
  const text = baselineOf([entry('/items/:sku', { parents: { job: 2 } })]);
  for (const at of [-1000, 1000]) {
    const small = logged('/items/quince', { at, parent: { id: 'small', name: 'job' } });
    const events = [...during('job', ['/items/apple', '/items/pear', '/items/plum']), small];
    expect(await failuresOf(text, events)).toEqual([expect.stringContaining('job made 3 calls')]);
  }
});

test("a * in an entry's route does not stand for its method", async () => {
  const text = baselineOf([entry('/admin/*')]);
  expect(await failuresOf(text, [logged('/admin/users', { method: 'DELETE', operation: 'GET' })])).toHaveLength(1);
});

test('an update sorts the packages and the findings, whatever came first', async () => {
  const from = (name, at) => logged('/a', { at, method: 'PUT', caller: { package: name, file: 'a.js', line: 1 } });
  const before = baselineOf([], [{ kind: 'repeated-get', subject: 'GET api.test/z', reason: 'Known.' }]);
  const { destinations, findings } = parse(
    await updated(before, [from('zlib', 0), from('axios', 50), ...loop('job', 10)]),
  );
  expect(destinations[0].packages).toEqual(['axios', 'zlib']);
  expect(findings.map(({ kind }) => kind)).toEqual(['n-plus-one', 'repeated-get']);
});

test('an update removes nothing after a run with both a fault and a gap', async () => {
  const visibility = { faults: ['The agent turned itself off.'], gaps: ['A process outlived the command.'] };
  const text = await updated(baselineOf([entry('/old')]), [logged('/new')], { visibility });
  expect(parse(text).destinations.map(({ route }) => route)).toEqual(['/new', '/old']);
});

test('an update gives an entry with no list of packages its first', async () => {
  const events = [logged('/a', { caller: { package: 'sdk', file: 'a.js', line: 1 } })];
  expect(parse(await updated(baselineOf([entry('/a')]), events)).destinations).toEqual([
    entry('/a', { packages: ['sdk'], perScript: 1 }),
  ]);
});

test('an update sorts an entry that a person put last', async () => {
  const text = await updated(baselineOf([entry('/b'), entry('/c'), entry('/a')]), [
    logged('/a'),
    logged('/b'),
    logged('/c'),
  ]);
  expect(parse(text).destinations.map(({ route }) => route)).toEqual(['/a', '/b', '/c']);
});

test('a finding about an IPv6 origin is accepted without its port, and with its whole address', async () => {
  const findings = [{ kind: 'secret-over-http', subject: 'http://[2001:db8::17]:8080' }];
  expect(parse(await updated(undefined, [logged('/a')], { findings })).findings).toEqual([
    { kind: 'secret-over-http', subject: 'http://[2001:db8::17]' },
  ]);
});
