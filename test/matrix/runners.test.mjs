import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectShape, useServers } from '../support/agent.mjs';
import { folder, JSON_LOG, node, ROOT } from '../support/child.mjs';
import { startCollector } from '../support/collector.mjs';
import { nodeMajor } from '../support/libraries.mjs';

const servers = useServers();
const tool = (path) => join(import.meta.dirname, 'node_modules', path);

function app(files) {
  const path = folder({ 'package.json': '{}', ...files });
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(ROOT, join(path, 'node_modules/http-instrumentation'));
  symlinkSync(join(ROOT, 'node_modules/axios'), join(path, 'node_modules/axios'));
  return path;
}

/** Four files that each start the agent and never shut it down. */
function testFiles() {
  const source = `
    const { captureRequests } = require('http-instrumentation/testing');
    const { subscribe } = require('http-instrumentation');
    test('each call is seen once', async () => {
      let heard = 0; const unsubscribe = subscribe(() => heard++);
      const { events } = await captureRequests(async () => {
        await (await fetch('${servers.http}')).text();
        await require('axios').get('${servers.http}');
        const session = require('node:http2').connect('${servers.h2c}');
        await new Promise((resolve) => session.request().resume().on('end', resolve));
        session.close();
      });
      unsubscribe();
      expect([heard, ...events.map(({ client }) => client)]).toEqual([3, 'fetch', 'axios', 'node:http2']);
      expect(require('node:diagnostics_channel').channel('undici:request:create')._subscribers).toHaveLength(1);
    });`;
  return Object.fromEntries([1, 2, 3, 4].map((index) => [`${index}.test.js`, source]));
}

const JEST = [tool('jest/bin/jest.js'), '--runInBand', '--no-watchman', '--transform={}'];
const VITEST = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals', '--no-isolate', '--maxWorkers=1'];

test.each([
  ['Jest', JEST, {}],
  [
    'Jest under the preload',
    JEST,
    { NODE_OPTIONS: '--require http-instrumentation/register', HTTP_INSTRUMENTATION_LOG: 'off' },
  ],
  ['Vitest in forks', VITEST, {}],
  ['Vitest in threads', [...VITEST, '--pool=threads'], {}],
])('%s: events arrive in every file, and hooks do not stack', async (_, args, env) => {
  const { code, stdout, stderr } = await node(args, { cwd: app(testFiles()), env: { NO_COLOR: '1', ...env } });
  expect(stdout + stderr).toMatch(/Tests:? +4 passed/);
  expect(code).toBe(0);
});

test('the preload alone sees the requests of Jest tests', async () => {
  const source = `test('a', async () => { await (await fetch('${servers.http}/redirect/1')).text(); await require('axios').get('${servers.http}'); });`;
  const env = { ...JSON_LOG, NODE_OPTIONS: '--require http-instrumentation/register' };
  const { events } = await node(JEST, { cwd: app({ 'a.test.js': source }), env });
  expectShape(events, [{ client: 'fetch', count: 2 }, { client: 'axios' }]);
});

test.each(['app.ts', 'app.mts'])('tsx runs %s with the same events', async (name) => {
  const source = `import axios from 'axios'; import { withClient } from 'http-instrumentation';
    const url: string = '${servers.http}/redirect/1'; axios.get(url).then(() => withClient('named', () => fetch(url)));`;
  const args = [tool('tsx/dist/cli.mjs'), '--import', 'http-instrumentation/register', name];
  const { events } = await node(args, { cwd: app({ [name]: source }), env: JSON_LOG });
  expectShape(events, [
    { client: 'axios', count: 2 },
    { client: 'named', count: 2 },
  ]);
});

test.skipIf(nodeMajor < 22)('the newest OpenTelemetry SDK takes the instrumentation', async () => {
  const collector = await startCollector();
  const source = `
    const instrumentations = [require('${join(ROOT, 'dist/opentelemetry.js')}').openTelemetrySubscriber()];
    const { NodeSDK, startNodeSDK } = require('@opentelemetry/sdk-node');
    const sdk = NodeSDK ? new NodeSDK({ instrumentations }) : startNodeSDK({ instrumentations }); sdk.start?.();
    fetch('${servers.http}').then((response) => response.text()).then(() => sdk.shutdown());`;
  await node(['-e', source], { cwd: import.meta.dirname, env: collector.env });
  expect([collector.spans.length, collector.metrics.length]).toEqual([1, 1]);
});

test('Jest 29 with jsdom and fake timers gets its events', async () => {
  const source = `jest.useFakeTimers(); const { captureRequests } = require('http-instrumentation/testing');
    test('a', async () => {
      const { events } = await captureRequests(() => new Promise((done) => require('node:http').get('${servers.http}/slow/60', (response) => response.resume().on('end', done))));
      expect(events.map(({ route, duration }) => [route, duration > 50])).toEqual([['/slow/:id', true]]);
    });`;
  const args = [tool('jest29/bin/jest.js'), ...JEST.slice(1), `--env=${tool('jest-environment-jsdom')}`];
  expect((await node(args, { cwd: app({ 'a.test.js': source }), env: { NO_COLOR: '1' } })).stderr).toMatch(
    /Tests: +1 passed/,
  );
});
