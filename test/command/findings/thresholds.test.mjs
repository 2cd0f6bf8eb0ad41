// Each rule of the findings, just inside and just outside its limits. A call lasts 10 ms unless it says otherwise.
import { describe, expect, test } from 'vitest';
import { logged, times } from '../../support/events.mjs';
import { inRetryLoop, reportOnJob, sourceFile } from '../../support/findings.mjs';

const parent = { id: 'p', name: 'job' };
const ending = (duration) => ({ ...logged('/'), event: 'request.http.parent', ...parent, duration, waited: 0 });
const at = (line, file = '/gone/app.js') => ({ caller: { file, line, frames: [{ file, line }] } });
const alone = (from) => ({ parent: undefined, ...from });
const pacedLoop = alone(at(1, sourceFile('for (const id of ids) { await get(url + id); await sleep(5); }')));
const retryLoop = inRetryLoop();
const read = (value, fields) => (typeof fields === 'function' ? fields(value) : fields);

/** Calls with `gap` ms between them. `url` and `fields` may be functions of the call's number. */
const series = (count, url, fields = {}, gap = 1) =>
  times(count, (i) => logged(read(i, url), { at: i * (10 + gap), ...read(i, fields) }));
const loop = (url, fields, gap) => series(10, url, fields, gap);
const users = (i) => `/users/${i}`;
const thrice = (fields, gap, url = '/stock') => series(3, url, fields, gap);
const between = (url, write, fields) =>
  series(
    5,
    (i) => (i % 2 ? write : url),
    (i) => ({ method: i % 2 ? 'POST' : 'GET', ...(i % 2 && fields) }),
  );
const digest = (headersDigest) => ({ attempt: { headersDigest } });

const error = (code) => ({ outcome: 'failed', status: undefined, error: { name: 'Error', code, message: code } });
const resent = (first, both = {}, url = '/pay', gap = 1) =>
  series(2, url, (i) => ({ method: 'POST', ...retryLoop, ...(i === 0 && first), ...both }), gap);
const failed = (both, url) => resent({ status: 500 }, both, url);
const asked = (status, gap, retryAfter = 1000) =>
  resent({ status, attempt: { retryAfter } }, { method: 'GET' }, '/a', gap);
/** A place that has repeated the request after a success. */
const monitor = (status, gap) =>
  series(4, '/a', (i) => ({ method: 'HEAD', ...(i === 2 && { status, attempt: { retryAfter: 1000 } }) }), gap);

const clear = (path, fields) => [
  logged(`http://api.test${path}`, { id: 'a', attempt: { secretInClear: true }, ...fields }),
];
const fresh = (count, fields, gap) =>
  series(
    count,
    (i) => `/${'abcdefghijk'[i]}`,
    (i) => ({ client: 'got', attempt: { reused: false }, ...read(i, fields) }),
    gap,
  );
const queued = (count, queue, wait, fields) => [
  logged('/first', { duration: queue, ...fields }),
  ...times(count, (i) =>
    logged(`/${'abc'[i]}`, { duration: queue + wait, attempt: { timings: { queue, wait } }, ...fields }),
  ),
];
const mocked = { mocked: true };

