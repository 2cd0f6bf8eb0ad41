import { describe, expect, test } from 'vitest';
import { logged, times } from '../../support/events.mjs';
import { inRetryLoop, reportOnJob } from '../../support/findings.mjs';

/** In either order of the log. */
async function find(events) {
  const { findings } = await reportOnJob(events);
  expect((await reportOnJob(events.toReversed())).findings).toEqual(findings);
  return findings;
}

const post = (fields) => logged('/pay', { method: 'POST', ...fields });
const retryLoop = inRetryLoop();
const retried = (fields) => post({ ...retryLoop, ...fields });
const fresh = { reused: false, timings: { connect: 2, tls: 3 } };
const limited = (fields) => logged('/a', { status: 429, attempt: { retryAfter: 2000 }, ...fields });
const withRetry = (first, second) => ({
  ...second,
  attempts: [first.attempts[0], { ...second.attempts[0], reason: 'retry' }],
});
const reset = { outcome: 'failed', status: undefined, error: { name: 'Error', code: 'ECONNRESET', message: 'reset' } };
const queued = (at, queue) =>
  logged(`/${'abcd'[at % 4]}`, { duration: queue + 50, attempt: { timings: { queue, wait: 50 } } });
const user = (id) => ({ parent: { id: `p${id}`, name: 'GET /' } });
const keyed = { idempotencyKeyHash: 'abc' };

