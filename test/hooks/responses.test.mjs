// What every client shows of a response beyond its status: its first byte, a gRPC status, and a closed connection.
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { expectShape, useAgent } from '../support/agent.mjs';
import { clients, readBody } from '../support/clients.mjs';
import { undiciMajor } from '../support/libraries.mjs';
import { listen, tlsOptions } from '../support/server.mjs';

const agent = useAgent();
const GRPC = { 'content-type': 'application/grpc' };
let streaming;

const handlers = {
  '/stream'(response) {
    streaming = response;
    response.writeHead(200).flushHeaders?.();
  },
  '/empty': (response) => response.writeHead(204).end(),
  '/close': (response) => response.writeHead(200, { connection: 'close' }).end('a'),
  '/in-headers': (response) =>
    response.writeHead(200, { ...GRPC, 'grpc-status': '16', 'grpc-message': 'bad%20token%3Dhunter2' }).end(),
  '/transcoded': (response) => response.writeHead(404, { 'grpc-status': '5' }).end(),
  '/in-trailers'(response, status) {
    response.writeHead(200, GRPC).write('a');
    response.addTrailers({ 'grpc-status': status });
    response.end();
  },
};

const servers = {};
beforeAll(async () => {
  const handle = ({ url }, response) => handlers[url.split('?')[0]](response, url.split('?')[1]);
  servers.http = await listen(http.createServer(handle));
  servers.https = await listen(https.createServer(tlsOptions(), handle));
  servers.h2 = await listen(http2.createSecureServer({ ...tlsOptions(), allowHTTP1: true }, handle));
  servers.h2c = await listen(http2.createServer(handle));
});
afterAll(() => Promise.all(Object.values(servers).map(({ close }) => close())));

describe.each(clients.filter(({ protocol }) => protocol !== 'https'))('$name', ({ connect, hook, protocol, http2 }) => {
  const at = (path) => `${protocol === 'h2' ? 'https' : 'http'}://127.0.0.1:${servers[protocol].port}${path}`;
  async function eventFor(path) {
    const { request, close } = connect();
    await request(at(path));
    const event = await agent.one();
    await close();
    return event;
  }

  test('times the first byte apart from the headers and from the end', async () => {
    const { open, close } = connect();
    const reading = readBody((await open(at('/stream'))).body);
    await sleep(30);
    streaming.write('a');
    await sleep(60);
    streaming.end('b');
    expect(await reading).toBe('ab');
    const [{ firstByte, duration, timings }] = (await agent.one()).attempts;
    expect(firstByte - (duration - timings.download)).toBeGreaterThan(25);
    expect(duration).toBeGreaterThan(firstByte);
    await close();
  });

  test('has no first byte without a body', async () => {
    expectShape(await eventFor('/empty'), { attempts: [{ firstByte: undefined, closedByServer: undefined }] });
  });

  // Before version 7, undici drops the trailers of HTTP/2.
  const dropsTrailers = hook === 'undici' && http2 && undiciMajor < 7;
  test.for([
    ['/in-headers', 'failed', { name: 'GrpcError', code: 'UNAUTHENTICATED', message: 'bad token=REDACTED' }],
    ['/in-trailers?14', 'failed', { code: 'UNAVAILABLE', message: 'UNAVAILABLE' }],
    ['/in-trailers?99', 'failed', { code: 'UNKNOWN' }],
    ['/in-trailers?0', 'completed', undefined],
    ['/transcoded', 'completed', undefined],
  ])('the gRPC status of %s makes the call %s', async ([path, outcome, error], { skip }) => {
    skip(dropsTrailers && path.startsWith('/in-trailers'));
    expectShape(await eventFor(path), { outcome, error, attempts: [{ outcome, error }] });
  });

  test.skipIf(http2)('tells that the server closed the connection', async () => {
    expect((await eventFor('/close')).attempts[0].closedByServer).toBe(true);
  });
});

test('a server that closes because the client asked for it is not blamed', async () => {
  http.get(`http://127.0.0.1:${servers.http.port}/close`, { agent: false }, (response) => response.resume());
  expect((await agent.one()).attempts[0].closedByServer).toBeUndefined();
});

test("the requests of Lambda's runtime client are no calls", async () => {
  const host = `127.0.0.1:${servers.http.port}`;
  vi.stubEnv('AWS_LAMBDA_RUNTIME_API', host);
  handlers['/2018-06-01/runtime/invocation/next'] = handlers['/empty'];
  for (const path of ['/2018-06-01/runtime/invocation/next', '/empty']) await fetch(`http://${host}${path}`);
  vi.unstubAllEnvs();
  expect((await agent.one()).route).toBe('/empty');
});
