import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { routes } from './routes.mjs';

export const tlsOptions = () => ({ key: process.env.TEST_KEY, cert: process.env.TEST_CERT });

/** Listens on loopback. `close` also cuts open connections. */
export async function listen(server, where = { port: 0, host: '127.0.0.1' }) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(where), 'listening');
  return {
    port: server.address().port,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

let refusing;

/** A loopback port that refuses connections: one of this process's own, below those that the system hands out. */
export function closedPort() {
  const find = async (port, triesLeft) => {
    const server = await listen(net.createServer(), { port, host: '127.0.0.1' }).catch((error) => {
      if (triesLeft === 0) throw error;
    });
    await server?.close();
    return server ? port : find(port + 1009, triesLeft - 1);
  };
  refusing ??= find(20_000 + (process.pid % 5000), 5);
  return refusing;
}

/** A port for another program to listen on. */
export async function freePort() {
  const { port, close } = await listen(net.createServer());
  await close();
  return port;
}

/** The same routes over `http`, `https`, `h2` (TLS) and `h2c`, with a record of what arrived. */
export async function startServers() {
  const received = [];
  const arrivals = new EventEmitter().setMaxListeners(0);
  const seen = new Set();

  function handle(request, response) {
    const chunks = [];
    const record = { method: request.method, url: request.url, headers: request.headers, raw: request.rawHeaders };
    request.on('error', () => {}).on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const [path, search] = request.url.split('?');
      const [, name, argument] = path.split('/');
      const body = Buffer.concat(chunks);
      const isFirst = !seen.has(request.url);
      seen.add(request.url);
      received.push({ ...record, body: body.toString() });
      const route = Object.hasOwn(routes, name ?? '') ? routes[name] : () => response.end('ok');
      route({ request, response, argument, body, isFirst, query: new URLSearchParams(search) });
      arrivals.emit(request.url);
    });
  }

  // Lets a client, in any process, wait for its request to arrive without making another.
  const control = net.createServer((socket) => {
    socket.once('data', (url) => (seen.has(`${url}`) ? socket.end() : arrivals.once(`${url}`, () => socket.end())));
  });
  const servers = {
    http: http.createServer(handle),
    https: https.createServer(tlsOptions(), handle),
    h2: http2.createSecureServer({ ...tlsOptions(), allowHTTP1: true }, handle),
    h2c: http2.createServer(handle),
    control,
  };
  for (const server of [servers.http, servers.https]) server.keepAliveTimeout = 60_000;
  const listeners = await Promise.all(Object.values(servers).map((server) => listen(server)));
  const origins = Object.fromEntries(
    Object.keys(servers).map((name, index) => [
      name,
      `${name === 'https' || name === 'h2' ? 'https' : 'http'}://127.0.0.1:${listeners[index].port}`,
    ]),
  );
  return {
    ...origins,
    origins: { ...origins, refused: `http://127.0.0.1:${await closedPort()}` },
    handle,
    received,
    reset() {
      received.length = 0;
      seen.clear();
    },
    close: () => Promise.all(listeners.map((listener) => listener.close())),
  };
}

export async function arrival(control, url) {
  const socket = net.connect(new URL(control).port, '127.0.0.1');
  socket.write(url);
  await once(socket.resume(), 'close');
}
