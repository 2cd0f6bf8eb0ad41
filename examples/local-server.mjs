// A small API on loopback for the examples, over HTTP/1.1 and HTTP/2.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';

export async function startServer() {
  let inventoryCalls = 0;
  const handle = (request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost');
    if (pathname === '/me') response.writeHead(302, { location: '/users/42' });
    else if (pathname === '/inventory' && ++inventoryCalls === 1) response.writeHead(503);
    else if (pathname.endsWith('/missing')) response.writeHead(404);
    else if (request.method === 'POST') response.writeHead(201);
    response.end('{}');
  };
  const servers = [http.createServer(handle), http2.createServer(handle)];
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1').unref(), 'listening')));
  const [api, h2] = servers.map((server) => `http://127.0.0.1:${server.address().port}`);
  return { api, h2, close: () => servers.map((server) => server.close()) };
}
