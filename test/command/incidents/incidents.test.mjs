import { describe, expect, test } from 'vitest';
import { describeIncidents } from '../../../src/command/render/incidents.ts';
import { parseFilter } from '../../../src/command/select/filter.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { inBrief, incidentsIn, sampled } from '../../support/incidents.mjs';
import { call, minute, START, TRAVEL, traffic } from '../../support/traffic.mjs';
import { ONE, only, QUIET, TROUBLED } from './cases.mjs';

const NONE = { incidents: [], failingThroughout: [] };
const OUTAGE = { service: 'hotels.test', route: '/rooms/:id', from: 10, to: 15, times: 7, fails: { 503: 0.3 } };

const linesOf = (options) => [...traffic({ parents: ONE, minutes: 25, ...options })];
const during = (fault, options) => linesOf({ faults: [{ from: 10, to: 15, ...fault }], ...options });
const always = (fails, options) => linesOf({ minutes: 5, faults: [{ from: 0, to: 6, fails }], ...options });
const textsOf = (lines) => describeIncidents(incidentsIn(lines), { startTime: START, endTime: minute(25) }, 'UTC');

function onlyIncidentIn(lines) {
  const { incidents } = incidentsIn(lines);
  expect(incidents).toHaveLength(1);
  return incidents[0];
}

test.each(Object.entries(QUIET))('no incident: %s', (_name, options) => {
  expect(incidentsIn(traffic(options))).toEqual(NONE);
});

test.each(Object.entries(TROUBLED))('an incident: %s', (_name, [options, expected, slack]) => {
  const report = incidentsIn(traffic(options));
  expect([inBrief(report, expected, slack), report.failingThroughout]).toEqual([expected, []]);
});

describe('the figures', () => {
  test('count attempts, and the calls that retries saved', () => {
    const lines = during({ fails: { 503: 0.4 } }, { parents: only(call('GET api.test/a', 80, { retries: 2 })) });
    const calls = lines.filter(({ attempts }) => attempts);
    const failed = calls.flatMap(({ attempts }) => attempts).filter(({ status }) => status === 503);
    const saved = calls.filter(({ count, status }) => count > 1 && status === 200);
    const [route] = onlyIncidentIn(lines).routes;
    expect(route).toMatchObject({
      failures: { 503: failed.length },
      savedByRetries: saved.length,
      usualFailureShare: 0,
    });
    expect(failed.length / route.attempts).toBeCloseTo(0.4, 1);
    expect(textsOf(lines)[0].see.where).toBe('service:api.test error:503');
  });

  test('name the parents that called it, and what they answered', () => {
    const lines = during({ service: 'hotels.test', fails: { 500: 0.5 } }, { parents: TRAVEL });
    const lost = lines.filter(({ name, status }) => name === 'POST /bookings' && status === 503).length;
    expect(onlyIncidentIn(lines).parents.map(({ name, failures }) => [name, failures])).toEqual([
      ['POST /bookings', { 503: lost }],
      ['GET /search', {}],
    ]);
  });

  test('name the commonest failure first, though it is no status', () => {
    const lines = during({ fails: { 500: 0.05, 502: 0.05, 503: 0.05, ECONNRESET: 0.6 } });
    expect(textsOf(lines)[0].lines[0]).toMatch(/ got ECONNRESET, 50\d or 2 more /);
  });

  test("give a quiet parent's time in a short incident, unmixed with the seconds around it", () => {
    const [a, b] = ['a', 'b'].map((path) => call(`GET api.test/${path}`, 40, { sigma: 0.1 }));
    const options = { parents: { 'GET /a': [9, a], 'GET /b': [1, b] }, minutes: 3, rate: 10 };
    for (const from of [1.5, 1.55, 1.6]) {
      const { parents } = onlyIncidentIn(during({ from, to: from + 0.15, adds: { wait: 1000 } }, options));
      expect(parents.map(({ median }) => Math.round(median / 250))).toEqual([4, 4]);
    }
  });

  test.each(['queue', 'dns', 'tls', 'download'])('say that the phase %s grew', (phase) => {
    const lines = during({ adds: { [phase]: 1000 } });
    expect(onlyIncidentIn(lines).routes).toMatchObject([{ phase }]);
    expect(textsOf(lines)[0].see.where).toMatch(/^service:api.test duration:>5\d\dms$/);
  });

  const canary = (_, instance) => (instance === 'i2' ? 'v2' : 'v1');
  const between = (from, to) => (at) => (at >= from && at < to ? 'v2' : 'v1');
  test.each([
    ['an instance', { instance: 'i1' }, { instances: 3 }, { instance: 'i1' }],
    ['an address', { address: '10.0.0.2' }, { addresses: 3 }, { address: '10.0.0.2' }],
    ['a release that was rolled back', { release: 'v2' }, { release: between(10, 15) }, { release: 'v2' }],
    ['one instance of a release', { instance: 'i1' }, { instances: 3, release: canary }, { instance: 'i1' }],
    ['a canary', { instance: 'i2' }, { instances: 3, release: canary }, { instance: 'i2', release: 'v2' }],
    ['nothing, if all had it', {}, { instances: 3, addresses: 3, release: between(3, 30) }, undefined],
  ])('say that it was confined to %s', (_name, place, options, confinedTo) => {
    const incident = onlyIncidentIn(during({ ...place, fails: { 502: 0.8 } }, options));
    expect([incident.confinedTo, incident.ongoing]).toEqual([confinedTo, undefined]);
  });

  test("say that a parent's figures are not those of the one instance", () => {
    const [{ lines }] = textsOf(during({ instance: 'i1', fails: { 502: 0.8 } }, { instances: 3 }));
    expect(lines.at(-1)).toMatch(/^Over all instances, .* answered 503 for [23]\d% of/);
  });

  test('say how often it flapped, and that it has not recovered', () => {
    const faults = [18, 21, 24].map((from) => ({ from, to: from + 1, fails: { 503: 1 } }));
    expect(textsOf(linesOf({ faults })).map(({ title }) => title)).toEqual([
      'api.test was failing, 09:18 to 09:25 UTC (7 min, in 3 episodes, with no recovery in the log)',
    ]);
  });
});

