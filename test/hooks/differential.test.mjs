import { describe, expect, test } from 'vitest';
import { compare } from '../support/differential.mjs';

// fetch cancels an unread body when its Response is collected, so a call that must stay open is `kept`.
const PROGRAMS = [
  {
    name: 'a request with no response listener frees its socket for the next',
    source: `
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      http.request(ORIGIN + '/bytes/200000', { agent }).end();
      const second = http.get(ORIGIN, { agent }, (response) => console.log(response.resume().socket.bytesRead > 200000));`,
    stdout: 'true\n',
    outcomes: ['completed', 'completed'],
  },
  { name: 'node:http with no error listener crashes', source: 'http.get(REFUSED)', code: 1, outcomes: ['failed'] },
  {
    name: 'node:http2 with no error listener crashes',
    source: `http2.connect(REFUSED).request()`,
    code: 1,
    outcomes: ['failed'],
  },
  { name: 'an ignored fetch rejection crashes', source: 'fetch(REFUSED)', code: 1, outcomes: ['failed'] },
  {
    name: 'each ignored rejection is unhandled once',
    source: `
      process.on('unhandledRejection', () => console.log('unhandled'));
      fetch(REFUSED); axios.get(REFUSED); axios.get(REFUSED, axiosMajor > 0 ? { adapter: 'fetch' } : {}); undici.request(REFUSED);
      got(REFUSED, { retry: { limit: 0 } });`,
    stdout: 'unhandled\n'.repeat(5),
    outcomes: Array(5).fill('failed'),
  },
  {
    name: 'a request that throws at once throws the same, and is no call',
    source: `
      const session = http2.connect(H2);
      const attempts = [
        () => http.request(ORIGIN, { headers: { 'bad name': 1 } }),
        () => http.request({ host: '127.0.0.1', port: 70000 }),
        () => session.request({ connection: 'close' }),
        () => fetch(ORIGIN, { headers: { 'bad name': 1 } }),
        () => fetch('not a url'),
        () => undici.request(ORIGIN, { method: 'GET', headers: { 'bad name': '1' } }),
      ];
      for (const attempt of attempts) try { await attempt(); } catch (error) { console.log(error.name, error.message); }
      session.destroy();`,
    outcomes: [],
  },
  {
    name: 'requests, responses and prototypes show no trace',
    source: `
      const request = http.get(ORIGIN);
      const [response] = await once(request, 'response');
      const shape = (object) => { const keys = []; for (const key in object) keys.push(key); return [keys.sort(), Reflect.ownKeys(object).map(String)]; };
      console.log(shape(request), shape(response), request.eventNames(), response.eventNames(), response.socket.eventNames());
      console.log(fetch.name, fetch.length, Object.keys(fetch), Object.getOwnPropertyDescriptor(globalThis, 'fetch').enumerable);
      console.log(request.destroy.name, request.destroy.length, Object.keys(http.Agent.prototype));
      response.resume();`,
    outcomes: ['completed'],
  },
  {
    name: 'fetch leaves a Request, its options and the Response as they are',
    source: `
      const input = new Request(ORIGIN + '/echo', { method: 'POST', body: 'payload' });
      const init = Object.freeze({ headers: Object.freeze({ 'x-a': '1' }) });
      const response = await fetch(input, init);
      console.log(response.constructor === Response, response.bodyUsed, Reflect.ownKeys(response).length, await response.text());`,
    outcomes: ['completed'],
  },
  {
    name: 'process.exit() leaves calls unfinished, and keeps its code',
    source: `
      await (await fetch(ORIGIN)).text();
      await once(http.get(ORIGIN + '/drip'), 'response');
      await once(http2.connect(H2).request({ ':path': '/drip' }), 'response');
      globalThis.kept = await fetch(ORIGIN + '/drip');
      await undici.request(ORIGIN + '/drip');
      await axios.get(ORIGIN + '/drip', { responseType: 'stream' });
      await once(got.stream(ORIGIN + '/drip'), 'response');
      process.exit(7);`,
    code: 7,
    outcomes: ['completed', ...Array(6).fill('unfinished')],
  },
  {
    name: 'a server sends the same, shows no trace, and crashes as it would have',
    source: `
      const keys = (object) => Reflect.ownKeys(object).map(String).filter((key) => !key.includes('Symbol'));
      const server = http.createServer((request, response) => request.resume().on('end', async () => {
        await (await fetch(ORIGIN)).text();
        console.log(keys(server), keys(request), keys(response), request.eventNames(), response.eventNames());
        if (request.url === '/crash') request.emit('error', new Error('boom'));
        response.sendDate = false; response.end('ok');
      })).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const socket = (await import('node:net')).connect(server.address().port, '127.0.0.1');
      for (const path of ['/', '/crash']) { socket.write('GET ' + path + ' HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n'); console.log(String(await once(socket, 'data'))); }`,
    code: 1,
    outcomes: ['completed', 'completed'],
  },
  {
    name: 'a crash leaves calls unfinished',
    source: `globalThis.kept = await fetch(ORIGIN + '/drip'); setImmediate(() => { throw new Error('boom'); });`,
    code: 1,
    outcomes: ['unfinished'],
  },
];

const PRELUDE = `
  import { once } from 'node:events'; import http from 'node:http'; import http2 from 'node:http2';
  import { axios, axiosMajor, got, undici } from './test/support/libraries.mjs';
  const { ORIGIN, H2, REFUSED } = process.env;`;

describe.concurrent('whole programs', () => {
  test.for(PROGRAMS)('$name', async ({ source, code = 0, stdout, outcomes }) => {
    const result = await compare(() => ['--input-type=module', '-e', PRELUDE + source]);
    expect(result.visible.code).toBe(code);
    if (stdout) expect(result.stdout).toBe(stdout);
    expect(result.events.map(({ outcome }) => outcome)).toEqual(outcomes);
    expect(result.arrived).toHaveLength(result.visible.wire.length);
  });
});
