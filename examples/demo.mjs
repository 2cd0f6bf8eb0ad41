// An ordinary app that knows nothing of the agent. Run it with `npm run demo`.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import axios from 'axios';
import got from 'got';
import { request } from 'undici';
import { startServer } from './local-server.mjs';

const { api, h2, close } = await startServer();

const [response] = await once(http.get(`${api}/users/42?access_token=s3cr3t`), 'response');
await text(response);

const session = http2.connect(h2);
await text(session.request({ ':path': '/prices?currency=EUR' }));
session.close();

await (await request(`${api}/orders`, { method: 'POST', body: '{}' })).body.text();
await (await fetch(`${api}/me`)).text();
await axios.get(`${api.replace('//', '//admin:hunter2@')}/users/missing`).catch(() => {});
await got(`${api}/inventory`, { retry: { backoffLimit: 50, noise: 0 } });

close();
await axios.get(`${h2}/health`).catch(() => {});
