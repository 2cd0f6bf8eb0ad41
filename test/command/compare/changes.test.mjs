// What a comparison concludes, on made-up services whose truth is known.
import { describe, expect, test } from 'vitest';
import { wordComparison } from '../../../src/command/compare/wording.ts';
import { EQUAL_PAIRS } from './equal-pairs.mjs';
import { briefly, calls, compared, sampled, traffic } from './traffic.mjs';

const at = (line, more) => ({
  caller: { file: '/srv/feed.js', line, frames: [{ file: '/srv/feed.js', line }], ...more },
});
const [USER, POSTS, MAIL] = ['GET users.test/users/:id', 'GET posts.test/posts/:id', 'POST mail.test/send'];

/** Each field changes one step. `extra` are more steps of the feed. */
const service = ({ user, posts, mail, extra = [], ownMs } = {}) => [
  {
    name: 'GET /feed',
    share: 3,
    ownMs,
    steps: [calls(USER, 20, user), calls(POSTS, 40, { times: 3, ...posts }), ...extra],
  },
  { name: 'POST /invite', share: 1, steps: [calls(USER, 20), calls(MAIL, 300, mail)] },
];
const logs = (before, after, options, optionsAfter = options) => [
  traffic(before, { runs: 200, ...options, seed: 1 }),
  traffic(after, { runs: 200, ...optionsAfter, seed: 2 }),
];
const between = (...args) => compared(...logs(...args));
const SUITE = { runs: 2, minutes: 0.02, inTurn: true };

function textOf(comparison) {
  const lines = (changes, indent) =>
    changes.flatMap(({ text, under }) => [indent + text, ...lines(under, `${indent}  `)]);
  const { changes, notes } = wordComparison(comparison, '/srv');
  return [...lines(changes, ''), ...notes].join('\n');
}

describe('the same code shows no change', () => {
  const seeds = Number(process.env.COMPARE_SEEDS ?? 1);
  test.for(Object.entries(EQUAL_PAIRS))('%s', { timeout: seeds * 60_000 }, ([name, pairFor]) => {
    const all = Array.from({ length: seeds }, (_, index) => briefly(compared(...pairFor(name.length + index))));
    expect(all.filter((changes) => changes.length > 0)).toEqual([]);
  });

  test('when a route is slow and failing for one parent, and the mix turns to that parent', () => {
    const mixed = (share) => [
      { name: 'GET /export', share, steps: [calls(USER, 900, { fails: { 404: 0.3 } })] },
      { name: 'GET /me', share: 1, steps: [calls(USER, 30)] },
    ];
    expect(between(mixed(0.2), mixed(5))).toMatchObject({ changes: [], unchanged: 1 });
  });

  test('when a parent did not run, or a route is too rare to expect', () => {
    let runs = 0;
    const rare = calls('GET rare.test/x', 5, { times: () => Number(++runs % 50 === 0) });
    const comparison = between(service({ extra: [rare] }), service().slice(0, 1));
    expect(comparison.changes).toEqual([]);
    expect(textOf(comparison)).toContain(
      'Called only before, which may be chance: GET rare.test/x, POST mail.test/send.',
    );
    expect(comparison.notes).toEqual(['Only before are there calls for POST /invite.']);
  });

  test('when a rare parent first runs in five times the traffic', () => {
    expect(briefly(compared(...EQUAL_PAIRS['with five times the traffic'](2013)))).toEqual([]);
  });

  test('when two short logs share no parent', () => {
    const [feed, invite] = service();
    expect(briefly(between([feed], [invite], SUITE))).toEqual([]);
  });

  test('when an incident makes a tail in a route with few calls', () => {
    const incident = { host: 'mail.test', from: 0.4, to: 0.55, slower: 8 };
    const mail = [{ name: 'send', steps: [calls(MAIL, 300, { spread: 0.1 })] }];
    expect(briefly(between(mail, mail, { runs: 280 }, { runs: 280, incident }))).toEqual([]);
  });

  test('when a job ran once on one side', () => {
    const job = traffic([{ name: 'nightly', steps: [calls('PUT backup.test/:id', 5)] }], {
      seed: 2,
      runs: 50,
      minutes: 1,
    });
    const [before, after] = logs(service(), service());
    expect(compared(before, [...job.map((line) => ({ ...line, pid: 2 })), ...after]).changes).toEqual([]);
  });

  test.for(['GET', 'HEAD'])('when a test polls more often with %s, and the route is not called unchanged', (method) => {
    const polling = (times) => service({ extra: [calls(`${method} jobs.test/status`, 5, { times })] });
    expect(between(polling(3), polling(5), SUITE)).toMatchObject({ changes: [], unclear: [{ route: '/status' }] });
  });

  test("in a test's requests to its own app", () => {
    const own = calls('GET 127.0.0.1:port/new', 5, at(3, { package: 'supertest' }));
    expect(between(service({ user: at(1) }), service({ user: at(1), extra: [own] }), SUITE).changes).toEqual([]);
  });

  test('and an incident is told as one', () => {
    const incident = { host: 'mail.test', from: 0.2, to: 0.45, fails: { 503: 1 } };
    const { changes, notes } = between(service(), service(), { runs: 400 }, { runs: 400, incident });
    expect(changes).toEqual([]);
    expect(notes).toEqual(['Failures differ for only part of the time, as in an incident, for POST mail.test/send.']);
  });
});

