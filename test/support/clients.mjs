// One driver for each way to make a request. `open` gives the status and the body as an async iterable.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { axios, axiosMajor, got, gotMajor, undici, undiciMajor } from './libraries.mjs';

function nodeHttp(protocol, connections) {
  const module = protocol === 'http' ? http : https;
  const agent = new module.Agent({ keepAlive: true, maxSockets: connections });
  return {
    async open(url, { method, headers, body, signal, timeout }) {
      const request = module.request(url, { agent, method, headers, signal, timeout });
      request.on('timeout', () => request.destroy()).on('error', () => {});
      const [response] = await once(request.end(body), 'response');
      return { status: response.statusCode, body: response };
    },
    close: () => agent.destroy(),
  };
}

function nodeHttp2() {
  const sessions = new Map();
  return {
    async open(url, { method = 'GET', headers, body, signal, timeout }) {
      const { origin, pathname, search } = new URL(url);
      if (sessions.get(origin)?.destroyed !== false) {
        sessions.set(
          origin,
          http2.connect(origin).on('error', () => {}),
        );
      }
      const stream = sessions
        .get(origin)
        .request({ ...headers, ':method': method, ':path': pathname + search }, { signal });
      if (timeout) stream.setTimeout(timeout, () => stream.close(http2.constants.NGHTTP2_CANCEL));
      if (!stream.writableEnded) stream.end(body);
      const response = await new Promise((resolve, reject) => {
        stream.on('response', resolve).on('error', reject);
        stream.on('close', () => reject(new Error('closed')));
      });
      return { status: response[':status'], body: stream };
    },
    close: () => Promise.all([...sessions.values()].map((session) => session.destroy())),
  };
}

function undiciRequest(protocol, connections) {
  const dispatcher = new undici.Agent({ connections, allowH2: protocol === 'h2' });
  return {
    async open(url, { method = 'GET', headers, body, signal, timeout }) {
      // undici's own timeouts tick once a second, and have their own test.
      const options = { method, headers, body, signal: timeout ? AbortSignal.timeout(timeout) : signal };
      const response = await undici.request(url, { dispatcher, ...options });
      return { status: response.statusCode, body: response.body.on('error', () => {}) };
    },
    close: () => dispatcher.destroy(),
  };
}

/** fetch cancels an unlocked body once its Response is collected, so each body keeps its Response. */
const responses = new WeakMap();

function globalFetch() {
  return {
    async open(url, { method, headers, body, signal, timeout, follow = true }) {
      const options = { method, headers, body, redirect: follow ? 'follow' : 'manual' };
      const response = await fetch(url, { ...options, signal: timeout ? AbortSignal.timeout(timeout) : signal });
      if (response.body) responses.set(response.body, response);
      return { status: response.status, body: response.body ?? [] };
    },
  };
}

function axiosRequest(config) {
  return (protocol, connections) => {
    const options = { keepAlive: true, maxSockets: connections };
    const agents = { httpAgent: new http.Agent(options), httpsAgent: new https.Agent(options) };
    return {
      async open(url, { method, headers, body, signal, timeout, follow = true, stream }) {
        const response = await axios({
          ...(protocol === 'h2' ? { httpVersion: 2, http2Options: { sessionTimeout: 50 } } : agents),
          ...config,
          ...(!follow && { maxRedirects: 0, fetchOptions: { redirect: 'manual' } }),
          ...{ url, method, headers, signal, timeout, data: body, responseType: stream ? 'stream' : 'arraybuffer' },
        }).catch((error) =>
          error.code?.startsWith('ERR_BAD_RE') && error.response?.status >= 300
            ? error.response
            : Promise.reject(error),
        );
        // The fetch adapter may let go of the Response, so its body is locked, unread, by an iterator.
        if (response.data instanceof ReadableStream) return { status: response.status, body: response.data.values() };
        return { status: response.status, body: stream ? response.data : [Buffer.from(response.data ?? '')] };
      },
      close: () => Promise.all(Object.values(agents).map((agent) => agent.destroy())),
    };
  };
}

function gotRequest(protocol, connections) {
  const options = { keepAlive: true, maxSockets: connections };
  const agent = { http: new http.Agent(options), https: new https.Agent(options) };
  return {
    async open(url, { method = 'GET', headers, body, signal, timeout, follow = true, retries = 0, stream }) {
      const settings = {
        ...(protocol === 'h2' ? { http2: true } : { agent }),
        ...{ method, headers: headers ?? {}, body, followRedirect: follow, timeout: { request: timeout } },
        ...(gotMajor > 11 && { signal }),
        retry: { limit: retries, calculateDelay: ({ computedValue }) => computedValue && 5 },
      };
      if (stream) {
        const request = got.stream(url, settings).on('error', () => {});
        const [response] = await once(request, 'response');
        return { status: response.statusCode, body: request };
      }
      const promise = got(url, settings);
      if (gotMajor === 11) signal?.addEventListener('abort', () => promise.cancel());
      const response = await promise.catch((error) =>
        error.name === 'HTTPError' ? error.response : Promise.reject(error),
      );
      return { status: response.statusCode, body: [response.rawBody] };
    },
    close: () => Promise.all(Object.values(agent).map((each) => each.destroy())),
  };
}

const GROUPS = gotMajor > 11;
const TABLE = [
  { hook: 'node:http', protocols: ['http', 'https'], make: nodeHttp },
  { hook: 'node:http2', protocols: ['h2c', 'h2'], make: nodeHttp2 },
  { hook: 'undici', protocols: ['http', 'https', 'h2'], make: undiciRequest, hangsOnStreamErrors: undiciMajor === 5 },
  { hook: 'fetch', protocols: ['http', 'https'], make: globalFetch, redirects: true },
  { hook: 'axios', protocols: ['http', 'https'], make: axiosRequest({}), redirects: true },
  axiosMajor > 0 && { hook: 'axios', protocols: ['h2'], make: axiosRequest({}) },
  axiosMajor > 0 && {
    hook: 'axios',
    label: 'axios (fetch adapter)',
    protocols: ['http'],
    make: axiosRequest({ adapter: 'fetch' }),
    redirects: true,
  },
  {
    hook: 'got',
    protocols: ['http', 'https', 'h2'],
    make: gotRequest,
    redirects: GROUPS,
    retries: GROUPS,
    hangsOnStreamErrors: gotMajor === 11,
    hidesFirstDial: gotMajor === 11,
    losesScopeInQueue: gotMajor === 11,
  },
];

/** Every client over every protocol that it speaks. `connect()` gives a fresh instance. */
export const clients = TABLE.filter(Boolean).flatMap(({ protocols, make, label, ...traits }) =>
  protocols.map((protocol) => ({
    ...traits,
    protocol,
    http2: protocol.startsWith('h2'),
    name: `${label ?? traits.hook} over ${protocol}`,
    connect({ connections } = {}) {
      const { open, close = () => {} } = make(protocol, connections);
      return {
        close,
        open: (url, options = {}) => open(url, { ...options, stream: true }),
        async request(url, options = {}) {
          const { status, body } = await open(url, options);
          return { status, body: await readBody(body) };
        },
      };
    },
  })),
);

/** One for each hook. */
export const sixClients = clients.filter(
  (client, index) => clients.findIndex(({ hook }) => hook === client.hook) === index,
);

export async function readBody(body) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

export function cancelBody(body) {
  if (body instanceof Readable) return void body.destroy();
  return body instanceof ReadableStream ? body.cancel() : body.return();
}

/** A `lookup` that sends every name to loopback, so that no test asks a real resolver. */
export function toLoopback(_, options, done) {
  setImmediate(() => (options.all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4)));
}
