// `aborted` means that the app cancelled, and nothing else.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { instrument, pending } from '../../entries/index.ts';
import { expectShape, useAgent, useServers } from '../support/agent.mjs';
import { clients } from '../support/clients.mjs';
import { axios, got, gotMajor, undici } from '../support/libraries.mjs';
import { serve } from '../support/serve.mjs';
import { arrival } from '../support/server.mjs';

const servers = useServers();
const agent = useAgent();
const ignore = () => {};
const withSignals = clients.filter(({ hook }) => hook !== 'got' || gotMajor > 11);

describe.each(withSignals)('$name', (client) => {
  async function hang(signal) {
    const instance = client.connect();
    await instance.request(`${servers[client.protocol]}/hang`, { signal }).catch(ignore);
    const event = await agent.one();
    await instance.close();
    return event;
  }

  test('a timeout signal is a failure', async () => {
    expectShape(await hang(AbortSignal.timeout(300)), { outcome: 'failed', error: { message: /time/i } });
  });

  test("an abort with the app's own error is a cancel", async () => {
    const controller = new AbortController();
    arrival(servers.control, '/hang').then(() =>
      controller.abort(Object.assign(new Error('left'), { code: 'USER_LEFT' })),
    );
    expectShape(await hang(controller.signal), { outcome: 'aborted' });
  });
});

describe.each([
  ['undici', undici.request],
  ['fetch', undici.fetch],
])('%s fails', (client, send) => {
  test('when a proxy refuses the tunnel', async () => {
    const refuse = (_, socket) => socket.end('HTTP/1.1 407 No\r\ncontent-length: 0\r\n\r\n');
    const dispatcher = new undici.ProxyAgent(await serve(http.createServer().on('connect', refuse)));
    await expect(send(`${servers.https}/a`, { dispatcher })).rejects.toThrow();
    expectShape(await agent.one(), { client, outcome: 'failed', url: `${servers.https}/a` });
  });

  test('when its connector gives a plain error', async () => {
    const dispatcher = new undici.Agent({ connect: (_, done) => done(new Error('not allowed')) });
    await expect(send(servers.http, { dispatcher })).rejects.toThrow();
    expectShape(await agent.one(), { client, outcome: 'failed', error: { message: 'not allowed' } });
  });
});

test('an upload whose source breaks is a failure', async () => {
  const body = new Readable({ read: ignore });
  body.push('first');
  const origin = await serve(
    net.createServer((socket) => socket.once('data', () => body.destroy(new Error('no more')))),
  );
  await undici.request(origin, { method: 'POST', body }).catch(ignore);
  expectShape(await agent.one(), { outcome: 'failed' });
});

test("axios's size limit is a failure", async () => {
  await expect(axios.get(`${servers.http}/bytes/5000000`, { maxContentLength: 10 })).rejects.toThrow();
  expectShape(await agent.one(), { outcome: 'failed', status: 200 });
});

test("the app's destroy() is a cancel, with or without an error", async () => {
  for (const error of [undefined, new Error('no longer needed')]) {
    const [response] = await once(http.get(`${servers.http}/drip`).on('error', ignore), 'response');
    response.on('error', ignore).destroy(error);
    expectShape(await agent.one(), { outcome: 'aborted' });
  }
});

test('an instrument around a timeout signal fails', async () => {
  await instrument('sdk', () => axios.get(`${servers.http}/hang`, { signal: AbortSignal.timeout(50) })).catch(ignore);
  expectShape(await agent.one(), { outcome: 'failed' });
});

test.skipIf(gotMajor === 11)('got fails, and ends, when making its socket throws', async () => {
  await expect(got(servers.https, { retry: { limit: 0 }, https: { key: 'not a key' } })).rejects.toThrow();
  expectShape(await agent.one(), { client: 'got', outcome: 'failed', error: { code: /^ERR_OSSL/ } });
  expect(pending()).toEqual([]);
});
