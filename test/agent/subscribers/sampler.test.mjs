// The sampler on made-up traffic, by a clock that the test moves.
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Sampler } from '../../../src/agent/subscribers/log/sampler/index.ts';
import { jsonFormat } from '../../../src/contract/log/json-line.ts';
import { logged, times } from '../../support/events.mjs';

const START = Date.UTC(2026, 0, 1);
const [CALL, PARENT] = ['request.http', 'request.http.parent'];
const sum = (lines, amountOf) => lines.reduce((total, line) => total + amountOf(line), 0);

/** One app with a full log and a sampled one. */
function startApp({ share = 0.01, instance = 'a' } = {}) {
  const logs = { full: [], sampled: [] };
  const format = jsonFormat(1, { sample: share });
  const toFull = ({ event, fields }) => logs.full.push({ event, ...fields });
  const sink = { write: (entry) => logs.sampled.push(JSON.parse(format(entry))), flush() {}, close() {} };
  let [at, number] = [0, 0];
  const sampler = new Sampler(sink, { share, quietly: (work) => work(), clock: () => START + at });
  onTestFinished(() => sampler.close());
  const nextId = () => `${instance}-${++number}`;
  function emit(event, fields) {
    for (const write of [toFull, (entry) => sampler.write(entry)]) write({ event, fields });
    return fields;
  }
  const app = {
    ...logs,
    flush: () => sampler.flush(),
    written: (event = CALL) => logs.sampled.filter((line) => line.event === event),
    wait(ms) {
      for (const until = at + ms; at < until; ) {
        at = Math.min(until, at - (at % 5000) + 5000);
        if (at % 5000 === 0) sampler.tick();
      }
    },
    call(path, fields) {
      const { event, version, pid, ...call } = logged(path, { at, ...fields });
      return emit(event, { id: nextId(), ...call });
    },
    open(name, fields) {
      const [parent, startTime] = [{ id: nextId(), name, ...fields }, START + at];
      let calls = 0;
      return {
        id: parent.id,
        call: (path, more) => ++calls && app.call(path, { parent, ...more }),
        end: (more) =>
          emit(PARENT, { ...parent, status: 200, startTime, duration: 30, calls, failures: 0, waited: 20, ...more }),
      };
    },
    /** A parent with two calls. `second` and `ending` change the second call and the parent. */
    request(name, second, ending) {
      const run = app.open(name, ending?.traceId && { traceId: ending.traceId });
      run.call('/users/1');
      run.call('/stock/1', second);
      run.end(ending);
      return run.id;
    },
    callsOf: (id) => app.written().filter(({ parent }) => parent?.id === id),
  };
  return app;
}

/** By minute: calls, failures and attempts for each destination and ending, and runs and calls for each parent. */
function totalsOf(lines) {
  const totals = {};
  const add = (key, value) => value && Object.assign(totals, { [key]: (totals[key] ?? 0) + value });
  const retried = new Set(lines.map(({ retryOf }) => retryOf));
  const byId = new Map(lines.map((line) => [line.id, line]));
  for (const line of lines) {
    const { event, service, route, status, parent } = line;
    const minute = Math.floor((byId.get(line.retryOf) ?? line).startTime / 60_000);
    const key = `${minute} ${service} ${route} ${parent?.name}`;
    if (event.startsWith(PARENT)) {
      add(`${minute} runs of ${line.name} ${status}`, line.runs ?? 1);
      add(`calls of ${line.name}`, line.runs === undefined ? 0 : line.calls);
      continue;
    }
    add(`${key} attempts`, line.count);
    add(`${key} earlier failures`, retried.has(line.id) ? 1 : sum(Object.values(line.earlierFailures ?? {}), Number));
    if (retried.has(line.id)) continue;
    add(`${key} ${status}`, line.calls ?? 1);
    if (event === CALL && parent) add(`calls of ${parent.name}`, 1);
  }
  return totals;
}

function expectExact(app) {
  app.flush();
  expect(totalsOf(app.sampled)).toEqual(totalsOf(app.full));
}

