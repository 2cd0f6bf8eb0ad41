import http from 'node:http';
import { onTestFinished } from 'vitest';
import { listen } from './server.mjs';

/** The origin of a server, or of a handler's, that lasts for this test. */
export async function serve(server = (_, response) => response.end('ok')) {
  const { port, close } = await listen(typeof server === 'function' ? http.createServer(server) : server);
  onTestFinished(close);
  return `http://127.0.0.1:${port}`;
}
