// One server on loopback that stands in for all of the shop's vendors.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** While a host is in here, it is slow, and fails every second request. */
export const broken = new Set();
let brokenRequests = 0;

const server = http.createServer(async ({ url, headers }, response) => {
  const isBroken = broken.has(headers.host);
  await sleep(isBroken ? 400 : 10);
  if (isBroken && ++brokenRequests % 2 === 0) response.statusCode = 503;
  const items = Array.from({ length: 12 }, (_, index) => 101 + index);
  response.end(JSON.stringify(url.startsWith('/orders') ? { items } : { value: 1 }));
});
server.on('connection', (socket) => socket.unref());
await once(server.listen(0, '127.0.0.1').unref(), 'listening');

/** Leads a request for any host to that server. */
export const agent = new http.Agent({ keepAlive: true });
agent.createConnection = () => net.connect(server.address().port, '127.0.0.1');