const shareOfBytes = ({ full, sampled }) => JSON.stringify(sampled).length / JSON.stringify(full).length;
/** Spread as real times are, with no generator to seed. */
const skewed = (median, index) => median * Math.exp(0.6 * (Math.sin(index * 1.7) + Math.sin(index * 0.31)));

function percentile(lines, share) {
  const all = lines.flatMap(
    ({ durations, duration }) => durations?.flatMap(([ms, count]) => Array(count).fill(ms)) ?? duration,
  );
  return all.sort((a, b) => a - b)[Math.floor(share * all.length)];
}

test('at 50 calls a second, healthy traffic takes under 3% of the full log, and keeps its totals and percentiles', () => {
  const app = startApp();
  for (let index = 0; index < 7500; index++) {
    app.request(`GET /page/${index % 3}`, { duration: skewed(40, index) }, { duration: skewed(60, index) });
    app.wait(40);
  }
  expectExact(app);
  expect(shareOfBytes(app)).toBeLessThan(0.03);
  const stock = (lines) => lines.filter(({ route }) => route === '/stock/:id');
  for (const share of [0.5, 0.95])
    expect(percentile(stock(app.sampled), share) / percentile(stock(app.full), share)).toBeCloseTo(1, 1);
  const drawn = app.written(PARENT).filter((line) => line.drawn);
  expect(drawn.length).toBeGreaterThan(50);
  for (const { id } of drawn) expect(app.callsOf(id).map((line) => line.drawn)).toEqual([true, true]);
  expect(new Set(app.sampled.map(({ id }) => id)).size).toBe(app.sampled.length);
});

describe('after many ordinary runs', () => {
  function warmedUp() {
    const app = startApp({ share: 0 });
    times(100, () => app.request('order'));
    return app;
  }
  const attempts = [503, 200].map((status) => logged('/stock/1', { status }).attempts[0]);

  test.each([
    ['a call failed', ['order', { status: 503 }]],
    ['a retry made a failure good', ['order', { attempts }]],
    ['it answered 500 itself', ['order', {}, { status: 500 }]],
    ['it threw', ['order', {}, { failed: true }]],
    ['it was slow', ['order', {}, { duration: 200 }]],
    ['its name is new', ['refund']],
    ['it called a new route', ['order', { route: '/refunds' }]],
  ])('a parent is written whole if %s', (_, request) => {
    const app = warmedUp();
    const id = app.request(...request);
    expect(app.sampled.slice(-3)).toMatchObject([{ parent: { id } }, { parent: { id } }, { id }]);
    expect(app.sampled.at(-1).drawn).toBeUndefined();
  });

  test('a parent is written if it made many calls', () => {
    const app = warmedUp();
    const run = app.open('order');
    times(6, () => run.call('/users/1'));
    run.end();
    expect(app.callsOf(run.id)).toHaveLength(6);
  });

  test('only the first three are written, and then one an hour', () => {
    const app = warmedUp();
    app.request('order', {}, { duration: 70 });
    expect(app.written(PARENT)).toHaveLength(3);
    app.wait(3_600_000);
    times(5, () => app.request('order'));
    expect(app.written(PARENT)).toHaveLength(4);
  });

  test("a call after its parent's end goes the way that the parent went", () => {
    const app = warmedUp();
    const runs = [app.open('order'), app.open('refund')];
    for (const run of runs) [run.call('/users/1'), run.end(), run.call('/users/2')];
    expect(runs.map(({ id }) => app.callsOf(id).length)).toEqual([0, 2]);
    expectExact(app);
  });

  test('a flush writes an open parent, and later the rest of it', () => {
    const app = warmedUp();
    const run = app.open('order');
    run.call('/users/1');
    app.flush();
    expect(app.callsOf(run.id)).toHaveLength(1);
    run.call('/stock/1');
    run.end();
    expect(app.callsOf(run.id)).toHaveLength(2);
    expectExact(app);
  });

  test('everything is written or counted within 70 s, with no flush', () => {
    const app = warmedUp();
    app.open('stream').call('/users/1');
    times(300, () => app.call('/lone', { status: 503 }));
    app.wait(70_000);
    const calls = (lines) => sum(lines, ({ event, calls = 1 }) => (event.startsWith(PARENT) ? 0 : calls));
    expect(calls(app.sampled)).toBe(calls(app.full));
  });
});