describe.each([
  {
    kind: 'n-plus-one',
    found: {
      'ids in the path': [
        times(12, (i) => logged(`/users/${i}`, { at: i * 11 })),
        12,
        /^12 calls in a row took 131 ms/,
      ],
      'an operation on one item': [times(10, (i) => post({ operation: 'GetItem', at: i * 11 })), 10, /^10 calls/],
      'under routesOnly': [times(10, (i) => logged('/users/:id', { routeOnly: true, at: i * 11 })), 10, /^10 calls/],
      'ids in the query, in parallel': [times(10, (i) => logged(`/users?id=${i}`)), 10, /^10 calls/],
    },
    clean: {
      'a few': times(9, (i) => logged(`/users/${i}`)),
      paging: times(30, (i) => logged(`/users?page=${i}&per_page=5`, { at: i * 11 })),
      'paging in the body': times(30, (i) => post({ operation: 'Query', at: i * 11 })),
      'one for each user': times(30, (i) => logged(`/users/${i}`, user(i))),
      'in containers that all have pid 1': times(30, (i) => logged(`/users/${i}`, { instance: `c${i}` })),
      'spread over time': times(30, (i) => logged(`/users/${i}`, { at: i * 11_000 })),
      'with no parent and no source': times(30, (i) => logged(`/users/${i}`, { at: i * 11, parent: undefined })),
      'in different processes': times(30, (i) => logged(`/users/${i}`, { pid: i })),
    },
  },
  {
    kind: 'repeated-get',
    found: { 'three times': [times(3, (i) => logged('/config?key=REDACTED', { at: i * 20 })), 3, /fetched 3 times/] },
    clean: {
      polling: times(20, (i) => logged('/job', { at: i * 2000 })),
      'a read after each write': times(6, (i) => logged('/cart', { method: i % 2 ? 'PUT' : 'GET', at: i * 20 })),
      'under routesOnly': times(5, (i) => logged('/search', { routeOnly: true, at: i * 20 })),
      'redacted page tokens': times(5, (i) => logged('/list?pageToken=REDACTED', { at: i * 20 })),
    },
  },
  {
    kind: 'no-keep-alive',
    found: {
      'one after another': [
        times(6, (i) => logged(`/${'abcdef'[i]}`, { at: i * 20, attempt: fresh })),
        6,
        /took 30.0 ms/,
      ],
    },
    clean: {
      'a parallel burst': times(8, (i) => logged(`/${'abcdefgh'[i]}`, { attempt: fresh })),
      'a server that closes each': times(8, (i) =>
        logged(`/${'abcdefgh'[i]}`, { at: i * 20, attempt: { ...fresh, closedByServer: true } }),
      ),
      'long idle gaps': times(8, (i) => logged('/a', { at: i * 60_000, attempt: fresh })),
    },
  },
  {
    kind: 'unsafe-retry',
    found: {
      'by the library': [[withRetry(post({ status: 503 }), post({ at: 60 }))], 1, /again 50.0 ms after 503/],
      'by an SDK that marks it': [
        [post({ method: 'PATCH', status: 500, id: 'a' }), post({ method: 'PATCH', at: 60, retryOf: 'a' })],
        1,
        /^PATCH/,
      ],
    },
    clean: {
      'the next order, as far as the log shows': [post({ status: 503 }), post({ at: 60 })],
      'a gRPC status': [
        withRetry(post({ outcome: 'failed', error: { name: 'GrpcError', code: 'UNAVAILABLE' } }), post({ at: 60 })),
      ],
      'with a key': [withRetry(post({ status: 503, attempt: keyed }), post({ at: 60, attempt: keyed }))],
      'after a 429': [withRetry(post({ status: 429 }), post({ at: 60 }))],
      'after a refused connection': [
        retried({ ...reset, error: { name: 'Error', code: 'ECONNREFUSED', message: '' } }),
        retried({ at: 60 }),
      ],
      'a read that is sent as POST': [
        retried({ status: 503, operation: 'GetItem' }),
        retried({ at: 60, operation: 'GetItem' }),
      ],
      "another user's": [retried({ status: 503, ...user(1) }), retried({ at: 60, ...user(2) })],
      'from another line': [retried({ status: 503 }), post({ at: 60, ...inRetryLoop() })],
      'a GET': [withRetry(logged('/a', { status: 503 }), logged('/a', { at: 60 }))],
      'two that succeed': [retried(), retried({ at: 60 })],
      'two in parallel': [retried({ status: 503 }), retried({ at: 1 })],
    },
  },
  {
    kind: 'early-retry',
    found: {
      'by the library': [[withRetry(limited(), logged('/a', { at: 110 }))], 1, /asked for 2.00 s.*after 100 ms/],
      'by the app': [[limited(), logged('/a', { at: 110 })], 1, /^The 429/],
    },
    clean: {
      'after the wait': [limited(), logged('/a', { at: 2005 })],
      'another URL': [limited(), logged('/b', { at: 20 })],
    },
  },
  {
    kind: 'secret-over-http',
    found: {
      'in a header': [[logged('http://localhost.evil.test/', { attempt: { secretInClear: true } })], 1, /in a header/],
    },
    clean: {
      loopback: ['localhost:80', 'a.localhost', '127.0.0.2:9', '[::1]:9'].map((host) =>
        logged(`http://${host}/`, { attempt: { secretInClear: true } }),
      ),
      'a page token': [logged('http://api.test/?pageToken=REDACTED', { attempt: { secretInClear: true } })],
      'no secret': [logged('http://api.test/')],
    },
  },
  {
    kind: 'unfinished',
    found: { 'no response': [[logged('/a', { outcome: 'unfinished', status: undefined })], 1, /had no response/] },
    clean: { aborted: [logged('/a', { outcome: 'aborted' })] },
  },
  {
    kind: 'stale-connection',
    found: {
      'a reset at once': [[logged('/a', reset)], 1, /kept-alive connection, and got ECONNRESET/],
      'long before an outage': [
        [logged('/a', reset), logged('/b', { ...reset, at: 6000, attempt: fresh })],
        1,
        /a was sent/,
      ],
    },
    clean: {
      'the start of an outage': [logged('/a', reset), logged('/b', { ...reset, at: 2000, attempt: fresh })],
      'during an outage': [logged('/b', { ...reset, attempt: fresh }), logged('/a', { ...reset, at: 2000 })],
      'a new connection': [logged('/a', { ...reset, attempt: fresh })],
      'a server that fails later': [logged('/a', { ...reset, duration: 5000 })],
    },
  },
  {
    kind: 'pool-wait',
    found: {
      'behind other calls': [
        [0, 150, 200, 250].map((queue, at) => queued(at, queue)),
        3,
        /waited 250 ms of its 300 ms/,
      ],
    },
    clean: {
      'a process that was busy': times(4, (at) => queued(at, 300)),
      'a short wait': [0, 60, 70, 80].map((queue, at) => queued(at, queue)),
    },
  },
  {
    kind: 'deprecated',
    found: {
      'with a date': [
        [logged('/a', { attempt: { deprecation: { sunset: Date.UTC(2027, 5, 30) } } })],
        1,
        /will be removed on 2027-06-30/,
      ],
    },
    clean: { 'no header': [logged('/a')] },
  },
])('$kind', ({ kind, found, clean }) => {
  test.each(Object.entries(found))('is found: %s', async (_, [events, count, evidence]) => {
    const caller = { package: 'sdk', file: '/app/a.js', line: 3 };
    expect(await find(events.map((event) => ({ ...event, caller: { ...caller, frames: [caller] } })))).toMatchObject([
      { kind, count, caller, evidence: expect.stringMatching(evidence) },
    ]);
  });

  test.each(Object.entries(clean))('is not found: %s', async (_, events) => expect(await find(events)).toEqual([]));
});
