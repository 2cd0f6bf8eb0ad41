import diagnostics from 'node:diagnostics_channel';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import * as api from '../../entries/index.ts';
import { captureRequests } from '../../entries/testing.ts';
import { expectShape, until, useAgent, useServers } from '../support/agent.mjs';
import { script } from '../support/child.mjs';
import { sixClients } from '../support/clients.mjs';

const { currentClient, initialize, isSilenced, shutdown, silence, subscribe, withClient } = api;
const servers = useServers();
const agent = useAgent();
const get = async (path = '/ok') => (await fetch(servers.http + path)).text();

test('the package exports these names and no others', () => {
  expect(Object.keys(api).sort().join(' ')).toBe(
    'currentClient flush initialize instrument isSilenced logSubscriber nameParent pending shutdown silence statsdSubscriber subscribe withClient withParent',
  );
});

describe('initialize', () => {
  test('never doubles a hook, and keeps subscribers', async () => {
    initialize({ only: 'fetch' });
    initialize();
    initialize();
    await get();
    await agent.one();
  });

  test.each([
    [{ only: 'request' }, /^only must be one of node:http, node:http2, undici, fetch, axios, got, got "request"/],
    [{ except: ['got', 7] }, /^except\[1] must be one of/],
    [{ host: [] }, /unknown key "host"; valid keys are only, except, hosts/],
    [{ hosts: [{ match: 'a.test' }, { match: 'https://b.test/' }] }, /^hosts\[1].match must be a host/],
    [{ hosts: [{ match: 'a.*.test' }] }, /^hosts\[0].match must be/],
    [{ hosts: [{ match: '/(/' }] }, /^hosts\[0].match is not a valid pattern/],
    [{ hosts: [{ service: 'a' }] }, /^hosts\[0].match must be/],
    [{ hosts: [{ match: 'a.test', routes: ['/a', 'b/:id'] }] }, /^hosts\[0].routes\[1] must be a path/],
    [{ hosts: [null] }, /^hosts\[0] must be an object/],
    [{ hosts: {} }, /^hosts must be a list/],
    [{ redact: ['a', 5] }, /^redact\[1] must be a name, a RegExp, a function or \{ value }/],
    [{ headers: ['a b'] }, /^headers\[0] must be a header name/],
    [{ slowAfter: '5s' }, /^slowAfter must be a number/],
    [{ caller: 'yes' }, /^caller must be true or false/],
    [{ ignore: true }, /^ignore must be a function/],
    [null, /^options must be an object/],
  ])('refuses %j and changes nothing', async (options, message) => {
    expect(() => initialize(options && { only: 'got', ...options })).toThrow(message);
    await get();
    await agent.one();
  });
});

test('shutdown flushes, closes, and puts back what was patched', async () => {
  await shutdown();
  const state = () => [
    fetch,
    Object.getOwnPropertyDescriptors(http.ClientRequest.prototype),
    http.Agent.prototype.addRequest,
  ];
  const before = state();
  const steps = [];
  initialize();
  subscribe({ flush: () => sleep(5).then(() => steps.push('flush')), close: () => steps.push('close') });
  await sixClients[0].connect().request(servers.http);
  expect(state()).not.toEqual(before);
  await shutdown();
  expect(steps).toEqual(['flush', 'close']);
  expect(state()).toEqual(before);
});

describe('scopes', () => {
  test('return what the function returns, and last across await', async () => {
    expect(silence(() => 5)).toBe(5);
    const inside = await withClient('outer', () =>
      withClient('inner', () => silence(() => sleep(1).then(() => [currentClient(), isSilenced()]))),
    );
    expect([inside, currentClient(), isSilenced()]).toEqual([['inner', true], undefined, false]);
  });

  test('refuse bad arguments', () => {
    expect(() => silence()).toThrow('fn must be a function');
    expect(() => withClient('', () => {})).toThrow('non-empty string');
    expect(() => subscribe({})).toThrow('subscribe() takes a function');
  });
});

