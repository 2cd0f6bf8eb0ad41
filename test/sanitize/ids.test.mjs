// Ids stay readable in a URL and are folded out of its route. Words and models' names stay in both.
import { expect, test } from 'vitest';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { mayNameOperation, operationInTarget } from '../../src/agent/describe/operation.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { routeOf, withModelsFolded } from '../../src/sanitize/routes/index.ts';
import { ID_PLACES, idFormats } from '../support/id-formats.mjs';

const settings = compileSettings({});
const ORIGIN = 'https://api.test';
const see = (target) => resolveUrl('GET', ORIGIN + target, settings);
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const OBJECT_ID = '65a1f0c2e4b0a9d3c7f81b52';

/** Of a thousand. Ids this short are sometimes spelled like words. */
const MOST_MISSES = {
  'nanoid, 12': 2,
  'nanoid, 10': 4,
  'nanoid, 8': 25,
  'nanoid, 6': 145,
  'nanoid, 12 of a-z0-9': 35,
  'cuid2, 10': 80,
};

test.each(Object.entries(idFormats(23)))('%s is folded wherever it stands', (format, nextId) => {
  const places = Array.from({ length: 1000 }, (_, index) => ID_PLACES[index % ID_PLACES.length]);
  const misses = places
    .map((place) => see(place.replace(':id', nextId())).route)
    .filter((route, at) => route !== places[at]);
  expect(misses.slice(MOST_MISSES[format] ?? 1)).toEqual([]);
});

test.each([
  ['/customers/cus_pzqyObNWawyvyA/orders/cm3wgrdg4fuhqahacvkfzbhyh', '/customers/:id/orders/:id'],
  ['/orders/4512345678908.json', '/orders/:id.json'],
  ['/Orders(4512345678908)/order-4512345678908:cancel', '/Orders(:id)/:id:cancel'],
  [`/v1/${RANDOM}.tar.gz`, '/v1/:id.tar.gz'],
  [`/v1/ghp_${RANDOM}.json`, '/v1/:id.json'],
  ['/models/model-1234/users/claude-1234', '/models/:id/users/:id'],
  [`/models/${OBJECT_ID}/deployments/web-7d9f8b6c5d`, '/models/:id/deployments/:id'],
  ['/models/ft:gpt-4o:acme::9Xk3mTu8', '/models/:id'],
  ['/users/claude-martin-1987/gpt-10.0.0.12', '/users/:id/:id'],
  ['/models/claude-3@example.com/models/phone-202-555-0123', '/models/:id/models/:id'],
  ['/models/7/run-2026-01-05', '/models/:id/:id'],
  ['/orders/spring-sale-2026', '/orders/:id'],
])('the route of %s', (path, route) => {
  expect(see(path).route).toBe(route);
  expect(routeOf(route, [])).toBe(route);
});

test.each(
  `getUserByID listAPIKeys toJSON DynamoDB CISSettings dtcReadouts OAuth2Callback xml2json bng2latlong k8s-node-v2 jsonrpc
  get_userProfileData stockkeepingunitbyalternateId rechnungsempfaengeradresse wyszukiwaniaZaznaczonym niejednoznaczny
  internationalizations verifyMFAToken getSSOUrl S3Bucket Content-Type Wyszukiwania n8n-workflow vue-i18n e2e-results ListObjectsV2 verify-2fa`.split(
    /\s+/,
  ),
)('the word %s stays in a route', (word) => expect(see(`/a/${word}`).route).toBe(`/a/${word}`));

test.each([
  '/v1beta/models/gemini-1.5-flash-002:generateContent',
  '/v1/publishers/anthropic/models/claude-3-5-sonnet-v2@20241022:streamRawPredict',
  '/model/anthropic.claude-3-5-sonnet-20241022-v2%3A0/invoke',
  '/model/us.meta.llama3-2-90b-instruct-v1:0/converse',
  '/openai/deployments/gpt-4o-2024-08-06/chat/completions',
  '/openai/deployments/gpt-35-turbo-16k/completions',
  '/model/ai21.j2-ultra-v1/invoke',
  '/v1/models/davinci-002',
  '/v1/models/text-embedding-004:embedContent',
  '/models/mistralai/Mixtral-8x7B-Instruct-v0.1',
  '/models/Qwen/Qwen3-235B-A22B-Instruct-2507',
  '/models/acme/fraud-detector-2026-01',
  '/ai/run/@cf/meta/llama-3.1-8b-instruct',
  '/v1/generation/stable-diffusion-xl-1024-v1-0/text-to-image',
])("a model's name stays in %s", (path) => expect(see(path)).toMatchObject({ url: ORIGIN + path, route: path }));

test("withModelsFolded gives 0.2.0's route", () => {
  expect(withModelsFolded('/v1/models/gemini-1.5-flash-002:predict/:id')).toBe('/v1/models/:id:predict/:id');
  expect(withModelsFolded('/api/2/models/gpt-4o')).toBe('/api/2/models/gpt-4o');
});

test.each([
  `/a?subscription=sub_${RANDOM}&payment_intent=pi_${RANDOM}&source=ch_${RANDOM}&shipment=shp_${RANDOM}`,
  `/a?user=${OBJECT_ID}&warehouse=${OBJECT_ID}&owner=eq.${OBJECT_ID}&sub=auth0|${OBJECT_ID}`,
  '/a?batch=01ARZ3NDEKTSV4RRFFQ69G5FAV&cart=cm3x81k2p0001q8v7z4h9d2ke&run=2HbR7kQw8Lm2Xp9Rt5Yb7Nc4Vd6',
  `/a?author=${RANDOM}&call=CA${'9f86d081'.repeat(4)}&contract=0x${'9f86d081'.repeat(5)}`,
  '/a?model=Qwen/Qwen3-235B-A22B-Instruct-2507',
  `/v1/cus_${RANDOM}/webhook/we_${RANDOM}`,
  '/api/v1/webhooks/7/deliveries',
])('%s stays readable', (target) => expect(see(target).uri).toBe(ORIGIN + target));

test.each([
  `v=${OBJECT_ID}`,
  `hash=${OBJECT_ID}`,
  `api_key=sub_${RANDOM}`,
  `user=ak_${RANDOM}`,
  `session_ref2=sess_${RANDOM.repeat(5)}`,
  `invite=inv_${RANDOM}`,
  `vendor=gsk_${RANDOM}`,
  `vendor=re_${RANDOM}`,
  `user=${RANDOM}a1b2c3`,
  `model=${RANDOM}`,
  `warehouse=f${OBJECT_ID.slice(1)}`,
])('?%s may be a key', (query) => expect(see(`/a?${query}`).uri).toMatch(/=REDACTED$/));

test.each([
  ['/service/GraniteServiceVersion20100801/operation/PutMetricData', 'PutMetricData'],
  ['/prefix/service/com.example.Shop/operation/GetItem?a=1', 'GetItem'],
  ['/?Action=ListQueues', 'ListQueues'],
  ['/service/billing/operation/42', undefined],
  ['/a?next=/service/Shop/operation/GetItem', undefined],
])('the operation of %s', (target, operation) => {
  expect(mayNameOperation(target)).toBe(true);
  expect(operationInTarget(target, see(target).uri, settings.sanitizer)).toBe(operation);
});
