// The guards of the live page's server, in this process so that a mutation tester can use them.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tell } from '../../../src/command/cli/outputs.ts';
import { serveLive } from '../../../src/command/live/server.ts';

vi.mock('../../../src/command/cli/outputs.ts', () => ({
  tell: vi.fn(),
  readAssets: () => ({ script: '', style: '' }),
}));

async function serve() {
  const window = { update: vi.fn((version) => ({ version, page: { live: {}, note: 'private' } })), clear: vi.fn() };
  const stop = await serveLive(window);
  onTestFinished(stop);
  const { hostname, port, searchParams } = new URL(/http:\S+/.exec(tell.mock.lastCall[0])[0]);
  async function ask(path, { method = 'GET', agent = false, ...headers } = {}) {
    const [response] = await once(
      http.request({ host: hostname, port, path, method, headers, agent }).end(),
      'response',
    );
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }
  return { window, stop, hostname, port, token: searchParams.get('token'), ask };
}

const ROUTES = [
  ['GET', '/'],
  ['GET', '/update'],
  ['POST', '/clear'],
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
  expect([server.window.update.mock.calls, server.window.clear.mock.calls]).toEqual([[], []]);
});

test('refuses a target that is no URL', async () => {
  const { ask, token } = await serve();
  expect((await ask(`//[?token=${token}`)).status).toBe(403);
});

test.each(['127.0.0.1', 'localhost'])('answers for and from %s', async (name) => {
  const { ask, window, token, port } = await serve();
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
  const update = await ask(`/update?token=${token}&version=7`, own);
  expect([update.headers['content-type'], JSON.parse(update.body).version]).toEqual([
    'application/json; charset=utf-8',
    7,
  ]);
  await ask(`/update?token=${token}`, own);
  expect(window.update.mock.calls).toEqual([[-1], [7], [-1]]);

  // A link or an image can only make a GET.
  expect(await ask(`/clear?token=${token}`, own)).toMatchObject({ status: 404, body: 'Not found.\n' });
  expect(window.clear).not.toHaveBeenCalled();
  expect(await ask(`/clear?token=${token}`, { method: 'POST', ...own })).toMatchObject({ status: 200, body: '' });
  expect(window.clear).toHaveBeenCalledOnce();
});

test('listens on loopback alone, with limits, and with a long token of its own', async () => {
  const listen = vi.spyOn(http.Server.prototype, 'listen');
  onTestFinished(() => listen.mockRestore());
  const [first, second] = [await serve(), await serve()];
  const [server] = listen.mock.contexts;
  expect([server.address().address, server.maxConnections, server.timeout]).toEqual(['127.0.0.1', 16, 10_000]);
  expect(first.token).toMatch(/^[\w-]{32}$/);
  expect((await second.ask(`/?token=${first.token}`)).status).toBe(403);
  first.stop();
  expect(server.listening).toBe(false);
});

test('a fault in the page is an answer, and the server goes on', async () => {
  const { ask, window, token } = await serve();
  window.update.mockImplementationOnce(() => {
    throw new Error('broken');
  });
  expect(await ask(`/?token=${token}`)).toMatchObject({
    status: 500,
    headers: { 'content-type': 'text/plain' },
    body: 'broken',
  });
  expect((await ask(`/?token=${token}`)).status).toBe(200);
});
