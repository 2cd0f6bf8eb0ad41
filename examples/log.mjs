// The same call as a readable line, as a JSON line and through pino.
import { initialize, logSubscriber, subscribe } from 'http-instrumentation';
import pino from 'pino';
import { startServer } from './local-server.mjs';

initialize({ hosts: [{ match: '127.0.0.1', service: 'shop' }] });
subscribe(logSubscriber({ stream: process.stdout }));
subscribe(logSubscriber({ stream: process.stdout, format: 'json' }));
subscribe(logSubscriber({ logger: pino() }));

const { api } = await startServer();
await fetch(`${api}/users/42?access_token=s3cr3t`);
