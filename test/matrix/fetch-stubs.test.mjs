// Under `run`, a stub in place of `fetch` is named, and a function that passes its calls on is not.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { CLI } from '../support/apps.mjs';
import { folder, node } from '../support/child.mjs';

const servers = useServers();
const CALL = 'await fetch(API);';

async function isNamed(source) {
  const baseline = join(folder({ 'calls.json': '{ "version": 1, "destinations": [], "findings": [] }' }), 'calls.json');
  const app = `const API = '${servers.http}', saved = fetch, { mock } = await import('node:test'); ${source} console.log('done');`;
  const command = [process.execPath, '--input-type=module', '-e', app];
  const { stdout, stderr } = await node([CLI, 'run', '--baseline', baseline, '--', ...command], {
    cwd: import.meta.dirname,
  });
  expect(stdout, stderr).toContain('done');
  return stderr.includes('a stub in place of fetch');
}

test.each([
  ['that is restored', `globalThis.fetch = async () => new Response(); ${CALL} globalThis.fetch = saved;`],
  ['that makes no promise', `globalThis.fetch = () => ({ ok: true }); ${CALL}`],
  ['that calls a helper', `const reply = async () => ({}); globalThis.fetch = (...args) => reply(...args); ${CALL}`],
  ['that only chains', `const ready = Promise.resolve(); globalThis.fetch = () => ready.then(() => ({})); ${CALL}`],
  [
    'after many that were never called',
    `for (let n = 0; n < 30; n++) { globalThis.fetch = () => Promise.reject(new Error()); for (let step = 0; step < 500; step++) await Promise.resolve(); }
    globalThis.fetch = async () => new Response(); ${CALL}`,
  ],
  ['of node:test', `mock.method(globalThis, 'fetch', async () => ({})); ${CALL} mock.restoreAll();`],
  ['beside a real call', `await saved(API); globalThis.fetch = () => Promise.resolve({}); ${CALL}`],
])('a stub %s is named', async (_, source) => {
  expect(await isNamed(source)).toBe(true);
});

test.each([
  ['a wrapper', `globalThis.fetch = (url, init) => saved(url, init); ${CALL}`],
  ['a wrapper that is never called', 'globalThis.fetch = (url, init) => saved(url, init); await null;'],
  [
    'a wrapper that waits first',
    `globalThis.fetch = async (url) => { await new Promise((done) => setTimeout(done, 30)); return saved(url); }; ${CALL}`,
  ],
  ['a spy that calls through', `mock.method(globalThis, 'fetch'); ${CALL} ${CALL}`],
  ['a stub that is never called', `mock.method(globalThis, 'fetch', async () => ({})); await null;`],
  [
    'a guard that is never called in a long suite',
    `globalThis.fetch = () => Promise.reject(new Error('no network')); for (let step = 0; step < 21_000; step++) await Promise.resolve();`,
  ],
  ['another client', `globalThis.fetch = (await import('node-fetch')).default; await (await fetch(API)).text();`],
])('%s is not named', async (_, source) => {
  expect(await isNamed(source)).toBe(false);
});
