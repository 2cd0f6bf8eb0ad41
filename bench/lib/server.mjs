// The benchmarks' server, in a process of its own. It does as little as it can, so that it never sets the pace.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { gigabyte } from './clients.mjs';

const BODY = '{"id":1,"name":"Ada"}';
const HEADERS = {
  'content-type': 'application/json',
  'content-length': BODY.length,
  'cache-control': 'no-store',
  etag: '"1"',
  'x-request-id': 'r-1',
};
const LINES = Object.entries(HEADERS).map(([name, value]) => `${name}: ${value}\r\n`);
const REPLY = Buffer.from(`HTTP/1.1 200 OK\r\n${LINES.join('')}keep-alive: timeout=600\r\n\r\n${BODY}`);
const LARGE = Buffer.alloc(400_000);
const ignore = () => {};

const traced = new Set();
const servers = {
  // A small GET arrives on loopback in one piece.
  http: net.createServer({ noDelay: true }, (socket) =>
    socket.on('error', ignore).on('data', () => socket.write(REPLY)),
  ),
  h2c: http2.createServer({ maxSessionMemory: 1000 }).on('stream', (stream) => {
    stream.on('error', ignore).respond({ ':status': 200, ...HEADERS });
    stream.end(BODY);
  }),
  // For the soak: /slow waits, /large is too big to arrive unread, /gigabyte streams.
  soak: http.createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    request
      .on('error', ignore)
      .resume()
      .on('end', () => {
        if (request.url.startsWith('/gigabyte')) Readable.from(gigabyte()).pipe(response);
        else if (request.url.startsWith('/large')) response.end(LARGE);
        else if (request.url.startsWith('/slow')) setTimeout(() => response.end(BODY), 3000);
        else response.end(BODY);
      });
  }),
  // Takes what is sent to an OTLP collector, the Datadog agent or Sentry, and counts the distinct URLs in the spans.
  sink: http.createServer(async (request, response) => {
    const body = await buffer(request.headers['content-encoding'] === 'gzip' ? request.pipe(createGunzip()) : request);
    for (const [, id] of body.toString('latin1').matchAll(/\/v1\/users\/(\d+)/g)) traced.add(id);
    // An empty body is a valid answer in protobuf.
    response.end(request.headers['content-type'] === 'application/x-protobuf' ? '' : '{}');
  }),
};

const origins = {};
for (const [name, server] of Object.entries(servers)) {
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }), 'listening');
  origins[name] = `http://127.0.0.1:${server.address().port}`;
}
process.send(origins);
process.on('message', () => process.send(traced.size)).on('disconnect', () => process.exit());