describe('subscribers', () => {
  test('get frozen data, also through the channel, until they unsubscribe', async () => {
    const heard = [];
    const listener = (event) => heard.push(event);
    diagnostics.subscribe('request.http', listener);
    const unsubscribe = subscribe(listener);
    await get();
    unsubscribe();
    diagnostics.unsubscribe('request.http', listener);
    await get();
    const [event] = await agent.take(2);
    expect(heard).toEqual([event, event]);
    expect([event, event.attempts, event.attempts[0], event.attempts[0].timings].every(Object.isFrozen)).toBe(true);
    expect(Math.abs(event.startTime - Date.now())).toBeLessThan(10_000);
  });

  test('that throw or reject warn once each, and harm nobody', async () => {
    const boom = () => {
      throw new Error('boom at https://a.test/?token=s3cr3t');
    };
    subscribe(boom);
    subscribe(async () => boom());
    subscribe({ onCallStart: boom, onAttemptStart: boom, flush: boom });
    subscribe({ onAttemptStart: () => ({ headers: { 'x-a': 'line\r\nbreak' }, onEnd: boom }) });
    const last = vi.fn();
    subscribe(last);
    for (let round = 0; round < 3; round++) expect(await get()).toBe('ok');
    await agent.take(3);
    expect(last).toHaveBeenCalledTimes(3);
    const warnings = agent.warnings.splice(0);
    expect(warnings).toHaveLength(4);
    expect(warnings.join()).not.toContain('s3cr3t');
  });

  test.each(sixClients)('cause no loop with their own $hook requests, at once or from a timer', async (client) => {
    const { request, close } = client.connect();
    const sent = [];
    const send = () => sent.push(request(`${servers[client.protocol]}/export`));
    const listener = () => send();
    subscribe(() => send() && setTimeout(send, 1));
    diagnostics.subscribe('request.http', listener);
    await get();
    await until(() => expect(sent).toHaveLength(3));
    await Promise.all(sent);
    diagnostics.unsubscribe('request.http', listener);
    expectShape(await agent.one(), { route: '/ok' });
    await close();
  });

  test('cause no loop in a process that has entered no scope, and leave its awaits unhooked', async () => {
    const { stdout, stderr } = await script(`
      import { executionAsyncId } from 'node:async_hooks';
      import { initialize, subscribe } from 'http-instrumentation';
      initialize();
      const get = async () => (await fetch('${servers.http}')).text();
      const stop = subscribe(() => {});
      await get();
      await null;
      console.log('hooked', executionAsyncId() !== 0);
      stop();
      let events = 0;
      subscribe(() => { if (++events < 5) setTimeout(get, 1); });
      await get();
      process.on('exit', () => console.log('events', events));`);
    expect(stdout + stderr).toBe('hooked false\nevents 1\n');
  });

  test.each(['logSubscriber', 'openTelemetrySubscriber'])('that extend a copy of %s cause no loop', async (name) => {
    const { stdout } = await script(`
      import { initialize, logSubscriber, subscribe } from 'http-instrumentation';
      import { openTelemetrySubscriber } from 'http-instrumentation/opentelemetry';
      initialize();
      const get = async () => (await fetch('${servers.http}')).text();
      let events = 0;
      subscribe({ ...${name}(), onEvent() { if (++events < 5) setTimeout(get, 1); } });
      await get();
      process.on('exit', () => console.log('events', events));`);
    expect(stdout).toBe('events 1\n');
  });

  test("see the app's own async context, whether or not it has one, and leave it as it was", async () => {
    const { stdout, stderr } = await script(`
      import { AsyncLocalStorage } from 'node:async_hooks';
      import http from 'node:http';
      import { initialize, isSilenced, subscribe } from 'http-instrumentation';
      const storage = new AsyncLocalStorage();
      const say = (who) => console.log(who, storage.getStore(), isSilenced());
      initialize();
      subscribe(() => { say('subscriber'); storage.run('inner', () => {}); });
      const get = () => new Promise((done) => http.get('${servers.http}', (r) => r.resume().on('end', () => done(say('app')))));
      await get();
      await get();
      await storage.run('own', get);`);
    const round = (store) => `subscriber ${store} true\napp ${store} false\n`;
    expect(stdout + stderr).toBe(round(undefined) + round(undefined) + round('own'));
  });

  test('leave no async resource that a destroy hook never hears of', async () => {
    const source = `
      import { createHook } from 'node:async_hooks';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { initialize, subscribe } from 'http-instrumentation';
      import { Agent, interceptors } from 'undici';
      initialize();
      subscribe(() => {});
      const dispatcher = new Agent().compose(interceptors.retry());
      const open = new Set();
      let made = 0;
      createHook({
        init: (id, type) => type === 'http-instrumentation' && ++made && open.add(id),
        destroy: (id) => open.delete(id),
      }).enable();
      for (let i = 0; i < 20; i++) await (await dispatcher.request({ origin: '${servers.http}', path: '/', method: 'GET' })).body.text();
      await dispatcher.close();
      for (let i = 0; i < 50 && open.size > 0; i++) await sleep(5, gc());
      console.log(made >= 20, open.size);`;
    expect((await script(source, { flags: ['--expose-gc'] })).stdout).toBe('true 0\n');
  });
});

