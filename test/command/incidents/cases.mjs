// Logs with no incident, and logs with known ones.
import { call, TRAVEL } from '../../support/traffic.mjs';

export const only = (...calls) => ({ 'GET /': [1, ...calls] });
export const ONE = only(call('GET api.test/items/:id', 80));
const DAY = 1440;
const daily = (minute) => Math.sin((2 * Math.PI * minute) / DAY);
const among = (count, prefix) => (random) =>
  `${prefix}${Math.floor(random * count)
    .toString(26)
    .replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])}`;
const batch = (from, to, request) => ({
  ...TRAVEL,
  batch: [(minute) => (minute > from && minute < to ? 40 : 0), request],
});
const flaps = (count, every, length, fault) =>
  Array.from({ length: count }, (_, index) => ({
    ...fault,
    from: 10 + index * every,
    to: 10 + index * every + length,
  }));

export const QUIET = {
  'an ordinary hour': { instances: 3, addresses: 3 },
  'a month at a call in two minutes': {
    parents: only(call('GET api.test/a', 80, { fails: { 500: 0.01 } })),
    minutes: 30 * DAY,
    rate: 1 / 120,
  },
  'a steady 3% of 500s': { parents: only(call('GET api.test/a', 80, { fails: { 500: 0.03 } })), rate: 4 },
  'a steady 12% of 429s that are retried': {
    parents: only(call('GET api.test/a', 80, { retries: 3, fails: { 429: 0.12 } })),
  },
  'a route that mostly gets 404': { parents: only(call('GET api.test/a', 80, { fails: { 404: 0.7 } })) },
  'a rush of users': { rate: (minute) => (minute > 30 && minute < 33 ? 25 : 0.5) },
  'a batch on a slower route': { parents: batch(20, 30, call('GET hotels.test/exports', 3000)) },
  'a batch on a route that often gets 404 and 500': {
    parents: batch(20, 30, call('GET hotels.test/old/:id', 40, { fails: { 404: 0.85, 500: 0.1 } })),
  },
  "a model's uneven answers": {
    parents: only(call('POST model.test/answers', 5000, { sigma: 1.1, fails: { cancel: 0.1 } })),
    minutes: 600,
    rate: 0.2,
  },
  'a daily rhythm in speed and traffic': {
    parents: ONE,
    minutes: 7 * DAY,
    rate: (minute) => 0.02 + 0.015 * daily(minute),
    faults: [{ from: 0, to: 7 * DAY, times: (minute) => 1.6 ** daily(minute) }],
  },
  'a nightly job that triples the times for four hours': {
    parents: ONE,
    minutes: 5 * DAY,
    rate: 0.02,
    faults: [{ from: 0, to: 5 * DAY, times: (minute) => (minute % DAY > 1200 ? 3 : 1) }],
  },
  'a warm-up': { minutes: 10, rate: 10, instances: 2, faults: [{ from: 0, to: 0.3, times: 6 }] },
  'new connections when traffic is low': {
    parents: only(call('GET api.test/a', 30)),
    faults: [{ from: 10, to: 25, adds: { dns: 20, connect: 30, tls: 60 } }],
  },
  'three times a few ms': { parents: only(call('GET api.test/a', 4)), faults: [{ from: 10, to: 20, times: 3 }] },
  'a release that makes it faster': { parents: ONE, faults: [{ from: 0, to: 40, times: 5 }] },
  'an instance that is always further away': {
    parents: ONE,
    instances: 4,
    faults: [{ instance: 'i1', from: 0, to: 60, times: 4 }],
  },
  'one connection that breaks under many requests': {
    parents: ONE,
    minutes: 1,
    rate: 200,
    faults: [{ from: 0.5, to: 0.505, fails: { ECONNRESET: 1 } }],
  },
  "gRPC's everyday NOT_FOUND": { parents: ONE, faults: [{ from: 20, to: 30, fails: { 'grpc:NOT_FOUND': 0.3 } }] },
  'an outage of mocked calls': {
    parents: ONE,
    fields: { mocked: true },
    faults: [{ from: 20, to: 30, fails: { 500: 1 } }],
  },
  'an outage in a log with a higher level': {
    parents: ONE,
    fields: { minLevel: 'warn' },
    faults: [{ from: 20, to: 30, fails: { 500: 1 } }],
  },
};

