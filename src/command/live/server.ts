// Serves the live page from the command's own process. Any web page in the user's browser can send
// requests to loopback, so each must have the token, and must be for and from this very address.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { readAssets, tell } from '../cli/outputs';
import type { PageData } from '../page/data';
import { renderPage } from '../page/render';
import type { LiveWindow } from './window';

const HEADERS = {
  'cache-control': 'no-store',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cross-origin-resource-policy': 'same-origin',
};
/** With these two, browsers that stop reading cannot make the command hold more than a few answers. */
const MAX_CONNECTIONS = 16;
const STALL_MS = 10_000;

/** Prints the page's address. Returns the function that stops serving. */
export async function serveLive(window: LiveWindow): Promise<() => void> {
  const token = randomBytes(24).toString('base64url');
  const assets = readAssets();

  function answer(request: IncomingMessage): readonly [status: number, type: string, body: string] {
    const { host, origin } = request.headers;
    const isOwn =
      [`127.0.0.1:${port}`, `localhost:${port}`].includes(host ?? '') &&
      (origin === undefined || origin === `http://${host}`);
    const url = URL.parse(request.url ?? '', 'http://localhost');
    const given = Buffer.from(url?.searchParams.get('token') ?? '');
    if (!isOwn || given.length !== token.length || !timingSafeEqual(given, Buffer.from(token))) {
      return [403, 'text/plain', 'Open the whole address that the command printed.\n'];
    }
    switch (`${request.method} ${url?.pathname}`) {
      case 'GET /':
        return [200, 'text/html', renderPage(window.update(-1).page as PageData, assets)];
      case 'GET /update':
        return [200, 'application/json', JSON.stringify(window.update(Number(url?.searchParams.get('version') ?? -1)))];
      case 'POST /clear':
        window.clear();
        return [200, 'text/plain', ''];
      default:
        return [404, 'text/plain', 'Not found.\n'];
    }
  }

  function handle(request: IncomingMessage, response: ServerResponse): void {
    try {
      const [status, type, body] = answer(request);
      response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
    } catch (error) {
      // A fault in the page must not end the user's command.
      response.writeHead(500, { ...HEADERS, 'content-type': 'text/plain' }).end((error as Error).message);
    }
  }

  const server = createServer(handle).setTimeout(STALL_MS);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  tell(`the live page is at http://127.0.0.1:${port}/?token=${token}`);
  return () => server.close().closeAllConnections();
}
