// A call is described only as far as it is read, and users' subscribers run in its async context.
import { AsyncLocalStorage } from 'node:async_hooks';
import diagnostics from 'node:diagnostics_channel';
import http from 'node:http';
import { Registry } from 'prom-client';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as api from '../../../entries/index.ts';
import { prometheusSubscriber } from '../../../entries/prometheus.ts';
import { LiveAttempt } from '../../../src/agent/calls/attempt.ts';
import { Sanitizer } from '../../../src/sanitize/sanitizer.ts';
import { until, useServers } from '../../support/agent.mjs';
import { clients } from '../../support/clients.mjs';

const { initialize, instrument, logSubscriber, shutdown, statsdSubscriber, subscribe, withClient, withParent } = api;
const servers = useServers();
const get = async (path) => (await fetch(servers.http + path)).text();
const TARGET = '/users/42?token=abc';

beforeEach(() => initialize());
afterEach(async () => {
  await shutdown();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

function statsd(options) {
  const tags = [];
  const subscriber = statsdSubscriber({ timing: (_, __, each) => tags.push(each), increment() {} }, options);
  return { tags, subscriber };
}

describe('what nobody reads is not worked out', () => {
  test('metrics sanitize no query, and still have their labels', async () => {
    const sanitize = vi.spyOn(Sanitizer.prototype, 'request');
    const [registry, { tags, subscriber }] = [new Registry(), statsd({ routes: true })];
    subscribe(prometheusSubscriber({ registry, routes: true }));
    subscribe(subscriber);
    await get(TARGET);
    await until(() => expect(tags).toMatchObject([{ host: '127.0.0.1', route: '/users/_id', status: '200' }]));
    expect(await registry.metrics()).toMatch(/_count\{.*route="\/users\/:id".*\} 1/);
    expect(sanitize).not.toHaveBeenCalled();
  });

  test('Prometheus gets a record only of an attempt that is a retry or tells of a rate limit', async () => {
    const describe = vi.spyOn(LiveAttempt.prototype, 'takeRecord');
    const registry = new Registry();
    subscribe(prometheusSubscriber({ registry }));
    await get('/ok');
    for (const _ of [1, 2])
      await (await fetch(`${servers.http}/flaky/503`, { headers: { 'idempotency-key': 'r' } })).text();
    await get('/flaky/429?x-ratelimit-remaining=7');
    const scrape = await registry.metrics();
    expect(scrape).toContain('http_client_retries_total{service="127.0.0.1"} 1');
    expect(scrape).toContain('http_client_rate_limit_remaining{service="127.0.0.1"} 7');
    expect(describe).toHaveBeenCalledTimes(2);
  });

  test("a redact function that hides the host hides it from StatsD's tags", async () => {
    initialize({ redact: (uri) => uri.replace('127.0.0.1', 'hidden') });
    const { tags, subscriber } = statsd();
    subscribe(subscriber);
    await get(TARGET);
    await until(() => expect(tags).toMatchObject([{ host: 'hidden' }]));
  });

  test('a log at level error describes only the call that failed, and that one in full', async () => {
    const sanitize = vi.spyOn(Sanitizer.prototype, 'request');
    const lines = [];
    const logger = { info() {}, warn() {}, error: (fields) => lines.push(fields) };
    subscribe(logSubscriber({ logger, level: 'error' }));
    await get(TARGET);
    await get('/status/404');
    await get('/status/503?token=abc');
    await until(() => expect(lines).toHaveLength(1));
    expect(lines[0]).toMatchObject({ uri: `${servers.http}/status/503?token=REDACTED`, id: expect.any(String) });
    expect(lines[0].attempts[0].timings.wait).toBeGreaterThan(0);
    expect(sanitize).toHaveBeenCalledOnce();
  });

  test('a key is hidden although its variable is gone when the call ends', async () => {
    const events = [];
    subscribe((event) => events.push(event));
    vi.stubEnv('FEED_API_KEY', 'plumriverotterseven');
    const call = get('/slow/5/plumriverotterseven');
    vi.unstubAllEnvs();
    await call;
    await until(() => expect(events).toMatchObject([{ uri: `${servers.http}/slow/5/REDACTED` }]));
  });
});

describe("a user's subscriber gets whole events beside a built-in one", () => {
  const ways = {
    'as a function': (onEvent) => subscribe(onEvent),
    'as a spread copy of the built-in one': (onEvent) => subscribe({ ...statsd().subscriber, onEvent }),
    'as a method put into the built-in one later'(onEvent) {
      const { subscriber } = statsd();
      subscribe(subscriber);
      subscriber.onEvent = onEvent;
    },
    'as an heir of the built-in one': (onEvent) =>
      subscribe(Object.assign(Object.create(statsd().subscriber), { onEvent })),
    'on the channel'(onEvent) {
      diagnostics.subscribe('request.http', onEvent);
      onTestFinished(() => diagnostics.unsubscribe('request.http', onEvent));
    },
  };

  test.each(Object.keys(ways))('%s, added while the call is in flight', async (way) => {
    const events = [];
    subscribe(statsd().subscriber);
    const call = withParent('job', () => get('/redirect/1?token=abc'));
    ways[way]((event) => events.push(event));
    await call;
    await until(() => expect(events).toHaveLength(1));
    expect([events[0], events[0].attempts, ...events[0].attempts].every(Object.isFrozen)).toBe(true);
    const timings = { wait: expect.any(Number) };
    expect(events[0]).toMatchObject({
      ...{ id: expect.any(String), route: '/redirect/:id', parent: { name: 'job' } },
      attempts: [
        { uri: `${servers.http}/redirect/1?token=REDACTED`, timings },
        { uri: `${servers.http}/ok`, timings, requestBodySize: 0 },
      ],
    });
  });
});

describe("a user's subscriber that comes or goes during a call", () => {
  /** Subscribes `onEnd` for one attempt: the subscriber removes itself as that starts. */
  function watchOneAttempt(onEnd) {
    const unsubscribe = subscribe({
      onAttemptStart() {
        unsubscribe();
        return { onEnd };
      },
    });
  }

  test('gets the whole attempt in onEnd after it has been removed', async () => {
    const attempts = [];
    subscribe(statsd().subscriber);
    watchOneAttempt((attempt) => attempts.push(attempt));
    await get(TARGET);
    await until(() => expect(attempts).toHaveLength(1));
    expect(attempts[0]).toMatchObject({
      uri: `${servers.http}/users/42?token=REDACTED`,
      timings: { wait: expect.any(Number) },
    });
  });

  test('gets the whole changed start in onEnd after it has been removed', async () => {
    const changes = [];
    watchOneAttempt((_attempt, _error, changed) => changes.push(changed));
    const request = http.request(`${servers.http}/ok`, (response) => response.resume());
    request.path = TARGET;
    request.end();
    await until(() => expect(changes).toMatchObject([{ id: expect.any(String), route: '/users/:id' }]));
  });

  test('is still silenced in a timer that onEnd starts after it has been removed', async () => {
    const silenced = [];
    watchOneAttempt(() => setImmediate(() => silenced.push(api.isSilenced())));
    await get('/ok');
    await until(() => expect(silenced).toEqual([true]));
  });

  test('gets no partial event if it is added when the call has already been described', async () => {
    const uris = [];
    const hear = ({ uri }) => uris.push(uri);
    subscribe(statsd().subscriber);
    watchOneAttempt(() => subscribe(hear));
    await get('/ok?first');
    await get('/ok?second');
    await until(() => expect(uris).toEqual([`${servers.http}/ok?second`]));
  });

  test('gets no partial event if it joins the channel while that event is delivered', async () => {
    const uris = [];
    const hear = ({ uri }) => uris.push(uri);
    const timing = vi.fn().mockImplementationOnce(() => diagnostics.subscribe('request.http', hear));
    onTestFinished(() => diagnostics.unsubscribe('request.http', hear));
    subscribe(statsdSubscriber({ timing, increment() {} }));
    await get('/ok?first');
    await get('/ok?second');
    await until(() => expect(uris).toEqual([`${servers.http}/ok?second`]));
  });
});

describe.each(clients)('$name', (client) => {
  test.skipIf(client.http2 && client.losesScopeInQueue)(
    "a subscriber runs in the async context of the call, and not of the connection's first user",
    async () => {
      const users = new AsyncLocalStorage();
      const heard = [];
      const hear = (what, { uri }) => heard.push(`${what} ${uri.at(-1)} ${users.getStore()}`);
      subscribe({
        onAttemptStart: () => ({ onEnd: (attempt) => hear('attempt', attempt) }),
        onEvent: (event) => hear('event', event),
      });
      const { request, close } = client.connect({ connections: 1 });
      const send = (user) => users.run(user, () => request(`${servers[client.protocol]}/ok?${user}`));
      await send('a');
      await Promise.all([send('b'), send('c')]);
      await until(() => expect(heard).toHaveLength(6));
      expect(heard.sort()).toEqual(
        ['attempt', 'event'].flatMap((what) => [...'abc'].map((user) => `${what} ${user} ${user}`)),
      );
      await close();
    },
  );
});

test("a slow call, a parent's end and the channel are heard in their own context too", async () => {
  initialize({ slowAfter: 5 });
  const users = new AsyncLocalStorage();
  const heard = new Set();
  const hear = (what, name) => heard.add(`${what} ${name} ${users.getStore()}`);
  const onMessage = ({ parent }) => hear('channel', parent.name);
  diagnostics.subscribe('request.http', onMessage);
  onTestFinished(() => diagnostics.unsubscribe('request.http', onMessage));
  subscribe({ onSlow: ({ parent }) => hear('slow', parent.name), onParentEnd: ({ name }) => hear('parent', name) });
  // The jobs end before their calls, which the test ends from outside any context.
  for (const user of 'ab') users.run(user, () => withParent(user, () => void get('/hang').catch(() => {})));
  await until(() => expect(heard.size).toBe(2));
  await shutdown();
  expect([...heard].sort()).toEqual(['channel', 'parent', 'slow'].flatMap((what) => [`${what} a a`, `${what} b b`]));
});

test("a subscriber's silence ends with it, also for the code that ends the call", async () => {
  const heard = [];
  subscribe(() => setImmediate(() => heard.push(api.isSilenced())));
  const request = http.get(`${servers.http}/hang`).on('error', () => {});
  request.destroy();
  expect(api.isSilenced()).toBe(false);
  await get('/ok');
  await until(() => expect(heard).toEqual([true, true]));
});

test("a client's name is sanitized in the event, and the app still reads its own", async () => {
  vi.stubEnv('RPC_API_KEY', 'plum-river-otter-seven');
  initialize();
  const names = [];
  subscribe({ onAttemptStart: ({ client }) => void names.push(client), onEvent: ({ client }) => names.push(client) });
  const name = 'https://ada:hunter2@rpc.example/v2/plum-river-otter-seven';
  for (const scope of [withClient, instrument]) await scope(name, () => get('/ok'));
  await instrument('outer', () => withClient(name, () => get('/ok')));
  await until(() => expect(names).toHaveLength(6));
  expect(names.join()).not.toMatch(/otter|hunter2/);
  expect(names.every((each) => each.includes('rpc.example/v2/'))).toBe(true);
  expect(withClient(name, api.currentClient)).toBe(name);
});
