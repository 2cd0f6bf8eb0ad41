// The shop's client for its vendors.
import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { agent } from './vendors.mjs';

export async function api(method, url, body) {
  const request = http.request(url, { method, agent }).end(body && JSON.stringify(body));
  const [response] = await once(request, 'response');
  const answer = await json(response);
  if (response.statusCode >= 400) throw new Error(`${url} answered ${response.statusCode}`);
  return answer;
}