/** Each row has a log that gives the finding, and one much like it that gives none. */
describe.each([
  [
    'n-plus-one',
    {
      'ten items, not nine': [loop(users), series(9, users)],
      'ten different items': [series(20, (i) => users(i % 10)), series(18, (i) => users(i % 9))],
      'the gap with no parent': [loop(users, pacedLoop, 900), loop(users, pacedLoop, 901)],
      'the gap in a parent': [loop(users, { parent }, 10_000), loop(users, { parent }, 10_001)],
      'one test, not ten': [loop(users, { test: 1 }, 5000), loop(users, (i) => ({ test: i + 1 }))],
      'one line of a test file, not ten': [
        loop(users, alone(at(1, '/gone/a.test.js'))),
        loop(users, (i) => alone(at(i + 1, '/gone/a.test.js'))),
      ],
      'a known test, where no stack tells': [loop(users, { test: 1 }), loop(users, { test: 0 })],
      'one line, not two': [loop(users, at(1)), loop(users, (i) => at(1 + (i % 2)))],
      'one origin, not two': [
        loop((i) => `https://api.test:1/users/${i}`),
        loop((i) => `https://api.test:${1 + (i % 2)}/users/${i}`),
      ],
      'the same credentials': [loop(users, (i) => digest(`a.${i}`)), loop(users, (i) => digest(`${i}.a`))],
      'before its parent has ended': [
        [...loop(users, { parent }), ending(99)],
        [...loop(users, { parent }), ending(98.9)],
      ],
      'no batches': ['/users/:id', '/trpc/:batch'].map((route) => loop(users, { route })),
      'a mocked loop, but no pages that are linked': [loop(users, mocked), loop(users, { attempt: { linked: true } })],
      'no large downloads': [262_143, 262_144].map((responseBodySize) =>
        loop(users, { attempt: { responseBodySize } }),
      ),
      'no large writes': [16_383, 16_384].map((requestBodySize) =>
        loop(users, { method: 'PUT', attempt: { requestBodySize } }),
      ),
      'no conditional writes': [
        loop(users, { method: 'PATCH' }),
        loop(users, { method: 'PATCH', attempt: { conditional: true } }),
      ],
      'no parts': ['partners', 'parts'].map((name) => loop((i) => `/${name}/${i}/data`, { method: 'PUT' })),
      'no chunks that are read': ['authors', 'chunks'].map((name) => loop((i) => `/books/7/${name}/${i}`)),
      'no files': ['json', 'pdf'].map((type) => loop((i) => `/invoices/${i}.${type}`)),
      'hooks that are deleted, not delivered': ['DELETE', 'PUT'].map((method) =>
        loop((i) => `/hooks/${i}`, { method }),
      ),
      'a POST only if it reads': ['lookup', 'notify'].map((verb) =>
        loop((i) => `/users/${i}/${verb}`, { method: 'POST' }),
      ),
      "no objects of S3's": ['DeleteObject', 'GetObject'].map((operation) => loop(users, { operation })),
      'an operation on one item': ['PutItem', 'PutRecords'].map((operation) =>
        loop('/', { method: 'POST', operation }),
      ),
      'no pages under routesOnly': ['/users/:id', '/page/:id'].map((url) => loop(url, { routeOnly: true })),
      'no lists': [loop((i) => `/users?ids=${i}&fields=a,b`), loop((i) => `/users?ids=${i}%7C${i + 50}`)],
      'no lists with spaces': [loop((i) => `/users?q=id+${i}`), loop((i) => `/users?q=${i}+${i + 50}`)],
      'no lists by index': [loop((i) => `/users?id[0]=${i}`), loop((i) => `/users?id[0]=${i}&id[1]=${i + 50}`)],
      'no lists in JSON': [loop((i) => `/users?f={"id":${i},"a":1}`), loop((i) => `/users?f={"id":[${i},1]}`)],
      'no bounds of a range': [loop((i) => `/rates?to=C${i}`), loop((i) => `/rates?to=${i}`)],
    },
  ],
  [
    'repeated-get',
    {
      'three times, not two': [thrice(), series(2, '/stock')],
      'an idle pause': [thrice({}, 39), thrice({}, 40)],
      'a long pause while its work is busy': [249, 250].map((gap) => [
        ...thrice({}, gap),
        ...times(2, (i) => logged(`/${'ab'[i]}`, { at: i * (10 + gap) + 10, duration: gap })),
      ]),
      'the gap between different lines': [900, 901].map((gap) => thrice((i) => at(i + 1), gap)),
      'overlapping calls that start together': [39, 40].map((step) => thrice({ duration: 100 }, step - 10)),
      'a first call that holds up the second': [
        [0, 60, 61],
        [0, 60, 120],
      ].map((starts) => starts.map((at) => logged('/a', { at, duration: 200 }))),
      'the same headers': [thrice(digest('a.b')), thrice((i) => digest(`a.${i}`))],
      'an answer that stays the same': [
        thrice({ attempt: { responseBodySize: 5 } }),
        thrice((i) => ({ attempt: { responseBodySize: i } })),
      ],
      'a whole answer': [thrice({ status: 200 }), thrice({ status: 206 })],
      'a final answer': [thrice({ status: 299 }), thrice({ status: 202 })],
      'a good answer': [thrice({ status: 204 }), thrice({ status: 300 })],
      'a GET': [thrice(mocked), thrice({ method: 'HEAD' })],
      'no queue': [thrice({}, 1, '/nextgen'), thrice({}, 1, '/next')],
      'no probe': [thrice({}, 1, '/healthy-meals'), thrice({}, 1, '/health')],
      'no long poll': [thrice({}, 1, '/a?limit=5'), thrice({}, 1, '/a?wait=5')],
      'one hidden key, and nothing else hidden': [
        thrice({}, 1, '/a?token=REDACTED'),
        thrice({}, 1, '/a?email=REDACTED'),
      ],
      'a write to another origin': [between('/stock', 'https://other.test/stock'), between('/stock', '/orders')],
      'a write to another resource than settled data': [
        between('/api/config', '/api/orders'),
        between('/api/config', '/api/config/a'),
      ],
      'a write of telemetry': [between('/stock', '/events'), between('/events', '/events')],
      'a search between': [between('/stock', '/search'), between('/stock', '/search', { method: 'PUT' })],
      'a query between': ['GetItem', 'PutItem'].map((operation) => between('/stock', '/', { operation })),
      'no request of a test to its own app': ['got', 'supertest'].map((name) =>
        thrice({ caller: { package: name, file: 'a', line: 1 } }, 1, 'http://localhost/a'),
      ),
    },
  ],
  [
    'unsafe-retry',
    {
      'a 500, not a 408': [failed(), resent({ status: 408 })],
      'a reset, not a refusal': [resent({ ...error('ETIMEDOUT') }), resent(error('ENOTFOUND'))],
      'a request that left': [{ connect: 1, wait: 1 }, { connect: 1 }].map((timings) =>
        resent({ ...error('ETIMEDOUT'), attempt: { timings } }),
      ),
      'a broken good response': [200, 400].map((status) => resent({ ...error('ETIMEDOUT'), status })),
      'no condition': [failed(mocked), failed({ attempt: { conditional: true } })],
      'no token in the query': [failed({}, '/pay?order=7'), failed({}, '/pay?clientToken=7')],
      'no PUT': [failed({ method: 'PATCH' }), failed({ method: 'PUT' })],
      'no idempotent operation': ['ChargeCard', 'DeleteCard'].map((operation) => failed({ operation })),
      'a mutation by its name': ['createOrder', 'Cart'].map((operation) => failed({ operation }, '/graphql')),
      'no JSON-RPC': [failed({}, '/rpcs'), failed({}, '/rpc')],
      "no AWS SDK's, by its package": ['got', '@smithy/a'].map((name) => failed(inRetryLoop({ package: name }))),
      "no AWS SDK's, by its host": ['https://amazonaws.com.test/', 'https://sqs.amazonaws.com/'].map((url) =>
        failed({}, url),
      ),
      "no AWS SDK's, by its marked operation": [undefined, 'SendMessage'].map((operation) =>
        series(2, '/', (i) => ({ method: 'POST', operation, ...(i ? { retryOf: 'a' } : { id: 'a', status: 500 }) })),
      ),
    },
  ],
  [
    'early-retry',
    {
      'over 50 ms early': [asked(503, 949), asked(503, 950)],
      "a monitor's pace through a 429, not a 503": [monitor(429, 100), monitor(503, 100)],
      'a monitor that goes on at once': [monitor(503, 49), monitor(503, 50)],
      'no mock': [asked(429, 1), asked(429, 1).map((event) => ({ ...event, ...mocked }))],
    },
  ],
  [
    'secret-over-http',
    {
      'a name that is certain, in an old log': [clear('/a?token=REDACTED'), clear('/a?code=REDACTED')],
      'a token in the path, in an old log': [clear('/hooks/REDACTED'), clear('/orders/REDACTED')],
      'a mark that is known to be certain': [
        clear('/a?code=REDACTED', { severity: 'INFO' }),
        clear('/a?order_id=REDACTED'),
      ],
      'a header beside a page token, from 0.2.0 on': [
        clear('/a?cursor=REDACTED'),
        clear('/a?cursor=REDACTED', { id: undefined }),
      ],
      'no mock': [clear('/a'), clear('/a', mocked)],
    },
  ],
  [
    'no-keep-alive',
    {
      'four connections that were not needed': [fresh(5), fresh(4)],
      'a connection that was still open': [fresh(5, {}, 3000), fresh(5, {}, 3001)],
      'no upgrades': [fresh(5), fresh(5, { status: 101 })],
      'no pool of undici that grows': ['got', 'undici'].map((client) =>
        fresh(8, (i) => ({ client, at: i < 4 ? 0 : 20 })),
      ),
      'no reuse just after': [3001, 3000].map((gap) => [...fresh(5), logged('/z', { client: 'got', at: 54 + gap })]),
      'no reuse just before': [3001, 2989].map((gap) => [logged('/z', { client: 'got', at: -gap }), ...fresh(5)]),
      'one test, not five': [fresh(5, { test: 1 }), fresh(5, (i) => ({ test: i + 1 }))],
      'no mock': [fresh(5), fresh(5, mocked)],
    },
  ],
  [
    'stale-connection',
    {
      'within a round trip': [999, 1000].map((duration) => [logged('/a', { ...error('EPIPE'), duration })]),
      'a reset': ['UND_ERR_SOCKET', 'ETIMEDOUT'].map((code) => [logged('/a', error(code))]),
      'no response': [undefined, 200].map((status) => [logged('/a', { ...error('ECONNRESET'), status })]),
    },
  ],
  [
    'pool-wait',
    {
      'three calls, not two': [queued(3, 100, 50), queued(2, 100, 50)],
      '100 ms': [queued(3, 100, 10), queued(3, 99, 10)],
      'over half their time': [queued(3, 100, 99), queued(3, 100, 100)],
      'no mock': [queued(3, 200, 10), queued(3, 200, 10, mocked)],
    },
  ],
  ['unfinished', { 'no mock': [{}, mocked].map((fields) => [logged('/a', { outcome: 'unfinished', ...fields })]) }],
])('%s', (kind, rows) => {
  test.each(Object.entries(rows))('%s', async (_, [found, clean]) => {
    expect((await reportOnJob(found)).findings).toMatchObject([{ kind }]);
    expect((await reportOnJob(clean)).findings).toEqual([]);
  });
});

