// Set-up for tests that run the agent, from its source, in their own process.
import { afterAll, afterEach, beforeAll, beforeEach, expect, vi } from 'vitest';
import { initialize, shutdown, subscribe } from '../../entries/index.ts';
import { startServers } from './server.mjs';

export function useServers() {
  const servers = {};
  beforeAll(async () => void Object.assign(servers, await startServers()));
  beforeEach(() => servers.reset());
  afterAll(() => servers.close());
  return servers;
}

export const until = (check) =>
  vi.waitFor(check, { timeout: Number(process.env.TEST_PATIENCE ?? 20_000), interval: 2 });

/** Each test starts with a fresh agent. It fails on any warning that it does not take with `warnings.splice`. */
export function useAgent() {
  const events = [];
  const warnings = [];
  const onWarning = (warning) => warning.name === 'HttpInstrumentationWarning' && warnings.push(warning.message);
  beforeEach(() => {
    events.length = warnings.length = 0;
    process.on('warning', onWarning);
    initialize();
    subscribe((event) => events.push(event));
  });
  afterEach(async () => {
    await shutdown();
    await new Promise(setImmediate);
    process.off('warning', onWarning);
    expect(warnings).toEqual([]);
  });

  /** Waits for `count` events, and a turn more so that one too many would show. */
  async function take(count) {
    await until(() => expect(events.length).toBeGreaterThanOrEqual(count));
    await new Promise(setImmediate);
    expect(events).toHaveLength(count);
    return events.splice(0);
  }
  return { events, warnings, take, one: async () => (await take(1))[0] };
}

/** Like `toMatchObject`, where a RegExp matches a string and `undefined` means absent. */
export function expectShape(actual, shape) {
  const compare = (value, wanted, path) => {
    const context = () => `${path} is ${JSON.stringify(value)} in ${JSON.stringify(actual)}`;
    if (wanted instanceof RegExp) expect(String(value ?? ''), context()).toMatch(wanted);
    else if (typeof wanted !== 'object' || wanted === null) expect(value, context()).toBe(wanted);
    else {
      expect(value, context()).toBeTypeOf('object');
      if (Array.isArray(wanted)) expect(value, context()).toHaveLength(wanted.length);
      for (const [key, part] of Object.entries(wanted)) compare(value[key], part, `${path}.${key}`);
    }
  };
  compare(actual, shape, 'value');
}