describe('calls for each run', () => {
  test('a loop that grew is one cause, with its line and its effects', () => {
    const sides = [3, 14].map((times) => service({ posts: { times, ...at(14) } }));
    const comparison = between(...sides);
    expect(comparison.changes[0]).toMatchObject({ kind: 'more-calls', method: 'GET', before: 3, after: 14 });
    expect(textOf(comparison)).toMatch(
      /^GET \/feed: 15 calls for each request, was 4\n {2}GET posts.test\/posts\/:id: 14, was 3, at feed.js:14\n {4}GET \/feed: median .* in its calls\n {4}New finding: .*\nNo change in 2 other routes.$/,
    );
    expect(briefly(between(...sides.reverse()))).toEqual([
      'fewer-calls posts.test/posts/:id GET /feed',
      '  faster GET /feed',
      '  gone-finding n-plus-one posts.test/posts/:id GET /feed',
    ]);
  });

  test.for([
    ['one run of a suite', SUITE, SUITE],
    ['a few requests', { runs: 7, minutes: 0.1 }, { runs: 12, minutes: 0.1 }],
  ])('always 3 and now always 4 shows in %s', ([, ...options]) => {
    const { changes } = between(service(), service({ posts: { times: 4 } }), ...options);
    expect(changes).toMatchObject([{ kind: 'more-calls', parent: 'GET /feed', before: 3, after: 4 }]);
  });

  test('a loop of any length is judged by its mean', () => {
    const loop = (mean) => service({ posts: { ms: 1, times: (u) => Math.floor(u * (2 * mean + 1)) } });
    const [{ kind, before, after }] = between(loop(1), loop(2)).changes;
    expect([kind, Math.round(before), Math.round(after)]).toEqual(['more-calls', 1, 2]);
  });

  test('a cache shows, but not as more calls to another route, when runs with no call leave no line', () => {
    const sometimes = (chance) => ({ ms: 1, times: (u) => Number(u < chance) });
    const cached = between(service({ posts: sometimes(1) }), service({ posts: sometimes(0.2) }));
    expect(briefly(cached)).toEqual(['fewer-calls posts.test/posts/:id GET /feed']);
    const posts = sometimes(0.1);
    expect(between(service({ user: sometimes(1), posts }), service({ user: sometimes(0.02), posts })).changes).toEqual(
      [],
    );
  });

  test('a batch in place of a loop is told under its parent', () => {
    const batch = calls('POST posts.test/batch', 40);
    const text = textOf(between(service(), service({ posts: { times: 0 }, extra: [batch] }), SUITE));
    expect(text).toMatch(
      /^GET \/feed: 2 calls for each request, was 4\n {2}New: POST posts.test\/batch\n {2}Gone: GET posts.test\/posts\/:id\n/,
    );
  });

  test('calls with no parent count by their test, and a script by its whole run', () => {
    const inTests = (times) =>
      ['a', 'b'].map((testName, test) => ({ steps: [calls(POSTS, 5, { times: times + test, test, testName })] }));
    expect(textOf(between(inTests(1), inTests(2), SUITE))).toMatch(
      /^GET posts.test\/posts\/:id: 2 calls, was 1, in the test "a" and 1 more/,
    );
    const script = (times) => [{ steps: [calls(USER, 5, { times: 2 }), calls(POSTS, 5, { times })] }];
    const [first] = between(script(40), script(2), { ...SUITE, runs: 1 }).changes;
    expect(first).toMatchObject({ kind: 'fewer-calls', before: 40, after: 2 });
  });

  test("a test's change has that test's line, though another test spends longer on the route", () => {
    const inTests = (times) => [
      { steps: [calls(POSTS, 900, { test: 0, testName: 'a', ...at(1) })] },
      { steps: [calls(POSTS, 5, { times, test: 1, testName: 'b', ...at(2) })] },
    ];
    expect(between(inTests(1), inTests(2), SUITE).changes).toMatchObject([{ test: 'b', caller: { line: 2 } }]);
  });

  test('redirects to one URL are not taken for polling', () => {
    const looping = (times) => service({ extra: [calls('GET jobs.test/loop', 5, { times, fails: { 302: 1 } })] });
    expect(between(looping(17), looping(9), SUITE).changes).toMatchObject([{ before: 17, after: 9 }]);
  });

  test('a parent that swaps one call for another is not said to make another number', () => {
    const using = (request) => service({ extra: [calls(request, 5)] });
    expect(textOf(between(using('GET docs.test/page'), using('HEAD docs.test/page')))).toMatch(
      /^GET \/feed: different calls, still 5 for each request\n {2}New: HEAD docs.test\/page\n {2}Gone: GET/,
    );
  });
});