test('the evidence tells parallel calls from calls in a row', async () => {
  const evidence = async (events) => (await reportOnJob(events)).findings[0].evidence;
  expect(await evidence(loop(users, {}, 0))).toBe('10 calls in a row took 100 ms.');
  expect((await reportOnJob(loop(users, {}, -1))).findings[0].title).toBe('One route called many times at once');
  expect(await evidence(loop(users, {}, -1))).toBe('10 calls in parallel took 91.0 ms.');
});

test('the advice to keep a response has its condition where the log has no digest', async () => {
  const advice = async (events) => (await reportOnJob(events)).findings[0].advice;
  expect(await advice(thrice(digest('a.b')))).toBe('Keep the first response, or share one request.');
  expect(await advice(thrice())).toMatch(/only if their credentials/);
});

test('the evidence names the place of a secret only where that is known', async () => {
  const evidence = async (path) => (await reportOnJob(clear(path, { severity: 'INFO' }))).findings[0].evidence;
  expect(await evidence('/a?api_key=REDACTED')).toMatch(/a secret in its URL\.$/);
  expect(await evidence('/a?code=REDACTED')).toMatch(/a secret\.$/);
});

test("a parent's cases are merged, with the worst as evidence, and too many fall together", async () => {
  const unread = (url, duration) => logged(url, { parent, duration, outcome: 'unfinished', attempt: { unread: true } });
  const routes = times(102, (i) => unread(`https://host${i}.test/a`, 100));
  const { findings } = await reportOnJob([unread('/b', 1), unread('/b?a', 3), unread('/b', 2), ...routes]);
  expect(findings).toHaveLength(101);
  expect([findings[0], findings.at(-1)]).toMatchObject([
    { subject: 'GET api.test/b', count: 3, evidence: expect.stringContaining('for 3.0 ms') },
    { subject: '(others)', count: 3, parent: 'job' },
  ]);
});

