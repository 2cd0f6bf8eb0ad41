import { describe, expect, test } from 'vitest';
import { clients } from '../support/clients.mjs';
import { compare } from '../support/differential.mjs';
import { scenariosFor } from '../support/scenarios.mjs';

describe.concurrent('every scenario looks the same with and without the agent', () => {
  test.for(clients)('$name', async (client) => {
    const { visible, events, arrived } = await compare(({ origins }) => [
      'test/fixtures/play-scenarios.mjs',
      client.name,
      JSON.stringify(origins),
    ]);
    expect(visible.code).toBe(0);
    expect(events).toHaveLength(scenariosFor(client).length);
    expect(arrived).toHaveLength(visible.wire.length);
  });
});
