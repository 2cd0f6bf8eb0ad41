// Which loops of ten calls could have been one request, and what the finding then advises.
import { expect, test } from 'vitest';
import { logged, reportOn, times } from '../../support/events.mjs';

const words = (text) => text.trim().split(/\s+/);
const parent = { id: 'p', name: 'job' };
/** `N` in the URL becomes the item's number. */
const loop = (url, fields) => times(10, (i) => logged(url.replace('N', i), { at: i * 20, parent, ...fields }));
const loopsIn = async (events) => (await reportOn(events)).findings.filter(({ kind }) => kind === 'n-plus-one');

test.each([
  ['GET', 'Fetch these in one batch (N+1).'],
  ['POST', 'Send these in one batch (N+1).'],
  ['PUT', 'Send these in one batch (N+1).'],
  ['DELETE', 'Send these in one batch (N+1).'],
])('a %s for each order gets the advice "%s"', async (method, advice) => {
  expect(await loopsIn(loop('/orders/N', { method }))).toMatchObject([{ advice, count: 10 }]);
});

test.each([
  ['a HEAD, as a link checker sends', '/orders/N', { method: 'HEAD' }],
  ['a POST that is only accepted for later', '/orders/N', { method: 'POST', status: 202 }],
  ['a POST with an idempotency key', '/orders/N', { method: 'POST', attempt: { idempotencyKeyHash: 'a1' } }],
  ['a POST to no named collection', '/to/N', { method: 'POST' }],
])('%s is not batched', async (_, url, fields) => {
  expect(await loopsIn(loop(url, fields))).toEqual([]);
});

test.each(
  words('push wpush mail emails alert triggers trigger topic topics device tenant partner client clients comments'),
)('a POST to /%s/:id is a delivery, and is not batched', async (name) => {
  expect(await loopsIn(loop(`/${name}/N`, { method: 'POST' }))).toEqual([]);
});

test('a PUT to each device is batched, since it delivers nothing', async () => {
  expect(await loopsIn(loop('/devices/N', { method: 'PUT' }))).toHaveLength(1);
});

test.each(
  words(`/a/N.jpg /a/N.gz /a/N.mp3 /a/N.js /a/N.woff /a/N.htm /a/N.doc /a/N.xls /a/N.ppt /a/N/download /a/N?alt=media
    /part/1N /chunk/1N /block/1N /segment/1N /batch/1N`),
)('%s is a file or a part of one, and is not batched', async (url) => {
  expect(await loopsIn(loop(url))).toEqual([]);
});

test('a worker that deletes each message after it has received it makes no loop', async () => {
  const call = (operation, at) => logged('/', { method: 'POST', operation, at, parent });
  const deletes = times(10, (i) => call('DeleteMessage', i * 40 + 20));
  expect(await loopsIn([call('ReceiveMessage', 0), ...deletes])).toMatchObject([{ count: 10 }]);
  expect(await loopsIn(deletes.flatMap((each, i) => [call('ReceiveMessage', i * 40), each]))).toEqual([]);
});
