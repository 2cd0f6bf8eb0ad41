import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseBaseline } from '../../src/report/gate/baseline.ts';
import { compare, describeGone } from '../../src/report/gate/compare.ts';
import { updateBaseline } from '../../src/report/gate/update.ts';
import { logged, readLog, toLog } from '../support/events.mjs';

const call = fc.record({
  path: fc.constantFrom('/users/1', '/users/2', '/orders', '/orders/3/items'),
  method: fc.constantFrom('GET', 'POST'),
  parent: fc.constantFrom(undefined, { id: 'a', name: 'GET /' }, { id: 'b', name: 'say "hi" // there' }),
});
const calls = fc.array(call, { minLength: 1, maxLength: 30 });
const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 20_261_220, numRuns: 60 });

async function observe(made) {
  const builder = await readLog(toLog(made.map(({ path, ...fields }, at) => logged(path, { at, ...fields }))), 65_536);
  const { findings } = builder.build();
  return [builder.analysis.destinations(), findings];
}

test('a run passes the baseline that it updated, whatever that held, and a second update changes nothing', () =>
  check(calls, calls, async (earlier, later) => {
    const run = await observe(later);
    const text = updateBaseline(updateBaseline(undefined, ...(await observe(earlier))), ...run);
    expect(compare(parseBaseline(text), ...run, '/').failures).toEqual([]);
    expect(describeGone(parseBaseline(text), ...run)).toEqual([]);
    expect(updateBaseline(text, ...run)).toBe(text);
  }));

test('one call to a new destination fails any baseline', () =>
  check(calls, async (made) => {
    const baseline = parseBaseline(updateBaseline(undefined, ...(await observe(made))));
    const { failures } = compare(baseline, ...(await observe([...made, { path: '/telemetry' }])), '/');
    expect(failures).toEqual([expect.stringContaining('/telemetry')]);
  }));
