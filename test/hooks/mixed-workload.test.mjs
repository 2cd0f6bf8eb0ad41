// All clients at once, in random scopes, on small pools, against a server that misbehaves at random.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { initialize, instrument, pending, silence, withClient } from '../../entries/index.ts';
import { until, useAgent, useServers } from '../support/agent.mjs';
import { clients } from '../support/clients.mjs';
import { serve } from '../support/serve.mjs';

const servers = useServers();
const agent = useAgent();

const job = fc.record({
  client: fc.constantFrom(...clients.filter((client) => !(client.http2 && client.hangsOnStreamErrors))),
  scopes: fc.array(fc.constantFrom('silence', 'withClient', 'withClient', 'instrument', 'instrument'), {
    maxLength: 3,
  }),
  route: fc.constantFrom('/ok', '/ok', '/slow/1', '/slow/15', '/redirect', '/status/500', '/reset', '/cut'),
});

/** What the design promises for a request inside these scopes, outermost first. */
function expectedClient({ client, scopes }, id) {
  if (scopes.includes('silence')) return undefined;
  const named = scopes.lastIndexOf('withClient');
  const grouped = scopes.indexOf('instrument');
  if (named !== -1) return `${id}-${named}`;
  return grouped === -1 ? client.hook : `${id}-${grouped}`;
}

// It is there to catch races, so it has no second try in CI.
test.each([1, 2, 3])('accounts for every request under its own scope (seed %i)', { retry: 0 }, async (seed) => {
  const jobs = fc.sample(job, { seed, numRuns: 400 });
  const instances = new Map(clients.map((client) => [client, client.connect({ connections: 2 })]));

  // Each job is done by a server, for a request of its own.
  initialize({ parents: true });
  const work = jobs.map(({ client, scopes, route }, id) => () => {
    const path = route === '/redirect' ? `/redirect/1?to=/ok%3Fid=${id}&id=${id}` : `${route}?id=${id}`;
    const send = () =>
      instances
        .get(client)
        .request(servers[client.protocol] + path)
        .catch(() => {});
    const wrappers = { silence: (_, fn) => silence(fn), withClient, instrument };
    return scopes.reduceRight((inner, scope, depth) => () => wrappers[scope](`${id}-${depth}`, inner), send)();
  });
  const origin = await serve((request, response) => work[request.headers['x-request-id']]().then(() => response.end()));
  const users = clients[0].connect({ connections: 100 });
  await silence(() => Promise.all(jobs.map((_, id) => users.request(origin, { headers: { 'x-request-id': id } }))));
  await until(() => expect(pending()).toEqual([]));

  const idOf = (url) => Number(/id=(\d+)$/.exec(url)[1]);
  const arrived = Array(jobs.length).fill(0);
  for (const { url } of servers.received) arrived[idOf(url)]++;
  const reported = jobs.map(() => []);
  for (const event of agent.events.filter(({ attempts }) => attempts.length > 0))
    reported[idOf(event.attempts[0].uri)].push(event);

  for (const [id, each] of jobs.entries()) {
    const name = expectedClient(each, id);
    const events = reported[id];
    const context = `${each.client.name} ${each.route} in [${each.scopes}]`;
    if (name === undefined) {
      expect(events, context).toEqual([]);
      continue;
    }
    for (const { parent } of events)
      if (!(each.client.http2 && each.client.losesScopeInQueue)) expect(parent.requestId, context).toBe(String(id));
    // got 11 gives an event for each hop.
    if (each.client.hook !== 'got' || each.client.retries) expect(events, context).toHaveLength(1);
    expect(new Set(events.map(({ client }) => client)), context).toEqual(new Set([name]));
    expect(
      events.flatMap(({ attempts }) => attempts),
      context,
    ).toHaveLength(arrived[id]);
  }
  await Promise.all([...instances.values()].map(({ close }) => close()));
});
