// What each finding says, and the names of routes, operations and parameters that its rule goes by.
import { describe, expect, test } from 'vitest';
import { wordingOf } from '../../../src/command/findings/advice.ts';
import { KINDS, TIMING_KINDS } from '../../../src/command/findings/finding.ts';
import { hidesPageToken, itemOf } from '../../../src/command/findings/paging.ts';
import { isRead } from '../../../src/command/findings/requests.ts';
import { logged, times } from '../../support/events.mjs';
import { inRetryLoop, reportOnJob } from '../../support/findings.mjs';

const words = (text) => text.trim().split(/\s+/);
const findingsOf = async (events) => (await reportOnJob(events)).findings;
const error = (code) => ({ outcome: 'failed', status: undefined, error: { name: 'Error', code, message: code } });
const retryLoop = inRetryLoop();
const parent = { id: 'p', name: 'job' };
const at = (line) => ({ caller: { file: '/gone/app.js', line } });

/** Each word of `found` must give a log with the finding, and each of `clean` a log without it. */
async function expectOnlyFor(kind, eventsFor, found, clean) {
  const hits = [];
  for (const word of words(`${found} ${clean}`))
    if ((await findingsOf(eventsFor(word))).some((finding) => finding.kind === kind)) hits.push(word);
  expect(hits).toEqual(words(found));
}