describe('a service that always fails', () => {
  test.each(['ECONNREFUSED', '500', '401', '429', '400'])('with %s stands out, and is no incident', (ending) => {
    expect(incidentsIn(always({ [ending]: 1 }))).toMatchObject({
      incidents: [],
      failingThroughout: [{ services: ['api.test'], routes: [{ failures: { [ending]: expect.any(Number) } }] }],
    });
  });

  test('is not one with a route that always gets 404', () => {
    const parents = only(
      call('HEAD api.test/locks/:id', 20, { fails: { 404: 1 } }),
      call('PUT api.test/locks/:id', 20),
    );
    expect(incidentsIn(linesOf({ parents, minutes: 5 }))).toEqual(NONE);
  });
});

describe('one outage', () => {
  const lines = linesOf({ parents: TRAVEL, faults: [OUTAGE] });
  const whole = incidentsIn(lines);

  test('is told in words', () => {
    const [{ title, lines: details, see }] = textsOf(lines);
    expect([title, ...details, see.where]).toEqual([
      'hotels.test was slow and failing, 09:10 to 09:15 UTC (5 min)',
      expect.stringMatching(
        /^GET \/rooms\/:id: \d\d% of 1\d\d attempts got 503 \(usually 0%\)\. Median 3\d\d ms \(usually 4\d\.\d ms\), in wait\.$/,
      ),
      expect.stringMatching(/^GET \/search was slower, at .*, and still answered 200\.$/),
      'service:hotels.test status:failed',
    ]);
  });

  test('is the same in a sampled log', () => {
    const expected = ['hotels.test failing,slow 10-15'];
    const report = incidentsIn(sampled(lines));
    expect(inBrief(report, expected)).toEqual(expected);
    const [[route], [fullRoute]] = [report, whole].map(({ incidents }) => incidents[0].routes);
    expect(route.failures).toEqual(fullRoute.failures);
    expect(route.attempts / fullRoute.attempts).toBeCloseTo(1, 1);
  });

  test.each([
    ['', 12, 13, true],
    ['', 0, 9, false],
    ['', 16, 25, false],
    ['service:hotels.test status:failed', 0, 25, true],
    ['-service:hotels.test', 0, 25, false],
    ['parent:"POST /bookings"', 0, 25, false],
  ])('with --where "%s", from minute %d to %d, is shown whole: %s', (where, since, until, isShown) => {
    const selection = new Selection(parseFilter(where), minute(since), minute(until));
    expect(incidentsIn(lines, selection)).toEqual(isShown ? whole : NONE);
  });
});

test("a sampled log does not take the failures at an outage's edges for usual", () => {
  const faults = [{ from: 49.4 / 60, to: 65.6 / 60, fails: { ECONNRESET: 1 } }];
  const [route] = onlyIncidentIn(sampled(linesOf({ minutes: 2, rate: 3, faults }))).routes;
  expect(route.usualFailureShare).toBe(0);
});

test('a sampled log whose last totals were never written has no incident', () => {
  const parents = only(call('GET api.test/a', 80, { fails: { 500: 0.1 } }));
  expect(incidentsIn(sampled(linesOf({ parents, minutes: 5.8, rate: 8 }), false))).toEqual(NONE);
});

test.each([
  ['failing', 4.2, 4.5, { fails: { 503: 0.15 } }],
  ['slow', 4.75, 5.25, { times: 8 }],
])('a sampled log shows that a service was %s for less than a minute', (symptom, from, to, fault) => {
  const lines = linesOf({
    parents: only(call('GET api.test/a', 80)),
    minutes: 8,
    rate: 8,
    faults: [{ from, to, ...fault }],
  });
  const expected = [`api.test ${symptom} ${from}-${to}`];
  expect(inBrief(incidentsIn(sampled(lines)), expected, 0.1)).toEqual(expected);
});
