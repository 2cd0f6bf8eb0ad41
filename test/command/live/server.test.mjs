// The guards of the live page's server, in this process so that a mutation tester can use them.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tell } from '../../../src/command/cli/printing.ts';
import { serveLive } from '../../../src/command/live/server.ts';

vi.mock('../../../src/command/cli/printing.ts', () => ({ tell: vi.fn() }));
vi.mock('../../../src/command/page/render.ts', async (original) => ({
  ...(await original()),
  readAssets: () => ({ script: '', style: '' }),
}));

async function serve() {
  const page = { note: 'private' };
  const log = { page: vi.fn(() => page), inFlight: () => ({ calls: [] }) };
  const stop = await serveLive(log);
  onTestFinished(stop);
  const { hostname, port, searchParams } = new URL(/http:\S+/.exec(tell.mock.lastCall[0])[0]);
  const open = async (path, { method = 'GET', ...headers } = {}) =>
    (await once(http.request({ host: hostname, port, path, method, headers, agent: false }).end(), 'response'))[0];
  async function ask(path, options) {
    const response = await open(path, options);
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }
  return { log, stop, port, token: searchParams.get('token'), ask, open };
}

const ROUTES = [
  ['GET', '/'],
  ['GET', '/updates'],
];
const flip = (token, at) => token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1);

test.each([
  ['no token', () => ['']],
  ['a token whose first character is wrong', ({ token }) => [`?token=${flip(token, 0)}`]],
  ['a token whose last character is wrong', ({ token }) => [`?token=${flip(token, token.length - 1)}`]],
  ['the start of the token', ({ token }) => [`?token=${token.slice(0, -1)}`]],
  ['the token and more', ({ token }) => [`?token=${token}A`]],
  ['as many characters in more bytes', ({ token }) => [`?token=${token.slice(0, -1)}%C3%A9`]],
  ['another host', ({ token, port }) => [`?token=${token}`, { host: `other.test:${port}` }]],
  ['a host that starts like its own', ({ token, port }) => [`?token=${token}`, { host: `localhost:${port}0` }]],
  ['its host without the port', ({ token }) => [`?token=${token}`, { host: '127.0.0.1' }]],
  [
    'another host that is also the origin',
    ({ token }) => [`?token=${token}`, { host: 'a.test', origin: 'http://a.test' }],
  ],
  ['another origin', ({ token }) => [`?token=${token}`, { origin: 'http://other.test' }]],
  ['an origin on another port', ({ token, port }) => [`?token=${token}`, { origin: `http://127.0.0.1:${port}0` }]],
  ['the origin of a sandbox', ({ token }) => [`?token=${token}`, { origin: 'null' }]],
])('refuses %s', async (_, requestFor) => {
  const server = await serve();
  const [query, headers] = requestFor(server);
  for (const [method, path] of ROUTES) {
    expect(await server.ask(path + query, { method, ...headers })).toMatchObject({
      status: 403,
      headers: { 'content-type': 'text/plain; charset=utf-8' },
      body: 'Open the whole address that the command printed.\n',
    });
  }
  expect(server.log.page).not.toHaveBeenCalled();
});

test('refuses a target that is no URL', async () => {
  const { ask, token } = await serve();
  expect((await ask(`//[?token=${token}`)).status).toBe(403);
});

test.each(['127.0.0.1', 'localhost'])('answers for and from %s', async (name) => {
  const { ask, open, stop, log, token, port } = await serve();
  const own = { host: `${name}:${port}`, origin: `http://${name}:${port}` };
  const page = await ask(`/?token=${token}`, { host: own.host });
  expect(page).toMatchObject({ status: 200, body: expect.stringContaining('private') });
  expect(page.headers).toMatchObject({
    'content-type': 'text/html; charset=utf-8',
    'cache-control': 'no-store',
    'referrer-policy': 'same-origin',
    'x-content-type-options': 'nosniff',
    'x-frame-options': 'DENY',
    'cross-origin-resource-policy': 'same-origin',
  });
  for (const [method, path] of [
    ['GET', '/other'],
    ['POST', '/updates'],
  ])
    expect(await ask(`${path}?token=${token}`, { method, ...own })).toMatchObject({
      status: 404,
      body: 'Not found.\n',
    });

  const updates = await open(`/updates?token=${token}&part=mine`, own);
  expect(updates.headers['content-type']).toBe('text/event-stream; charset=utf-8');
  expect(log.page.mock.calls.slice(0, 2)).toEqual([[''], ['mine']]);
  const [events] = await Promise.all([text(updates), stop()]);
  expect(events.match(/(?<=^data: ).*/gm).map((json) => JSON.parse(json))).toEqual([
    { inFlight: { calls: [] }, page: { note: 'private' } },
    { inFlight: { calls: [] }, hasEnded: true },
  ]);
});

test('listens on loopback alone, with limits, and with a long token of its own', async () => {
  const listen = vi.spyOn(http.Server.prototype, 'listen');
  onTestFinished(() => listen.mockRestore());
  const [first, second] = [await serve(), await serve()];
  const [server] = listen.mock.contexts;
  expect([server.address().address, server.maxConnections, server.timeout]).toEqual(['127.0.0.1', 16, 10_000]);
  expect(first.token).toMatch(/^[\w-]{32}$/);
  expect((await second.ask(`/?token=${first.token}`)).status).toBe(403);
  await first.stop();
  expect(server.listening).toBe(false);
});

test('a fault in the page is an answer, and the server goes on', async () => {
  const { ask, open, log, token } = await serve();
  const fail = () => {
    throw new Error('broken');
  };
  log.page.mockImplementationOnce(fail).mockImplementationOnce(fail);
  expect(await ask(`/?token=${token}`)).toMatchObject({
    status: 500,
    headers: { 'content-type': 'text/plain; charset=utf-8' },
    body: 'broken',
  });
  await expect(open(`/updates?token=${token}`)).rejects.toThrow('socket hang up');
  expect((await ask(`/?token=${token}`)).status).toBe(200);
});