describe('destinations', () => {
  const ads = calls('POST ads.test/track', 2, at(9, { package: 'some-analytics' }));

  test.for([
    ['traffic', {}],
    ['one run of a suite', SUITE],
  ])('a new one has its parent, package and line, in %s', ([, options]) => {
    const sides = [service({ user: at(1) }), service({ user: at(1), extra: [ads] })];
    expect(textOf(between(...sides, options))).toMatch(
      /^New: POST ads.test\/track, for GET \/feed, by the package some-analytics, at feed.js:9/,
    );
    expect(briefly(between(...sides.reverse(), options))).toEqual(['gone-destination ads.test/track GET /feed']);
  });

  test('a new parent brings its own, and so do calls with no parent', () => {
    expect(briefly(between(service().slice(0, 1), service()))).toEqual(['new-destination mail.test/send POST /invite']);
    const lone = (parents) => parents.map(({ steps }) => ({ steps }));
    expect(briefly(between(lone(service()), lone(service({ extra: [ads] }))))).toEqual([
      'new-destination ads.test/track',
    ]);
  });

  test('another package on a known route', () => {
    const by = (name) => service({ mail: at(5, { package: name }) });
    expect(textOf(between(by('old-sdk'), by('new-sdk')))).toMatch(
      /^POST mail.test\/send: now called by the package new-sdk.*\nPOST mail.test\/send: no longer called by the package old-sdk/,
    );
  });

  test('a route that was renamed is no word that stands for an id', () => {
    const named = (word) => service({ extra: [calls(`GET posts.test/tags/${word}`, 2)] });
    expect(between(named('top'), named('best')).changes.map(({ kind }) => kind)).toEqual([
      'new-destination',
      'gone-destination',
    ]);
  });
});

describe('failures', () => {
  test('have their status, and what the parent answered goes under them', () => {
    const comparison = between(service(), service({ mail: { fails: { ECONNRESET: 0.3 } } }));
    expect(textOf(comparison)).toMatch(
      /^POST mail.test\/send: \d\d% failed, was 0% \(ECONNRESET\)\n {2}POST \/invite: \d\d% failed, was 0% \(502\)\n/,
    );
  });

  test('a new status shows beside an everyday one, and names the one parent that has it', () => {
    const failing = (fails) => service({ user: { fails } });
    const { changes } = between(failing({ 404: 0.4 }), failing({ 404: 0.3, 401: 0.1 }), { runs: 800 });
    expect(changes).toMatchObject([{ kind: 'more-failures', parent: 'GET /feed', failures: ['401'], before: 0 }]);
  });

  test('retries do not hide them, and fewer show too', () => {
    const { changes } = between(service({ posts: { fails: { 429: 0.3 }, retried: true } }), service());
    expect(changes).toMatchObject([{ kind: 'fewer-failures', measure: 'retried', failures: ['429'], after: 0 }]);
  });
});

