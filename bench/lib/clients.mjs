// For each client, a function that makes one keep-alive GET and reads its body.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const drain = (stream, resolve, reject) => stream.on('end', resolve).on('error', reject).resume();
const keepAlive = () => new (require('node:http').Agent)({ keepAlive: true, maxFreeSockets: 10_000 });

export const CLIENTS = {
  'node:http'({ http: origin }) {
    const http = require('node:http');
    const agent = keepAlive();
    return (path, headers) =>
      new Promise((resolve, reject) => {
        http.get(origin + path, { agent, headers }, (response) => drain(response, resolve, reject)).on('error', reject);
      });
  },
  'node:http2'({ h2c }) {
    const session = require('node:http2').connect(h2c, { maxSessionMemory: 1000 });
    return (path, headers) =>
      new Promise((resolve, reject) => drain(session.request({ ':path': path, ...headers }), resolve, reject));
  },
  undici({ http: origin }) {
    const { Agent, request } = require('undici');
    const dispatcher = new Agent();
    return async (path, headers) => (await request(origin + path, { dispatcher, headers })).body.text();
  },
  fetch({ http: origin }) {
    return async (path, headers) => (await fetch(origin + path, { headers })).text();
  },
  axios({ http: origin }) {
    const axios = require('axios').create({ httpAgent: keepAlive(), proxy: false });
    return (path, headers) => axios.get(origin + path, { headers });
  },
  got({ http: origin }) {
    const agent = { http: keepAlive() };
    const got = require('got').default;
    return (path, headers = {}) => got(origin + path, { agent, headers });
  },
};

/** Every URL differs, with an id in its path and a token in its query. */
export function pathFor(index) {
  return `/v1/users/${100_000 + index}/orders?page=${index % 7}&access_token=t${(index * 2_654_435_761).toString(36)}`;
}

export function* gigabyte() {
  const chunk = Buffer.alloc(2 ** 16);
  for (let sent = 0; sent < 2 ** 30; sent += chunk.length) yield chunk;
}