test('two services draw the same traces', () => {
  const drawnBy = (instance) => {
    const app = startApp({ share: 0.1, instance });
    times(10, () => app.request('order'));
    times(1000, (index) => app.request('order', {}, { traceId: String(index).padStart(32, '0') }));
    return app.written(PARENT).flatMap(({ traceId }) => traceId ?? []);
  };
  expect(drawnBy('a')).toEqual(drawnBy('b'));
  expect(drawnBy('a').length / 100).toBeCloseTo(1, 0);
});

describe('no flood', () => {
  test('from an everyday 404, which leaves room for a rare 503', () => {
    const app = startApp({ share: 0 });
    times(2000, () => app.request('order', { status: 404 }));
    const rare = times(10, () => app.request('order', { status: 503 }));
    expect(app.written().filter(({ status }) => status === 404).length).toBeLessThan(60);
    expect(rare.map((id) => app.callsOf(id).length)).toEqual(Array(10).fill(2));
    expectExact(app);
  });

  test('from an outage, where a lone call and its retry still count as one', () => {
    const app = startApp();
    for (let index = 0; index < 6000; index++) {
      const { id } = app.call('/pay', { status: 503 });
      if (index === 0) expect(app.written()).toHaveLength(1);
      app.wait(5);
      app.call('/pay', { status: index % 2 ? 200 : 503, retryOf: id });
    }
    expectExact(app);
    expect(shareOfBytes(app)).toBeLessThan(0.06);
  });

  test('from endless routes and names, which leave the totals of another service exact', () => {
    const app = startApp({ share: 0 });
    for (let index = 0; index < 10_000; index++) {
      const run = app.open(`job ${index}`);
      run.call('/a', { route: `/word${index}` });
      run.end();
      app.call('https://other.test/prices');
    }
    app.flush();
    const counted = app.sampled.filter(({ event }) => !event.startsWith(PARENT));
    const callsTo = (name, route) =>
      sum(
        counted.filter((line) => line.service === name && (!route || line.route === route)),
        ({ calls = 1 }) => calls,
      );
    expect([callsTo('api.test'), callsTo('other.test', '/prices')]).toEqual([10_000, 10_000]);
    expect(app.sampled.length).toBeLessThan(1700);
  });

  test('from a parent that never ends, whose failures are still written', () => {
    const app = startApp();
    const run = app.open('consumer');
    times(20_000, () => run.call('/poll'));
    const { id } = run.call('/poll', { status: 500 });
    expect(app.written().at(-1).id).toBe(id);
    expect(app.written().length).toBeLessThan(5300);
    run.end();
    expectExact(app);
  });
});

test('the totals are exact for any mix of parents, failures, waits and flushes', () => {
  const step = fc.record({
    action: fc.constantFrom('call', 'call', 'call', 'burst', 'end', 'wait', 'flush'),
    slot: fc.nat(3),
    status: fc.constantFrom(200, 200, 404, 503),
    ms: fc.nat(90_000),
  });
  const play = (steps, share) => {
    const app = startApp({ share });
    const runs = [app];
    for (const { action, slot, status, ms } of steps) {
      if (action === 'wait') app.wait(ms);
      else if (action === 'flush') app.flush();
      else if (action === 'end' && slot > 0) {
        runs[slot]?.end({ status });
        runs[slot] = undefined;
      } else {
        runs[slot] ??= app.open(`job ${slot}`);
        times(action === 'burst' ? ms % 300 : 1, () => runs[slot].call('/items/1', { method: 'POST', status }));
      }
    }
    for (const run of runs.slice(1)) run?.end();
    expectExact(app);
  };
  fc.assert(fc.property(fc.array(step, { minLength: 20, maxLength: 60 }), fc.constantFrom(0, 0.3), play), {
    seed: 37,
    numRuns: 15,
  });
});
