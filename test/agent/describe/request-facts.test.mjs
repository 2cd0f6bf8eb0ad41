// What the event tells of a request's headers without giving them away.
import { expect, test } from 'vitest';
import { HeaderFacts, holdsCredential } from '../../../src/agent/describe/headers/header-facts.ts';
import { digestHeaders } from '../../../src/agent/describe/headers/request-digest.ts';
import { script } from '../../support/child.mjs';
import { serve } from '../../support/serve.mjs';

test('the digest is the same in every form and order of the headers', () => {
  const digests = [
    { Accept: 'a', 'x-b': 'b', absent: undefined },
    ['x-b', 'b', Buffer.from('accept'), 'a'],
    [
      ['accept', 'a'],
      ['x-b', 'b'],
    ],
    'GET /a:b HTTP/1.1\r\nAccept: a\r\nX-B: b\r\nConnection: close\r\n\r\n',
    {
      ':path': '/',
      accept: 'a',
      'x-b': 'b',
      traceparent: '1',
      'x-request-id': '2',
      'x-amz-date': '3',
      'x-signature': '4',
    },
  ].map((headers) => digestHeaders('GET', headers));
  expect(new Set(digests).size).toBe(1);
});

test.each([
  ['authorization', [false, true]],
  ['x-tenant-id', [false, true]],
  ['accept-language', [true, false]],
  ['if-modified-since', [true, false]],
  ['x-signature', [true, false]],
])('another %s changes its own part of the digest', (name, same) => {
  const [one, other] = ['a', 'b'].map((value) => digestHeaders('POST', { [name]: value }).split('.'));
  expect(one.map((part, index) => part === other[index])).toEqual(same);
});

test('the digest is made only with callers, and differs between processes', async () => {
  const url = await serve();
  const digestWith = async (caller) => {
    const { stdout } = await script(`import { initialize, subscribe } from 'http-instrumentation';
      initialize({ caller: ${caller} });
      subscribe(({ attempts }) => process.stdout.write(attempts[0].headersDigest ?? 'none'));
      await (await fetch('${url}')).text();`);
    return stdout;
  };
  const [first, second, none] = await Promise.all([true, true, false].map(digestWith));
  expect(first).toMatch(/^[\da-f]{8}\.[\da-f]{8}$/);
  expect(second).not.toBe(first);
  expect(none).toBe('none');
});

test.each([
  [true, { authorization: 'Bearer a' }],
  [true, { 'x-api-key': 'a' }],
  [true, { cookie: 'theme=dark; connect.sid=a' }],
  [false, { authorization: 'Bearer undefined' }],
  [false, { 'x-api-key': '' }],
  [false, { cookie: 'theme=session; sid=' }],
  [false, { 'content-length': '5' }],
])('a credential is certain: %s for %j', (isCertain, headers) => expect(holdsCredential(headers)).toBe(isCertain));

test.each([
  [true, '<https://public.test/items?at=2>; rel="next"', '/items?at=2'],
  [true, '<?at=2>; title="a"; rel=prev', 'http://api.test/items?at=2'],
  [undefined, '</items?at=2>; rel="preload", </items?at=3>; rel="next"', '/items?at=2'],
  [undefined, '<http://[>; rel="next"', '/items'],
])('a page is linked: %s after %s', (linked, link, path) => {
  const [facts, attempt, origin] = [new HeaderFacts(), {}, 'http://api.test'];
  facts.addPageFacts({}, { origin, path: '/items' }, { link });
  facts.addPageFacts(attempt, { origin, path }, undefined);
  expect(attempt.linked).toBe(linked);
});