describe('the advice', () => {
  const wording = (kind, client) => wordingOf(kind, { client, attempts: [{ headersDigest: 'a.b' }] });

  test('of each kind is a sentence of its own, under a title of its own', () => {
    const all = KINDS.map((kind) => wording(kind, 'constructor'));
    for (const each of all)
      expect(each).toEqual({ title: expect.stringMatching(/^[A-Z].+/), advice: expect.stringMatching(/^[A-Z].+\.$/) });
    expect(new Set(all.flatMap(Object.values)).size).toBe(2 * KINDS.length);
  });

  test.each([
    ['unread-body', 'fetch', /response\.body\.cancel\(\)/],
    ['unread-body', 'undici', /body\.dump\(\)/],
    ['unread-body', 'node:http', /response\.resume\(\)/],
    ['unread-body', 'axios', /response\.data\.destroy\(\)/],
    ['stale-connection', 'fetch', /^Close idle .* keepAliveTimeout/],
    ['stale-connection', 'node:http', /^Close idle .* request\.reusedSocket/],
    ['stale-connection', 'axios', /^Close idle .* httpsAgent/],
    ['stale-connection', 'got', /^Close idle .* got's agent option/],
    ['pool-wait', 'undici', /^Raise connections on the undici Agent/],
    ['pool-wait', 'node:http', /^Raise maxSockets on the http\.Agent/],
    ['pool-wait', 'axios', /^Raise maxSockets .* httpsAgent/],
    ['pool-wait', 'got', /^Raise maxSockets .* got's agent option/],
  ])('for %s names the setting of %s', (kind, client, setting) =>
    expect(wording(kind, client).advice).toMatch(setting),
  );

  test('for a reset connection names both causes, since the client cannot tell them apart', () => {
    const { title, advice } = wording('stale-connection', 'fetch');
    expect(title).not.toMatch(/idle/i);
    expect(advice).toMatch(/^Close idle .* the server failed instead\.$/);
  });

  test('for a response that a dependency may have dropped names that dependency', () => {
    const call = { client: 'node:http', attempts: [], caller: { package: 'stripe' } };
    expect(wordingOf('unread-body', call).advice).toMatch(/^If stripe hands you the response/);
  });
});

describe('a POST only reads', () => {
  test('if its operation starts with a verb that reads', () => {
    const reading = words('GetItem BatchGetItem TransactGetItems AdminListGroups DescribeTable Scan Decrypt CartQuery');
    const writing = words('PutItem ForgetDevice BatchWriteItem StartQueryExecution');
    expect([...reading, ...writing].filter((operation) => isRead({ method: 'POST', operation }))).toEqual(reading);
  });

  test('if its route ends in one, or asks a model', () => {
    const reading = words(`/search /a/_msearch /a:batchGet /users.list /query.json /oauth/token/ /v1/messages
      /m:generateContent /m:streamGenerateContent /shipping/quote /tax/calculate /text:analyze`);
    const writing = words('/quotes /research /search/save /v1/messages/batches /messages /');
    expect([...reading, ...writing].filter((route) => isRead({ method: 'POST', route }))).toEqual(reading);
  });

  test('and the other methods tell by themselves', () => {
    const methods = words('GET HEAD OPTIONS PUT PATCH DELETE');
    for (const route of ['/search', '/orders'])
      expect(methods.filter((method) => isRead({ method, route }))).toEqual(['GET', 'HEAD', 'OPTIONS']);
  });
});

describe('two URLs', () => {
  const namesAnItem = (url) => itemOf(url.replaceAll('N', '17')) !== itemOf(url.replaceAll('N', '28'));

  test.each([
    [
      'a page',
      '/a?page=N /pages/N /page/N ?start=N ?_start=N ?pg=N ?p=N ?partnumber=N ?part_number=N ?startAt=N ?start_row=N',
    ],
    ['a number that defeats a cache', '?_=N ?t=N ?rand=N ?random=N ?cachebust=N ?cache_buster=N ?time=N ?timestamp=N'],
    [
      'a bound',
      '?dateFrom=N ?timeMax=N ?oldest=N ?_end=N ?maxid=N ?max_id=N ?endTime=N ?to_block=0xN ?age[gt]=N ?age%5Blte%5D=N ?age.gte=N ?age_lt=N',
    ],
    ['a list', `/a/N,1 ?id=aN;b ?id='aN','b' ?id="aN","b" ?id=aN,%20b ?id=aN+or+b ?f={"id":["aN","b"]}`],
    ['a list by repetition', '?id=N&id=1 ?id[]=N&id[]=1 ?id[10]=N&id[11]=1 ?id%5B0%5D=N&id%5B1%5D=1 ?id.10=N&id.11=1'],
  ])('ask for the same item if they differ in %s', (_, urls) => expect(words(urls).filter(namesAnItem)).toEqual([]));

  test('ask for different items if they differ in anything else', () => {
    const urls = words(`/a/N ?id=N ?zip=N ?product=N ?from=CN ?startup=N ?total=N ?cart=N ?to=CN ?page=1&id=N
      ?id=N&id.1x=1 /page/1/N ?f={"id":N,"a":[1]} ?q=N+a`);
    expect(urls.filter(namesAnItem)).toEqual(urls);
  });

  test('may be two pages only if it is the page token that was hidden', () => {
    const urls = ['?a=1&cursor=REDACTED', '?cursor=1', '?key=REDACTED&page=1'];
    expect(urls.map(hidesPageToken)).toEqual([true, false, false]);
  });
});

describe('a loop could be one batch', () => {
  const loop = (url, fields) => times(10, (i) => logged(url.replace('N', i), { at: i * 11, ...fields }));

  test('unless it reads files or their parts', () =>
    expectOnlyFor(
      'n-plus-one',
      loop,
      '/N.pdfs /N.png/owner /parts/N/owner /partners/N',
      '/N.jpg /N.jpeg /N.gz /N.tgz /N.mp4 /N.js /N.mjs /N.woff /part/N /parts/N /chunk-N /block_N /segment/1N /batch/N /batches/N',
    ));

  test('unless it uploads or delivers', () =>
    expectOnlyFor(
      'n-plus-one',
      (url) => loop(url, { method: 'PUT' }),
      '/profiles/N /partners/N https://upload.test/users/N',
      '/uploads/N /N/part /N/part2 /N?part_id=1 /N?partNumber=x /N/hook /N/webhook /N?comp=x',
    ));

  test('if its operation is on one item', () =>
    expectOnlyFor(
      'n-plus-one',
      (operation) => loop('/', { method: 'POST', operation }),
      'GetItem SendMessage GetAddress PutObjectAcl',
      'ForgetItem GetItems GetItemsById GetJob BatchGetItem PutObject',
    ));

  test('but writes whose item is not in sight could not', async () => {
    expect(await findingsOf(loop('/', { method: 'PUT', operation: 'PutItem' }))).toEqual([]);
    expect(await findingsOf(loop('/pages/:id', { routeOnly: true }))).toEqual([]);
  });
});

describe('a repeated GET', () => {
  const thrice = (url) => times(3, (i) => logged(url, { at: i * 11 }));

  test('is none if each gets another answer', () =>
    expectOnlyFor(
      'repeated-get',
      thrice,
      '/next/a /a?await=1',
      '/next/ /next?a=1 /poll /longpoll /long-poll /a?waitSeconds=1 /a?longpoll=1 /a?long_poll=1',
    ));

  test('is none if what was hidden may differ', () =>
    expectOnlyFor(
      'repeated-get',
      thrice,
      '/a?key=REDACTED&auth=REDACTED',
      '/REDACTED /a?key=REDACTED&email=REDACTED /a?pageToken=REDACTED',
    ));

  const around = (url, write) =>
    times(5, (i) => logged(i % 2 ? write : url, { at: i * 11, method: i % 2 ? 'POST' : 'GET' }));

  test('of settled data is one although something else is written between', () =>
    expectOnlyFor('repeated-get', (url) => around(url, '/orders'), '/me /flags', '/messages /stock'));

  test('is one although telemetry is written between', () =>
    expectOnlyFor('repeated-get', (write) => around('/stock', write), '/log /logs /event', '/logins /tracking'));
});

describe('a retry is unsafe', () => {
  const resent = (first, both, url = '/pay') =>
    times(2, (i) => logged(url, { at: i * 11, method: 'POST', ...retryLoop, ...(i === 0 && first), ...both }));

  test('unless the first request never left', () =>
    expectOnlyFor(
      'unsafe-retry',
      (code) => resent(error(code)),
      'ECONNRESET UND_ERR_HEADERS_TIMEOUT',
      'EAI_AGAIN EHOSTUNREACH ENETUNREACH UND_ERR_CONNECT_TIMEOUT ERR_TLS_HANDSHAKE_TIMEOUT CERT_HAS_EXPIRED',
    ));

  test('unless its URL has a token or a condition, or may be that of a read', () =>
    expectOnlyFor(
      'unsafe-retry',
      (url) => resent({ status: 500 }, {}, url),
      '/rpc/pay /pay?prev=1 https://a.test/x.amazonaws.com/pay',
      `/pay?requestId=1 /pay?request_id=1 /pay?client_token=1 /pay?clientRequestToken=1 /pay?client_request_token=1
      /pay?idempotency_key=1 /pay?ifGenerationMatch=1 /pay?if_seq_no=1 /pay?ifSeqNo=1 /pay?uploadId=1 /pay?upload_id=1
      /rpc/ /jsonrpc /json-rpc https://sqs.amazonaws.com.cn/`,
    ));

  test('if its operation is a write that adds up', async () => {
    const named = (url) => (operation) => resent({ status: 500 }, { operation }, url);
    await expectOnlyFor('unsafe-retry', named('/'), 'ResetCounter', 'SetCounter');
    await expectOnlyFor('unsafe-retry', named('/graphql'), 'payOrder OrderMutation', 'shippingAddress MutationLog');
  });

  test("unless AWS's SDK made it", () =>
    expectOnlyFor(
      'unsafe-retry',
      (name) => resent({ status: 500 }, inRetryLoop({ package: name })),
      'my-aws-sdk aws-sdk-extras',
      'aws-sdk @aws-sdk/client-sqs',
    ));
});

describe('a secret over plain http', () => {
  const clear = (url, fields) => [logged(url, { id: 'a', attempt: { secretInClear: true }, ...fields })];

  test('is harmless on loopback alone', () =>
    expectOnlyFor(
      'secret-over-http',
      (host) => clear(`http://${host}/`),
      'notlocalhost 127.0.0.1.test 128.0.0.1 [::2] [::ffff:a00:1]',
      'my.app.localhost localhost.:8080 127.10.20.30 0.0.0.0 [::ffff:7f00:1]',
    ));

  test('is said to be in the URL only under the name of a credential', async () => {
    const evidence = async (query, fields) =>
      (await findingsOf(clear(`http://api.test/a${query}`, { severity: 'INFO', ...fields })))[0].evidence;
    for (const name of ['apikey', 'my_token_value'])
      expect(await evidence(`?${name}=REDACTED`)).toBe(
        `GET http://api.test/a?${name}=REDACTED carried a secret in its URL.`,
      );
    expect(await evidence('', { routeOnly: true })).toBe('GET http://api.test/a carried a secret.');
  });
});

describe('the evidence', () => {
  const [PAST, FUTURE] = [Date.UTC(2025, 0, 2), Date.UTC(2027, 0, 2)];

  test.each([
    [{}, 'is deprecated'],
    [{ date: PAST }, 'is deprecated since 2025-01-02'],
    [{ date: FUTURE }, 'is deprecated from 2027-01-02'],
    [{ sunset: PAST }, 'was to be removed on 2025-01-02'],
    [{ date: PAST, sunset: FUTURE }, 'is deprecated since 2025-01-02, and will be removed on 2027-01-02'],
  ])('of the deprecation %j', async (deprecation, words) =>
    expect(await findingsOf([logged('/a', { mocked: true, attempt: { deprecation } })])).toMatchObject([
      { kind: 'deprecated', evidence: `The server says that it ${words}.` },
    ]),
  );

  test('of unfinished calls is the longest, and says how far it came', async () => {
    const calls = [5, 30, 20].map((duration) => logged('/a', { method: 'PUT', outcome: 'unfinished', duration }));
    expect(await findingsOf(calls)).toMatchObject([
      {
        count: 3,
        evidence: 'https://api.test/a had status 200 but not the whole body when its process ended, 30.0 ms in.',
      },
    ]);
  });

  test('of early retries is the earliest', async () => {
    const retried = (start, wait) => [
      logged('/a', { at: start, status: 429, attempt: { retryAfter: 1000 } }),
      logged('/a', { at: start + 10 + wait }),
    ];
    expect(await findingsOf([...retried(0, 300), ...retried(100_000, 100), ...retried(200_000, 200)])).toMatchObject([
      { count: 3, evidence: 'The 429 asked for 1.00 s, and the retry came after 100 ms.' },
    ]);
  });

  test('of a stale connection leaves out the wait in the queue', async () => {
    const call = logged('/a', { ...error('EPIPE'), duration: 2005, attempt: { timings: { queue: 2000 } } });
    expect(await findingsOf([call])).toMatchObject([{ evidence: expect.stringContaining('EPIPE after 5.0 ms') }]);
  });

  test('of new connections adds up the lookup, the connect and the handshake', async () => {
    const attempt = { reused: false, timings: { dns: 1, connect: 2, tls: 4 } };
    const calls = times(5, (i) => logged(`/${'abcde'[i]}`, { at: i * 11, client: 'got', attempt }));
    expect(await findingsOf(calls)).toMatchObject([
      { subject: 'https://api.test', evidence: '5 requests each opened a connection, which took 35.0 ms in all.' },
    ]);
  });
});

describe('cases', () => {
  const unread = (url, fields) => logged(url, { outcome: 'unfinished', attempt: { unread: true }, ...fields });
  const other = { id: 'o', name: 'other' };

  test("of the app's code are told apart by parent and line", async () => {
    const cases = [
      { parent, ...at(1) },
      { parent, ...at(2) },
      { parent: other, ...at(2) },
      { parent: undefined, ...at(3) },
    ];
    const findings = await findingsOf(cases.map((fields) => unread('/a', fields)));
    expect(findings.map(({ parent, caller }) => `${parent}:${caller.line}`)).toEqual(
      words('job:1 job:2 other:2 undefined:3'),
    );
  });

  test('of a destination are one finding, which names a parent only if all share it', async () => {
    const open = (parent, line, duration) => logged('/a', { outcome: 'unfinished', parent, duration, ...at(line) });
    expect(await findingsOf([open(parent, 1, 10), open(parent, 2, 20)])).toMatchObject([
      { count: 2, parent: 'job', caller: { line: 2 } },
    ]);
    const [finding] = await findingsOf([open(parent, 1, 10), open(other, 2, 20)]);
    expect(Object.keys(finding)).not.toContain('parent');
  });

  test('are listed by their kind, then the most first, then by name', async () => {
    const calls = [...words('/b /c /d /c /a').map((url) => unread(url)), logged('/z', { outcome: 'unfinished' })];
    expect((await findingsOf(calls)).map(({ subject }) => subject.at(-1)).join('')).toBe('zcabd');
  });
});

test('the kinds that fail a gate by default are those that do not rest on timing', () =>
  expect(KINDS.filter((kind) => !TIMING_KINDS.includes(kind))).toEqual(
    words('secret-over-http unsafe-retry n-plus-one repeated-get deprecated'),
  ));

test.each([
  ['n-plus-one', 10, (i) => [`/users/${i}`]],
  ['repeated-get', 3, () => ['/stock']],
  ['unsafe-retry', 2, (i) => ['/pay', { method: 'POST', status: i ? 200 : 500, ...retryLoop }]],
  ['early-retry', 2, (i) => ['/a', i ? {} : { status: 429, attempt: { retryAfter: 1000 } }]],
])('%s in two parents is two findings', async (kind, count, callFor) => {
  const run = (name) =>
    times(count, (i) => logged(callFor(i)[0], { at: i * 11, parent: { id: name, name }, ...callFor(i)[1] }));
  expect(await findingsOf([...run('a'), ...run('b')])).toMatchObject([
    { kind, parent: 'a' },
    { kind, parent: 'b' },
  ]);
});

test('repeats that a pause has ended are still found', async () => {
  const calls = [0, 11, 22, 5000].map((at) => logged('/stock', { at }));
  expect(await findingsOf(calls)).toMatchObject([
    { evidence: 'https://api.test/stock was fetched 3 times in 32.0 ms.' },
  ]);
});

test('a redirect is no retry, however soon it is followed', async () => {
  const [first] = logged('/a', { status: 302, attempt: { retryAfter: 1000 } }).attempts;
  const [second] = logged('/b', { at: 11 }).attempts;
  const kinds = async (reason) =>
    (await findingsOf([logged('/a', { attempts: [first, { ...second, reason }] })])).map(({ kind }) => kind);
  expect([await kinds('redirect'), await kinds('retry')]).toEqual([[], ['early-retry']]);
});

describe('connections', () => {
  const fresh = (fields) =>
    times(5, (i) => logged(`/${'abcde'[i]}`, { at: i * 11, client: 'got', attempt: { reused: false }, ...fields(i) }));
  const cases = {
    'one-process': () => ({}),
    'five-processes': (i) => ({ pid: i }),
    tunnels: () => ({ method: 'CONNECT' }),
    aborted: () => ({ outcome: 'aborted' }),
    'one-burst-after-one-call': (i) => ({ at: i === 0 ? 0 : 11 }),
  };

  test('were needless only if the same process had freed one for each', () =>
    expectOnlyFor(
      'no-keep-alive',
      (name) => fresh(cases[name]),
      'one-process',
      'five-processes tunnels aborted one-burst-after-one-call',
    ));

  test("were waited for only if a call to the same origin ended during the call's wait", () => {
    const waiting = times(3, (i) => logged(`/${'abc'[i]}`, { duration: 110, attempt: { timings: { queue: 100 } } }));
    const before = {
      during: logged('/z', { duration: 100 }),
      earlier: logged('/z', { at: -10 }),
      elsewhere: logged('https://other.test/z', { duration: 100 }),
    };
    return expectOnlyFor('pool-wait', (name) => [before[name], ...waiting], 'during', 'earlier elsewhere');
  });
});
