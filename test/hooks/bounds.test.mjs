// Structures of the app's that have no end, and bursts that are larger than any search's budget.
import http from 'node:http';
import { expect, test } from 'vitest';
import { useAgent, useServers } from '../support/agent.mjs';
import { undici } from '../support/libraries.mjs';

const servers = useServers();
const agent = useAgent();

/** Counts the steps of a walk, and ends one that would go on for ever. */
function stepCounter() {
  const counter = { steps: 0 };
  counter.step = (value) => {
    if (++counter.steps > 10_000) throw new Error('The walk has no end');
    return value;
  };
  return counter;
}

test('a dispatcher whose prototype chain never ends', async () => {
  const counter = stepCounter();
  const endless = new Proxy({}, { getPrototypeOf: () => counter.step(endless) });
  const dispatcher = Object.assign(Object.create(endless), { dispatch: () => {} });
  // The agent looks at the dispatcher before `fetch` turns the URL down.
  await expect(fetch('no url', { dispatcher })).rejects.toThrow(/URL/);
  expect(counter.steps).toBeGreaterThan(0);
  expect(counter.steps).toBeLessThan(1000);
});

test('a handler that looks like a retry handler and wraps itself', async () => {
  const counter = stepCounter();
  const client = new undici.Client(servers.http);
  await new Promise((resolve, reject) => {
    const [ignore, goOn] = [() => {}, () => true];
    client.dispatch(
      { method: 'GET', path: '/ok' },
      {
        history: [],
        get handler() {
          return counter.step(this);
        },
        ...(undici.DecoratorHandler.prototype.onResponseEnd
          ? {
              onRequestStart: ignore,
              onResponseStart: ignore,
              onResponseData: ignore,
              onResponseEnd: resolve,
              onResponseError: reject,
            }
          : { onConnect: ignore, onHeaders: goOn, onData: goOn, onComplete: resolve, onError: reject }),
      },
    );
  });
  expect((await agent.one()).status).toBe(200);
  expect(counter.steps).toBeLessThan(1000);
  await client.close();
});

test('a CONNECT among thousands of waiting requests reads only some of them, and is no call', async () => {
  const COUNT = 3000;
  class IdleAgent extends http.Agent {
    addRequest() {}
  }
  const [tunnelling, toProxy] = [new IdleAgent(), new IdleAgent()];
  let reads = 0;
  const requests = Array.from({ length: COUNT }, (_, index) => {
    const host = `host-${index}.test`;
    const request = http.get({ host, agent: tunnelling }).on('error', () => {});
    return Object.defineProperty(request, 'host', { get: () => ++reads && host });
  });
  const first = { method: 'CONNECT', host: 'proxy.test', path: 'host-1600.test:80', agent: toProxy };
  const connect = http.request(first).on('error', () => {});
  expect(reads).toBeLessThan(COUNT / 2);
  for (const request of [connect, ...requests]) request.destroy();
  expect((await agent.take(COUNT)).filter(({ method }) => method !== 'GET')).toEqual([]);
});
