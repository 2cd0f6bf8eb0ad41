import http from 'node:http';
import net from 'node:net';
import { listen } from './server.mjs';

/** A forward proxy and CONNECT tunnel that goes only to loopback. */
export async function startProxy() {
  const seen = [];
  const pipeTo = (authority, socket, first) => {
    const upstream = net.connect(new URL(`http://${authority}`).port, '127.0.0.1');
    upstream.on('error', () => socket.destroy()).write(first);
    socket
      .on('close', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  };
  const server = http.createServer((request, response) => {
    seen.push(`${request.method} ${request.url}`);
    response.end('proxied');
  });
  server.on('connect', (request, socket, head) => {
    seen.push(`CONNECT ${request.url}`);
    socket.write('HTTP/1.1 200 Connection Established\r\n\r\n');
    pipeTo(request.url, socket, head);
  });
  const { port, close } = await listen(server);
  return { port, url: `http://proxyuser:proxypass@127.0.0.1:${port}`, seen, close };
}
