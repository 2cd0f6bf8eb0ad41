// A timing and a count for each call. A socket that prints what it gets stands in for the server.
import dgram from 'node:dgram';
import { once } from 'node:events';
import StatsD from 'hot-shots';
import { initialize, statsdSubscriber, subscribe } from 'http-instrumentation';
import { startServer } from './local-server.mjs';

const server = dgram.createSocket('udp4').bind(0, '127.0.0.1');
await once(server, 'listening');
const client = new StatsD({
  host: '127.0.0.1',
  port: server.address().port,
  maxBufferSize: 1400,
  bufferFlushInterval: 50,
});

initialize();
subscribe(statsdSubscriber(client, { routes: true }));

const { api } = await startServer();
await (await fetch(`${api}/users/42`)).text();
console.log(String(await once(server, 'message').then(([packet]) => packet)));
client.close();
server.close();
