// What the shop calls: a catalogue, a payment API and a carrier, on loopback. They check nothing.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

export async function startVendors() {
  let served = 0;
  let shipments = 0;
  const server = http.createServer(async ({ url }, response) => {
    const turn = ++served;
    await sleep(url.startsWith('/v1') ? 70 + (turn % 40) : 8 + (turn % 13));
    response.setHeader('request-id', `req_${turn}`).setHeader('content-type', 'application/json');
    if (url.startsWith('/rates')) response.setHeader('sunset', 'Wed, 30 Jun 2027 23:59:59 GMT');
    if (url === '/shipments' && ++shipments % 9 === 2) response.statusCode = 503;
    if (url.startsWith('/v1') && turn % 14 === 0) response.statusCode = 402;
    response.end(JSON.stringify(response.statusCode === 402 ? { error: { type: 'card_error' } } : { id: turn }));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const lookup = (_, { all }, done) =>
    all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
  return { port: server.address().port, lookup, close: () => server.closeAllConnections() };
}
