// Each earlier release, built from the history, in one process with today's package.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { JSON_LOG, node, ROOT } from '../support/child.mjs';
import { buildReleased } from '../support/released.mjs';

const servers = useServers();
const releases = ['0.1.0', '0.2.0', '0.3.0'].map((version) => [version, mkdtempSync(join(tmpdir(), 'released-'))]);
beforeAll(() => {
  const env = { ...process.env, ...JSON.parse(process.env.TEST_NETWORK) };
  for (const [version, home] of releases) buildReleased(version, home, env);
}, 600_000);
afterAll(() => {
  for (const [, home] of releases) rmSync(home, { recursive: true });
}, 300_000);

describe.each(
  releases.flatMap(([version, home]) => [
    [`${version} first`, home, ROOT],
    [`today's first, and then ${version}`, ROOT, home],
  ]),
)('%s', (_, first, second) => {
  const entry = (home, name) => JSON.stringify(join(home, `dist/${name}.js`));
  const app = () => `
    const [a, b] = [require(${entry(first, 'index')}), require(${entry(second, 'index')})];
    const get = async (path) => (await fetch('${servers.http}' + path)).text();
    (async () => {
      a.initialize(); b.initialize();
      const heard = [[], []];
      [a, b].forEach((copy, index) => copy.subscribe(({ client, route }) => heard[index].push(client + route)));
      await get('/plain'); await a.silence(() => get('/no')); await b.silence(() => get('/no'));
      await a.withClient('a', () => b.instrument('b', () => get('/both')));
      const { events } = await require(${entry(second, 'testing')}).captureRequests(() => get('/captured'));
      const job = await (a.withParent ?? b.withParent ?? ((_, fn) => fn()))('job', () => get('/job'));
      console.log(JSON.stringify([heard, events.length, job]));
    })();`;

  test('each hears every call once, and the scopes of either hold', async () => {
    const flags = [first, second].flatMap((home) => ['-r', join(home, 'dist/register.js')]);
    const { stdout, events } = await node([...flags, '-e', app()], { env: JSON_LOG });
    const heard = ['fetch/plain', 'a/both', 'fetch/captured', 'fetch/job'];
    expect(JSON.parse(stdout)).toEqual([[heard, heard], 1, 'ok']);
    expect(events).toHaveLength(4);
  });

  test("the second one's log gets whole events from the first one's agent", async () => {
    const source = `
      require(${entry(first, 'index')}).initialize();
      const { logSubscriber, subscribe } = require(${entry(second, 'index')});
      subscribe(logSubscriber({ format: 'json' }));
      fetch('${servers.http}/users/42?token=abc').then((response) => response.text());`;
    const { events } = await node(['-e', source]);
    expect(events).toMatchObject([{ uri: `${servers.http}/users/42?token=REDACTED`, route: '/users/:id' }]);
  });

  test("the first one's command reports an app that uses both", async () => {
    const { stderr } = await node([join(first, 'dist/cli.js'), 'run', '--json', '--', process.execPath, '-e', app()]);
    expect(JSON.parse(stderr.slice(stderr.indexOf('{\n')))).toMatchObject({ calls: 4, failures: 0 });
  });

  test("the first one's command reads the other's log", async () => {
    const { stderr } = await node(['-r', join(second, 'dist/register.js'), '-e', `fetch('${servers.http}')`], {
      env: JSON_LOG,
    });
    const { stdout } = await node([join(first, 'dist/cli.js'), 'report', '--json'], { input: stderr });
    expect(JSON.parse(stdout).calls).toBe(1);
  });
});

test.each(releases)('%s refuses a sampled log, whose totals it would miss', async (_, home) => {
  const { stderr: input } = await node(['-r', join(ROOT, 'dist/register.js'), '-e', `fetch('${servers.http}')`], {
    env: { ...JSON_LOG, HTTP_INSTRUMENTATION_LOG_SAMPLE: '0.01' },
  });
  const { code, stdout, stderr } = await node([join(home, 'dist/cli.js'), 'report'], { input });
  expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/version 2/)]);
});
