// What every client must get right. `run` gives what the app got; `event` is what its one event must hold.
import { setTimeout as sleep } from 'node:timers/promises';
import { cancelBody, readBody } from './clients.mjs';
import { arrival } from './server.mjs';

const TIMEOUT = 400;
/** Over HTTP/2, undici 5 and got 11 hang or throw when a stream ends early, with or without the agent. */
const survivesStreamErrors = (client) => !(client.http2 && client.hangsOnStreamErrors);
const completed = (status, more) => ({ outcome: 'completed', status, count: 1, error: undefined, ...more });

const scenarios = [
  {
    name: 'reports a GET with its query redacted',
    run: ({ request, origin }) => request(`${origin}/users/42?page=2&access_token=s3cr3t`),
    event: ({ origin, client }) =>
      completed(200, {
        method: 'GET',
        url: `${origin}/users/42`,
        uri: `${origin}/users/42?page=2&access_token=REDACTED`,
        route: '/users/:id',
        service: '127.0.0.1',
        attempts: [{ outcome: 'completed', status: 200, httpVersion: client.http2 ? '2' : '1.1' }],
      }),
  },
  {
    name: 'reports a POST, and the body arrives',
    run: ({ request, origin }) => request(`${origin}/echo`, { method: 'POST', body: 'héllo' }),
    event: () => completed(200, { method: 'POST' }),
  },
  {
    name: 'reports a HEAD',
    run: ({ request, origin }) => request(`${origin}/ok`, { method: 'HEAD' }),
    event: () => completed(200, { method: 'HEAD' }),
  },
  {
    name: "keeps the client's name under a custom User-Agent and Accept",
    run: ({ request, origin }) => request(`${origin}/ok`, { headers: { 'user-agent': 'shop/1', accept: 'text/csv' } }),
    event: () => completed(200),
  },
  {
    name: 'counts a 404 as completed',
    run: ({ request, origin }) => request(`${origin}/status/404`),
    event: () => completed(404),
  },
  {
    name: 'counts a 503 as completed',
    run: ({ request, origin }) => request(`${origin}/status/503`),
    event: () => completed(503),
  },
  {
    name: 'keeps a path with a double slash as it was sent',
    run: ({ request, origin }) => request(`${origin}//a%20b/c`),
    event: ({ origin }) => completed(200, { url: `${origin}//a%20b/c` }),
  },
  {
    name: 'loses no byte of a body that is read late',
    async run({ open, origin }) {
      const { body } = await open(`${origin}/bytes/300000`);
      await sleep(50);
      return (await readBody(body)).length;
    },
    event: () => completed(200, { attempts: [{ responseBodySize: 300_000 }] }),
  },
  {
    name: 'reports a compressed response',
    run: ({ request, origin }) => request(`${origin}/gzip`),
    event: () => completed(200),
  },
  {
    name: 'ends at a redirect that is not followed',
    run: ({ request, origin }) => request(`${origin}/redirect/1`, { follow: false }),
    event: () => completed(302),
  },
  {
    name: 'groups redirects into one call',
    when: (client) => client.redirects,
    run: ({ request, origin }) => request(`${origin}/redirect/2?token=s3cr3t`),
    event: ({ origin }) =>
      completed(200, {
        count: 3,
        uri: `${origin}/redirect/2?token=REDACTED`,
        attempts: [
          { status: 302, outcome: 'completed', reason: undefined },
          { status: 302, outcome: 'completed', reason: 'redirect', url: `${origin}/redirect/1` },
          { status: 200, outcome: 'completed', reason: 'redirect', url: `${origin}/ok` },
        ],
      }),
  },
  {
    name: 'follows a redirect to another origin, as a GET after a 303',
    when: (client) => client.redirects && client.protocol === 'http',
    run: ({ request, origin, origins }) =>
      request(`${origin}/redirect/1?status=303&to=${origins.https}/a%2520b`, { method: 'POST', body: 'x' }),
    event: ({ origins }) =>
      completed(200, { count: 2, method: 'POST', attempts: [{}, { method: 'GET', url: `${origins.https}/a%20b` }] }),
  },
  {
    name: 'fails a redirect loop once',
    when: (client) => client.redirects,
    run: ({ request, origin }) => request(`${origin}/loop`),
    event: () => ({ outcome: 'failed', status: 302, error: { message: /redirect/i } }),
  },
  {
    name: 'groups a retry after a 503',
    when: (client) => client.retries,
    run: ({ request, origin }) => request(`${origin}/flaky/503`, { retries: 2 }),
    event: () => completed(200, { count: 2, attempts: [{ status: 503 }, { status: 200, reason: 'retry' }] }),
  },
  {
    name: 'groups a retry after a reset',
    when: (client) => client.retries && !client.http2,
    run: ({ request, origin }) => request(`${origin}/flaky/reset`, { retries: 2 }),
    event: () => completed(200, { count: 2, attempts: [{ outcome: 'failed' }, { reason: 'retry' }] }),
  },
  {
    name: 'reports the last status when retries run out',
    when: (client) => client.retries,
    run: ({ request, origin }) => request(`${origin}/status/503`, { retries: 2 }),
    event: () => completed(503, { count: 3 }),
  },
  {
    name: 'reports an abort before the headers',
    async run({ request, origin, origins }) {
      const controller = new AbortController();
      arrival(origins.control, '/hang/abort').then(() => controller.abort());
      return request(`${origin}/hang/abort`, { signal: controller.signal });
    },
    event: ({ origin }) => ({ outcome: 'aborted', count: 1, status: undefined, url: `${origin}/hang/abort` }),
  },
  {
    name: 'keeps the status when the body is cancelled',
    when: survivesStreamErrors,
    async run({ open, origin }) {
      const { status, body } = await open(`${origin}/drip`);
      await cancelBody(body);
      return status;
    },
    event: () => ({ outcome: 'aborted', status: 200, count: 1 }),
  },
  {
    name: 'counts a timeout as a failure',
    run: ({ request, origin }) => request(`${origin}/hang`, { timeout: TIMEOUT }),
    event: () => ({ outcome: 'failed', status: undefined, count: 1, error: { message: /time/i } }),
  },
  {
    name: 'keeps the status when the body is cut',
    when: survivesStreamErrors,
    run: ({ request, origin }) => request(`${origin}/cut`),
    event: () => ({ outcome: 'failed', status: 200, count: 1, error: { code: /\w/, message: /\w/ } }),
  },
  {
    name: 'fails on a reset before the headers',
    when: survivesStreamErrors,
    run: ({ request, origin }) => request(`${origin}/reset`),
    event: () => ({ outcome: 'failed', status: undefined, count: 1, error: { code: /\w/, message: /\w/ } }),
  },
  {
    name: 'keeps the status through a GOAWAY',
    when: (client) => client.http2 && survivesStreamErrors(client),
    run: ({ request, origin }) => request(`${origin}/goaway`),
    event: () => ({ outcome: 'failed', status: 200, count: 1 }),
  },
  {
    name: 'names the root cause of a refused connection',
    when: (client) => !(client.http2 && client.hidesFirstDial),
    neverArrives: true,
    run: ({ request, origin, origins }) =>
      request(`${origins.refused.replace('http:', new URL(origin).protocol)}/pay?key=s3cr3t`),
    event: () => ({
      outcome: 'failed',
      method: 'GET',
      uri: /\/pay\?key=REDACTED$/,
      error: { code: 'ECONNREFUSED', message: /ECONNREFUSED 127/ },
    }),
  },
];

export const scenariosFor = (client) => scenarios.filter(({ when }) => !when || when(client));

/** Runs a scenario on a fresh instance of the client. A failure is a result like any other. */
export async function play(scenario, client, origins, beforeClose) {
  const instance = client.connect();
  const result = await scenario
    .run({ ...instance, origins, origin: origins[client.protocol] })
    .catch((error) => ({ error: { name: error.name, code: error.code, message: error.message } }));
  await beforeClose?.();
  await instance.close();
  return result;
}