/** The options, the incidents, and how many minutes their edges may be off. */
export const TROUBLED = {
  'slow and failing': [
    { faults: [{ service: 'hotels.test', from: 20, to: 25, times: 7, fails: { 503: 0.3 } }] },
    ['hotels.test failing,slow 20-25'],
  ],
  'three times as slow': [
    { faults: [{ service: 'flights.test', from: 20, to: 30, times: 3.5 }] },
    ['flights.test slow 20-30'],
    1,
  ],
  'failures that retries hid': [
    { rate: 5, faults: [{ service: 'cards.test', from: 20, to: 30, fails: { 503: 0.3 } }] },
    ['cards.test failing 20-30'],
    1,
  ],
  '429s': [
    { faults: [{ service: 'flights.test', from: 20, to: 24, fails: { 429: 0.4 } }] },
    ['flights.test limited 20-24'],
  ],
  '401s beside everyday 404s': [
    { faults: [{ service: 'accounts.test', from: 20, to: 24, fails: { 401: 0.5 } }] },
    ['accounts.test failing 20-24'],
  ],
  '400 for every request': [
    { parents: ONE, faults: [{ from: 20, to: 24, fails: { 400: 1 } }] },
    ['api.test failing 20-24'],
  ],
  timeouts: [{ parents: ONE, faults: [{ from: 20, to: 24, fails: { timeout: 0.6 } }] }, ['api.test failing 20-24']],
  'timeouts by cancelling': [
    { parents: ONE, faults: [{ from: 20, to: 24, fails: { cancel: 0.4 } }] },
    ['api.test failing 20-24'],
  ],
  'gRPC codes': [
    {
      parents: ONE,
      faults: [
        { from: 5, to: 8, fails: { 'grpc:UNAVAILABLE': 0.5 } },
        { from: 40, to: 45, fails: { 'grpc:RESOURCE_EXHAUSTED': 0.5 } },
      ],
    },
    ['api.test failing 5-8', 'api.test limited 40-45'],
  ],
  'the first and the last minute': [
    {
      faults: [
        { service: 'flights.test', from: 0, to: 1, times: 8 },
        { service: 'accounts.test', from: 59, to: 61, fails: { 502: 1 } },
      ],
    },
    ['flights.test slow 0-1', 'accounts.test failing 59-60'],
  ],
  "a slow first minute that ends before the clock's does": [
    {
      parents: only(call('GET api.test/a', 80)),
      minutes: 10,
      rate: (minute) => (minute === 0 ? 0.5 : 5),
      faults: [{ from: 0, to: 0.95, times: 8 }],
    },
    ['api.test slow 0-1'],
  ],
  'half a slow minute in three hours': [
    { parents: ONE, minutes: 180, faults: [{ from: 150.7, to: 151.2, times: 6 }] },
    ['api.test slow 150.7-151.2'],
    0.2,
  ],
  'most of five minutes': [
    { minutes: 5, rate: 2, faults: [{ service: 'flights.test', from: 1.5, to: 6, times: 8, fails: { 500: 0.3 } }] },
    ['flights.test failing,slow 1.5-5'],
  ],
  'all but the first two minutes': [
    { parents: ONE, faults: [{ from: 2, to: 61, fails: { ECONNREFUSED: 1 } }] },
    ['api.test failing 2-60'],
  ],
  'a call a minute': [
    {
      parents: ONE,
      minutes: DAY,
      rate: 1 / 60,
      faults: [
        { from: 300, to: 315, fails: { 500: 1 } },
        { from: 900, to: 920, times: 10 },
      ],
    },
    ['api.test failing 300-315', 'api.test slow 900-920'],
    6,
  ],
  'a thousand a second': [
    { parents: ONE, minutes: 0.6, rate: 1000, faults: [{ from: 0.3, to: 0.4, fails: { 503: 0.1 } }] },
    ['api.test failing 0.3-0.4'],
    0.02,
  ],
  'a quarter of an hour in a month': [
    {
      parents: only(call('GET api.test/a', 80, { fails: { 500: 0.005 } })),
      minutes: 30 * DAY,
      rate: 1 / 60,
      faults: [
        { from: 9000, to: 9015, fails: { 500: 1 } },
        { from: 20_000, to: 20_030, times: 8 },
      ],
    },
    ['api.test failing 9000-9015', 'api.test slow 20000-20030'],
    6,
  ],
  'a rise from a steady 3%': [
    {
      parents: only(call('GET api.test/a', 80, { fails: { 500: 0.03 } })),
      faults: [{ from: 20, to: 25, fails: { 500: 0.3 } }],
    },
    ['api.test failing 20-25'],
    1,
  ],
  flapping: [{ parents: ONE, faults: flaps(6, 4, 1, { fails: { 503: 0.8 } }) }, ['api.test failing 10-31']],
  'slow flapping': [{ parents: ONE, faults: flaps(4, 10, 1, { fails: { 503: 0.8 } }) }, ['api.test failing 10-41']],
  'flapping by the hour': [
    { parents: ONE, minutes: DAY, rate: 0.05, faults: flaps(4, 120, 60, { fails: { 503: 1 } }) },
    ['api.test failing 10-430'],
    2,
  ],
  'two outages': [
    { parents: ONE, faults: flaps(2, 25, 5, { fails: { 503: 1 } }) },
    ['api.test failing 10-15', 'api.test failing 35-40'],
  ],
  'two vendors that only overlap': [
    {
      faults: [
        { service: 'flights.test', from: 10, to: 25, fails: { 500: 0.5 } },
        { service: 'accounts.test', from: 18, to: 30, fails: { 503: 0.5 } },
      ],
    },
    ['flights.test failing 10-25', 'accounts.test failing 18-30'],
  ],
  'every host on one instance': [
    { rate: 4, instances: 2, faults: [{ instance: 'i1', from: 12, to: 15, fails: { EAI_AGAIN: 0.9 } }] },
    ['accounts.test,cards.test,flights.test,hotels.test failing 12-15'],
  ],
  'one route of many': [
    {
      parents: only(call('GET api.test/', 50, { route: among(40, '/v1/') })),
      rate: 5,
      faults: [{ route: '/v1/c', from: 20, to: 30, fails: { 500: 1 } }],
    },
    ['api.test failing 20-30'],
    1,
  ],
  'many routes that are each rare': [
    {
      parents: only(call('GET api.test/', 50, { route: among(90, '/v1/') })),
      rate: 0.5,
      faults: [{ from: 20, to: 22, fails: { 500: 0.8 } }],
    },
    ['api.test failing 20-22'],
  ],
  'routes with words for ids': [
    {
      parents: only(call('GET api.test/', 50, { route: among(50_000, '/repos/') })),
      faults: [
        { from: 0.2, to: 3, fails: { 500: 0.5 } },
        { from: 30, to: 35, times: 6 },
      ],
    },
    ['api.test failing 0.2-3', 'api.test slow 30-35'],
  ],
  'one slow instance of eight': [
    { parents: ONE, rate: 4, instances: 8, faults: [{ instance: 'i5', from: 20, to: 30, times: 6 }] },
    ['api.test slow 20-30'],
  ],
  'one failing instance of forty': [
    {
      parents: ONE,
      minutes: 20,
      rate: 12,
      instances: 40,
      faults: [{ instance: 'i5', from: 5, to: 10, fails: { 500: 0.9 } }],
    },
    ['api.test failing 5-10'],
  ],
};