test('a loop is found whole although thousands of parents come between its calls', async () => {
  const others = times(12_000, (i) => logged('/a', { at: 20, parent: { id: `o${i}`, name: 'other' } }));
  const { findings } = await reportOnJob([...loop(users, { parent }, 30), ...others]);
  expect(findings).toMatchObject([{ kind: 'n-plus-one', count: 10, parent: 'job' }]);
});

test.each([
  ['n-plus-one', 'for (const id of ids) await get(id);', (from) => loop(users, from, 10_000)],
  [undefined, 'while (true) await get(await nextJob());', (from) => loop(users, from, 901)],
  ['repeated-get', 'for (const id of ids) use(id, await get());', (from) => thrice(from, 249)],
  [undefined, 'for (const id of ids) use(id, await get());', (from) => thrice(from, 250)],
  [undefined, 'while (await get()) await sleep(1);', (from) => thrice(from, 0)],
  [undefined, 'setInterval(get, 1);', (from) => thrice(from, -5)],
  ['repeated-get', 'for (const id of ids) await withRetry(() => get(id));', (from) => thrice(from, 39)],
  [undefined, 'for (const id of ids) await withRetry(() => get(id));', (from) => thrice(from, 40)],
  [undefined, 'onMessage((id) => get(id));', (from) => [logged('/a', { parent, at: -20 }), ...loop(users, from)]],
  ['n-plus-one', 'ids.forEach((id) => get(id));', (from) => [logged('/a', { parent, at: -20 }), ...loop(users, from)]],
])('the source decides on %s for %s', async (kind, source, eventsFrom) => {
  const file = sourceFile(source);
  const { findings } = await reportOnJob(eventsFrom(alone(at(1, file))));
  expect(findings.map((finding) => finding.kind)).toEqual(kind ? [kind] : []);
});