describe('latency', () => {
  test('has its phase, and the parent goes under the call', () => {
    const comparison = between(service(), service({ mail: { ms: 900, phase: 'tls' } }));
    expect(textOf(comparison)).toMatch(
      /^POST mail.test\/send: median .*, was \d+ ms, in `tls`\n {2}POST \/invite: median /,
    );
  });

  test('a parent that is slower by itself has no cause', () => {
    const [{ cause, ...change }, ...others] = between(service(), service({ ownMs: 400 })).changes;
    expect([change, cause, others]).toMatchObject([
      { kind: 'slower', parent: 'GET /feed', phase: 'own' },
      undefined,
      [],
    ]);
  });

  test('the same difference is a change in a steady service, and none in one that drifts', () => {
    const sides = [service(), service({ mail: { ms: 420, spread: 0.1 } })];
    expect(briefly(between(...sides, { minutes: 240, drift: 0.02, runs: 1000 }))).toContain('slower mail.test/send');
    expect(briefly(between(...sides, { minutes: 20, drift: 0.3, runs: 1000 }))).toEqual([]);
  });

  test('a slow tail shows as the p95', () => {
    const [first] = between(service(), service({ posts: { slowShare: 0.15, spread: 0.2 } }), { runs: 800 }).changes;
    expect(first).toMatchObject({ kind: 'slower', service: 'posts.test', measure: 'p95' });
  });

  test('a few ms are no change, nor is any time of a mock', () => {
    expect(between(service({ posts: { ms: 1 } }), service({ posts: { ms: 8 } })).changes).toEqual([]);
    expect(between(service({ mail: { mocked: true } }), service({ mail: { mocked: true, ms: 3000 } })).changes).toEqual(
      [],
    );
  });

  test('the routes of one vendor are told together', () => {
    const vendor = (ms) => service({ extra: ['a', 'b'].map((name) => calls(`GET maps.test/${name}/:id`, ms)) });
    expect(textOf(between(vendor(100), vendor(400)))).toMatch(/^maps.test: slower in 2 routes\n {2}GET maps.test/);
  });
});

describe('logs', () => {
  test('sampled ones give the changes of full ones, with the same counts', () => {
    const after = service({ posts: { times: 4 }, mail: { ms: 900, fails: { 402: 0.3 } } });
    const sides = logs(service(), after, { runs: 1000 });
    const full = compared(...sides);
    expect(briefly(full)).toHaveLength(4);
    for (const pair of [[sides[0], sampled(sides[1], 0.01)], sides.map((lines) => sampled(lines, 0.01))]) {
      const comparison = compared(...pair);
      expect(briefly(comparison)).toEqual(briefly(full));
      expect(comparison.changes.slice(0, 2)).toEqual(full.changes.slice(0, 2));
    }
  });

  test.for([
    ['0.1.0, which knew fewer ids', '/mail/ann@example.com', '/mail/:id'],
    ["0.2.0, which took a model's name for an id", '/v1/models/:id:predict', '/v1/models/gemini-1.5-flash-002:predict'],
  ])('one of %s, has the routes of one of today', ([, ...routes]) => {
    const sides = routes.map((route) => service({ extra: [calls(`POST ai.test${route}`, 5)] }));
    expect(between(...sides, SUITE)).toMatchObject({ changes: [], unclear: [] });
    expect(between(...sides.reverse(), SUITE)).toMatchObject({ changes: [], unclear: [] });
  });

  test('one that lacks the calls that went well is not compared', () => {
    const failing = service({ mail: { fails: { 500: 1 } } });
    const { changes, notes } = between(service(), failing, {}, { fields: { minLevel: 'warn' } });
    expect([changes, notes]).toEqual([[], [expect.stringContaining('The log after was written at level warn')]]);
  });
});
