import dgram from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { UdpClient } from '../../../src/agent/subscribers/statsd/udp-client.ts';
import { until } from '../../support/agent.mjs';

test('sends every line once and in order, in packets that fit a frame, also those from before it is connected', async () => {
  const packets = [];
  const server = dgram.createSocket('udp4', (packet) => packets.push(String(packet))).bind(0, '127.0.0.1');
  await once(server, 'listening');
  const client = new UdpClient('127.0.0.1', server.address().port);
  onTestFinished(() => {
    client.close();
    server.close();
  });

  const times = Array.from({ length: 200 }, (_, ms) => ms);
  for (const ms of times) client.timing('duration', ms, { route: '/a', status: '200' });
  client.increment('count', 2, { route: '/a' });
  const lines = [...times.map((ms) => `duration:${ms}|ms|#route:/a,status:200`), 'count:2|c|#route:/a'];
  await until(() => expect(packets.join('\n').split('\n')).toEqual(lines));
  expect(Math.max(...packets.map(({ length }) => length))).toBeLessThanOrEqual(1400);
});
