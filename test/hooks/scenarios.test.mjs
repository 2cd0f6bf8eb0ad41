import { describe, expect, test } from 'vitest';
import { pending } from '../../entries/index.ts';
import { expectShape, useAgent, useServers } from '../support/agent.mjs';
import { clients } from '../support/clients.mjs';
import { play, scenariosFor } from '../support/scenarios.mjs';

const servers = useServers();
const agent = useAgent();

describe.each(clients.map((client) => [client.name, client]))('%s', (_, client) => {
  test.each(scenariosFor(client).map((scenario) => [scenario.name, scenario]))('%s', async (_, scenario) => {
    const { origins } = servers;
    let event;
    await play(scenario, client, origins, async () => {
      event = await agent.one();
    });

    expectShape(event, {
      client: client.hook,
      ...scenario.event({ client, origins, origin: origins[client.protocol] }),
    });
    if (!scenario.neverArrives) expect(event.count).toBe(servers.received.length);
    expect(event.attempts).toHaveLength(event.count);
    expect(JSON.stringify(event)).not.toContain('s3cr3t');
    expect(JSON.parse(JSON.stringify(event))).toStrictEqual(event);
    expect(pending()).toEqual([]);
    expect(agent.events).toEqual([]);
  });
});