describe('redact', () => {
  test('adds names, patterns and functions to the defaults', async () => {
    initialize({
      redact: ['Customer-Ref', /^acme_\d+$/g, '/^x-private/i', (uri) => uri.replace(/\/people\/[^/]+/, '/people/X')],
    });
    await get('/people/ada/acme_1/acme_2?customer_ref=1&X-Private-A=2&a=acme_3&token=4&page=5');
    expectShape(await agent.one(), {
      url: `${servers.http}/people/X/REDACTED/REDACTED`,
      uri: /\?customer_ref=REDACTED&X-Private-A=REDACTED&a=REDACTED&token=REDACTED&page=5$/,
      route: '/people/X/:id/:id',
    });
  });

  test('applies a pattern that spans segments or a whole parameter', async () => {
    initialize({ redact: [/\/invite\/\w+/, /ssn=\d+/] });
    await get('/a/invite/abc/b?ssn=123&page=1');
    expectShape(await agent.one(), { uri: `${servers.http}/a/REDACTED/b?REDACTED&page=1` });
  });

  test.each([() => JSON.parse('{'), () => undefined, async (uri) => uri])(
    'withholds path and query if %s',
    async (redact) => {
      initialize({ redact });
      await get('/private?a=1');
      await get('/private?a=1');
      for (const event of await agent.take(2)) expect(JSON.stringify(event)).not.toMatch(/private|a=1/);
      expect(agent.warnings.splice(0)).toHaveLength(1);
    },
  );
});

describe('captureRequests', () => {
  test('needs no set-up, and keeps concurrent captures apart', async () => {
    await shutdown();
    const [a, b] = await Promise.all([
      captureRequests(async () => [await get('/slow/10'), await get('/a')]),
      captureRequests(async () => (await captureRequests(() => get('/b'))).events.length),
      get('/outside'),
    ]);
    expectShape(a, { result: ['headtail', 'ok'], events: [{ route: '/slow/:id' }, { route: '/a' }] });
    expectShape(b, { result: 1, events: [{ route: '/b' }] });
  });

  test('waits for a body still on its way, but not for ever', async () => {
    expectShape(await captureRequests(() => fetch(`${servers.http}/slow/0?body=30`)), {
      events: [{ outcome: 'completed' }],
    });
    expectShape(await captureRequests(() => fetch(`${servers.http}/drip`), { timeout: 20 }), {
      events: [{ outcome: 'unfinished' }],
    });
  });

  test('passes an error on', () => expect(captureRequests(() => JSON.parse('{'))).rejects.toThrow(SyntaxError));
});
