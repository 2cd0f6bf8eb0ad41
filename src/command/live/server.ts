// Serves the live page from the command's own process. Any web page in the user's browser can send
// requests to loopback, so each must have the token, and must be for and from this very address.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { tell } from '../cli/printing';
import { readAssets, renderPage } from '../page/render';
import { Feed } from './feed';
import { type LiveLog, WHOLE_RUN } from './live-log';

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
/** How long the command's end waits for the tabs to take the last news. */
const LAST_NEWS_MS = 2000;

/** Prints the page's address. Returns the function that sends the last news and stops serving. */
export async function serveLive(log: LiveLog): Promise<() => Promise<void>> {
  const token = randomBytes(24).toString('base64url');
  const assets = readAssets();
  const feeds = new Set<Feed>();

  function isAllowed({ headers: { host, origin } }: IncomingMessage, url: URL): boolean {
    const isOwn =
      [`127.0.0.1:${port}`, `localhost:${port}`].includes(host ?? '') &&
      (origin === undefined || origin === `http://${host}`);
    const given = Buffer.from(url.searchParams.get('token') ?? '');
    return isOwn && given.length === token.length && timingSafeEqual(given, Buffer.from(token));
  }

  function handle(request: IncomingMessage, response: ServerResponse): void {
    const head = (status: number, type: string): ServerResponse =>
      response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` });
    const url = URL.parse(request.url ?? '', 'http://localhost');
    const route = `${request.method} ${url?.pathname}`;
    if (!url || !isAllowed(request, url)) {
      head(403, 'text/plain').end('Open the whole address that the command printed.\n');
    } else if (route === 'GET /updates') {
      const feed = new Feed(log, url.searchParams.get('part') ?? WHOLE_RUN, head(200, 'text/event-stream'));
      feeds.add(feed);
      response.on('close', () => feeds.delete(feed));
    } else if (route === 'GET /') {
      try {
        const page = renderPage({ live: log.page(WHOLE_RUN) }, assets);
        head(200, 'text/html').end(page);
      } catch (error) {
        // A fault in the page must not end the user's command.
        head(500, 'text/plain').end((error as Error).message);
      }
    } else head(404, 'text/plain').end('Not found.\n');
  }

  const server = createServer(handle).setTimeout(STALL_MS);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  tell(`the live page is at http://127.0.0.1:${port}/?token=${token}`);
  return async () => {
    const sent = Promise.all([...feeds].map((feed) => feed.end()));
    await Promise.race([sent, sleep(LAST_NEWS_MS, undefined, { ref: false })]);
    server.close().closeAllConnections();
  };
}
