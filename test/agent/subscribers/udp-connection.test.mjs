// When the preload's StatsD client connects, waits and sends. Its sockets and timers are stand-ins.
import dgram from 'node:dgram';
import { EventEmitter } from 'node:events';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { warnOnce } from '../../../src/agent/runtime/warn.ts';
import { UdpClient } from '../../../src/agent/subscribers/statsd/udp-client.ts';

const timers = vi.hoisted(() => []);
vi.mock('../../../src/agent/runtime/warn.ts', () => ({ warnOnce: vi.fn() }));
vi.mock('../../../src/shared/builtins.ts', () => ({
  NativePromise: Promise,
  setTimeout: (fire, ms) => ({ unref: () => timers.push({ fire, ms }) }),
}));

const sockets = [];
const UNKNOWN_HOST = new Error('ENOTFOUND');
const types = () => sockets.map(({ type }) => type);

beforeEach(() => {
  sockets.length = timers.length = 0;
  vi.spyOn(dgram, 'createSocket').mockImplementation((type) => {
    const socket = Object.assign(new EventEmitter(), {
      ...{ type, sent: [], bind: vi.fn(), close: vi.fn(), unref: () => socket },
      connect: (_port, _host, onConnect) => Object.assign(socket, { onConnect }),
      send: (packet) => socket.sent.push(packet),
    });
    sockets.push(socket);
    return socket;
  });
});
afterEach(() => {
  vi.restoreAllMocks();
  warnOnce.mockClear();
});

function connected() {
  const client = new UdpClient('127.0.0.1', 8125);
  sockets[0].onConnect();
  return [client, sockets[0]];
}

test('sends the lines of each 100 ms together, and no empty packet', () => {
  const [client, socket] = connected();
  for (const by of [1, 2]) {
    client.increment('a', by, { x: '1' });
    client.timing('b', by, { x: '1' });
    expect(timers).toMatchObject([{ ms: 100 }]);
    timers.pop().fire();
  }
  client.flush();
  expect(socket.sent).toEqual(['a:1|c|#x:1\nb:1|ms|#x:1', 'a:2|c|#x:1\nb:2|ms|#x:1']);
});

test.each([
  [1400, [1400]],
  [1401, [700, 700]],
])('two lines of %i bytes in all go in packets of %j', (size, sizes) => {
  const [client, socket] = connected();
  for (const length of [700, size - 701]) client.increment('a'.repeat(length - ':1|c|#'.length), 1, {});
  client.flush();
  expect(socket.sent.map(({ length }) => length)).toEqual(sizes);
});

test('keeps the first 100 packets until it is connected, and then sends them at once', () => {
  const client = new UdpClient('127.0.0.1', 8125);
  for (let by = 1; by <= 101; by++) {
    client.increment('a', by, {});
    client.flush();
  }
  sockets[0].onConnect();
  expect([sockets[0].sent.length, sockets[0].sent.at(-1)]).toEqual([100, 'a:100|c|#']);
});

test("has a socket of its own in a cluster's worker, whose errors do not reach the app", () => {
  const [, socket] = connected();
  expect(socket.bind).toHaveBeenCalledWith({ port: 0, exclusive: true });
  expect(() => socket.emit('error', new Error('ECONNREFUSED'))).not.toThrow();
});

test('tries a name over IPv6 too, then warns, and starts again after 10 s', () => {
  const client = new UdpClient('statsd.test', 8125);
  sockets[0].onConnect(UNKNOWN_HOST);
  expect([types(), warnOnce.mock.calls]).toEqual([['udp4', 'udp6'], []]);
  sockets[1].onConnect(UNKNOWN_HOST);
  expect(warnOnce.mock.calls).toEqual([[client, 'StatsD at statsd.test cannot be reached', UNKNOWN_HOST]]);
  expect(timers).toMatchObject([{ ms: 10_000 }]);
  timers[0].fire();
  expect(types()).toEqual(['udp4', 'udp6', 'udp4']);
  expect(sockets.map(({ close }) => close.mock.calls.length)).toEqual([1, 1, 0]);
});

test.each([
  ['127.0.0.1', 'udp4'],
  ['::1', 'udp6'],
])('tries the address %s over %s alone', (host, type) => {
  new UdpClient(host, 8125);
  sockets[0].onConnect(UNKNOWN_HOST);
  expect(types()).toEqual([type]);
});

test('sends nothing once it is closed', () => {
  const [client, socket] = connected();
  client.close();
  client.increment('a', 1, {});
  client.flush();
  expect([socket.close.mock.calls.length, socket.sent]).toEqual([1, []]);
});

test('closes a socket that connects too late, and opens no other', () => {
  new UdpClient('statsd.test', 8125).close();
  sockets[0].onConnect();
  for (const { fire } of timers) fire();
  expect([sockets[0].close.mock.calls.length, types(), warnOnce.mock.calls]).toEqual([1, ['udp4'], []]);
});
