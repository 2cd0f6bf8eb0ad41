// Runs a program with and without the agent. Only the agent's own log may differ.
import { expect } from 'vitest';
import { JSON_LOG, node, PRELOAD } from './child.mjs';
import { startServers } from './server.mjs';

/** Each run has its own servers, so their ports are the one thing that is masked. */
async function observe(argumentsFor, flags) {
  const servers = await startServers();
  try {
    const env = {
      ...JSON_LOG,
      HTTP_INSTRUMENTATION_PARENTS: 'on',
      ORIGIN: servers.http,
      H2: servers.h2c,
      REFUSED: servers.origins.refused,
    };
    const { code, stdout, stderr, events } = await node([...flags, ...argumentsFor(servers)], { env });
    const mask = (value) => JSON.stringify(value).replace(/127\.0\.0\.1:\d+/g, 'HOST');
    const crash = /^\w*Error.*$/m.exec(stderr)?.[0];
    const wire = servers.received.map(({ method, url, raw, body }) => mask({ method, url, raw, body }));
    return { visible: { code, stdout: mask(stdout), crash: mask(crash ?? ''), wire }, events, stdout };
  } finally {
    await servers.close();
  }
}

export async function compare(argumentsFor) {
  const [bare, watched] = await Promise.all([observe(argumentsFor, []), observe(argumentsFor, PRELOAD)]);
  expect(watched.visible).toEqual(bare.visible);
  const arrived = watched.events
    .flatMap(({ attempts }) => attempts)
    .filter(({ error }) => error?.code !== 'ECONNREFUSED');
  return { ...watched, arrived };
}
