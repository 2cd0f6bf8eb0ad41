// Libraries with no hook of their own, and real SDKs, against local servers.

import http2 from 'node:http2';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import grpc from '@grpc/grpc-js';
import ky from 'ky';
import nodeFetch from 'node-fetch';
import OpenAI from 'openai';
import pino8 from 'pino8';
import pino9 from 'pino9';
import superagent from 'superagent';
import undici729 from 'undici729';
import { expect, onTestFinished, test } from 'vitest';
import { instrument, logSubscriber, subscribe } from '../../entries/index.ts';
import { expectShape, useAgent, useServers } from '../support/agent.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const agent = useAgent();

test.each([
  ['ky', 'fetch', (url) => ky(url, { headers: { 'user-agent': 'shop/1' } }).text()],
  ['node-fetch', 'node:http', async (url) => (await nodeFetch(url)).text()],
  ['superagent', 'node:http', async (url) => (await superagent.get(url).buffer()).text],
])('%s shows as %s, with each request once', async (_, client, get) => {
  expect(await get(`${servers.http}/redirect/1`)).toBe('ok');
  const events = await agent.take(client === 'fetch' ? 1 : 2);
  for (const event of events) expectShape(event, { client, outcome: 'completed' });
  expect(events.flatMap(({ attempts }) => attempts.map(({ status }) => status))).toEqual([302, 200]);
});

test("superagent's lazy request starts inside instrument", async () => {
  await instrument('lazy', () => superagent.get(servers.http));
  expectShape(await agent.one(), { client: 'lazy', status: 200 });
});

test('S3 retries with a signature that no added header is part of', async () => {
  let spans = 0;
  subscribe({ onAttemptStart: () => ({ headers: { traceparent: `span-${++spans}` } }) });
  const credentials = { accessKeyId: 'local', secretAccessKey: 'local' };
  const s3 = new S3Client({
    endpoint: servers.http,
    region: 'eu-west-1',
    forcePathStyle: true,
    credentials,
    defaultsMode: 'standard',
  });
  await s3.send(new PutObjectCommand({ Bucket: 'flaky', Key: '503', Body: 'content' }));
  const { Body } = await s3.send(new GetObjectCommand({ Bucket: 'bytes', Key: '7' }));
  expect(await Body.transformToString()).toBe('abcdefg');
  s3.destroy();

  expectShape(await agent.take(3), [{ method: 'PUT', status: 503 }, { method: 'PUT', status: 200 }, { method: 'GET' }]);
  expect(servers.received.map(({ headers }) => headers.traceparent)).toEqual(['span-1', 'span-2', 'span-3']);
  for (const { headers } of servers.received) expect(headers.authorization).toMatch(/^AWS4(?!.*traceparent)/);
});

test('an OpenAI stream arrives whole, and its call lasts to its end', async () => {
  const openai = new OpenAI({ apiKey: 'local', baseURL: `${servers.http}/v1` });
  let text = '';
  for await (const { choices } of await openai.chat.completions.create({ model: 'm', messages: [], stream: true })) {
    if (text === '') expect(agent.events).toEqual([]);
    text += choices[0].delta.content;
  }
  expect(text).toBe('Hello');
  expectShape(await agent.one(), { client: 'fetch', route: '/v1/chat/completions', outcome: 'completed' });
});

test('gRPC calls are one node:http2 event each, and fail by their status', async () => {
  const codec = {
    requestSerialize: Buffer.from,
    responseSerialize: Buffer.from,
    requestDeserialize: String,
    responseDeserialize: String,
  };
  const service = {
    say: { path: '/Echo/Say', ...codec },
    list: { path: '/Echo/List', responseStream: true, ...codec },
  };
  const server = new grpc.Server();
  server.addService(service, {
    say({ request }, done) {
      if (request === 'no') done({ code: grpc.status.NOT_FOUND });
      else if (request !== 'hang') done(null, `${request}!`);
    },
    list(call) {
      for (const item of 'ab') call.write(item);
      if (call.request === 'cut') call.emit('error', { code: grpc.status.UNAVAILABLE, details: 'gone für now' });
      else call.end();
    },
  });
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  const client = new (grpc.makeGenericClientConstructor(service))(
    `ipv4:127.0.0.1:${port}`,
    grpc.credentials.createInsecure(),
  );
  onTestFinished(() => client.close() ?? server.forceShutdown());

  const say = (text) => new Promise((resolve) => client.say(text, (error, reply) => resolve(reply ?? error.code)));
  expect([await say('hi'), await say('no'), await client.list('all').toArray()]).toEqual([
    'hi!',
    grpc.status.NOT_FOUND,
    ['a', 'b'],
  ]);
  const events = await agent.take(3);
  for (const event of events) expectShape(event, { client: 'node:http2', method: 'POST', status: 200 });
  expect(events.map(({ outcome, error }) => error?.code ?? outcome)).toEqual(['completed', 'NOT_FOUND', 'completed']);
  expect(events.map(({ url }) => url)).toEqual(
    ['Say', 'Say', 'List'].map((name) => `http://127.0.0.1:${port}/Echo/${name}`),
  );

  // Among many streams of one session, each gets its own status, which follows its messages.
  const asked = Array.from({ length: 40 }, (_, index) => (index % 2 ? 'cut' : 'all'));
  const readAll = (what) => client.list(what).toArray();
  await Promise.allSettled(asked.map(readAll));
  const endings = (await agent.take(40)).map(({ outcome, error }) => `${outcome} ${error?.code} ${error?.message}`);
  expect(endings.sort()).toEqual([
    ...Array(20).fill('completed undefined undefined'),
    ...Array(20).fill('failed UNAVAILABLE gone für now'),
  ]);

  // Either side may be the first to see the deadline pass.
  await new Promise((resolve) => client.say('hang', { deadline: Date.now() + 200 }, resolve));
  expectShape(await agent.one(), { outcome: 'failed', error: { code: /^(?:DEADLINE_EXCEEDED|ETIMEDOUT)$/ } });
});

test('an upgrade over HTTP/2 completes at its handshake, where undici does not announce it', async () => {
  const server = http2.createServer({ settings: { enableConnectProtocol: true } });
  server.on('stream', (stream) => stream.on('error', () => {}).respond({ ':status': 200 }));
  const client = new undici729.H2CClient(await serve(server));
  const { socket } = await client
    .request({ method: 'HEAD', path: '/' })
    .then(({ body }) => body.dump())
    .then(() => client.upgrade({ path: '/chat', protocol: 'websocket' }));
  socket.on('error', () => {});
  expectShape((await agent.take(2))[1], { route: '/chat', status: 200, outcome: 'completed' });
});

test("an SDK's own timeout is a failure", async () => {
  const openai = new OpenAI({ apiKey: 'local', baseURL: `${servers.http}/hang`, timeout: 200, maxRetries: 0 });
  await expect(openai.models.list()).rejects.toThrow();
  expectShape(await agent.one(), { outcome: 'failed', error: { code: 'ETIMEDOUT' } });
});

test.each([
  ['8', pino8],
  ['9', pino9],
])("pino %s's own redact works on an event", async (_, pino) => {
  let text = '';
  const write = (line) => {
    text += line;
  };
  subscribe(logSubscriber({ logger: pino({ redact: ['attempts[*].url', 'attempts[0].uri', 'route'] }, { write }) }));
  await ky(servers.http).text();
  expectShape(JSON.parse(text), { route: '[Redacted]', attempts: [{ url: '[Redacted]', uri: '[Redacted]' }] });
  expectShape(await agent.one(), { route: '/' });
});
