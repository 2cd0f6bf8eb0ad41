// Apps that have prom-client, its successor, both or neither.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { folder, node, ROOT } from '../support/child.mjs';

const [OLD, NEW] = ['prom-client', '@prometheus-io/client'];

function appWith(packages, files) {
  const cwd = folder(files);
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(cwd, 'node_modules/http-instrumentation', name), { recursive: true });
  for (const name of [...packages, '@types/node', '@jridgewell/trace-mapping', 'jsonc-parser']) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  return cwd;
}

const source = (loaded, counted) => `${loaded.map((name) => `import '${name}';`).join('')}
  import { prometheusSubscriber } from 'http-instrumentation/prometheus';
  prometheusSubscriber();
  Promise.all([${counted.map((name) => `import('${name}')`)}])
    .then((clients) => console.log(clients.map(({ register }) => register.getMetricsAsArray().length).join()));`;

test.each([
  { has: [OLD], loaded: [], metrics: '5' },
  { has: [NEW], loaded: [], metrics: '5' },
  { has: [OLD, NEW], loaded: [OLD], metrics: '5,0' },
  { has: [OLD, NEW], loaded: [NEW], metrics: '0,5' },
  { has: [OLD, NEW], loaded: [], metrics: '5,5' },
])('an app that has $has and has loaded $loaded', async ({ has, loaded, metrics }) => {
  const cwd = appWith(has, { 'app.mjs': source(loaded, has) });
  expect(await node(['app.mjs'], { cwd })).toMatchObject({ stdout: `${metrics}\n`, stderr: '' });
});

test('an app that has neither is told what to install', async () => {
  const { stderr } = await node(['app.mjs'], { cwd: appWith([], { 'app.mjs': source([], []) }) });
  expect(stderr).toContain('is not installed; run: npm install @prometheus-io/client');
});

test.each([OLD, NEW])('an app that has only %s compiles, and runs from a bundle', async (name) => {
  const typed = `import { Registry } from '${name}';
    import { prometheusSubscriber } from 'http-instrumentation/prometheus';
    prometheusSubscriber({ registry: new Registry(), labelNames: 'peer' });
    // @ts-expect-error
    prometheusSubscriber({ registry: {} });`;
  const cwd = appWith([name], { 'typed.ts': typed, 'app.mjs': source([name], [name]) });
  const flags = ['--noEmit', '--strict', '--module', 'node16', '--types', 'node', 'typed.ts'];
  const { code, stdout } = await node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd });
  expect(code, stdout).toBe(0);

  const outfile = join(folder(), 'bundle.cjs');
  await build({ entryPoints: [join(cwd, 'app.mjs')], outfile, bundle: true, platform: 'node', logLevel: 'error' });
  expect(await node([outfile], { cwd: dirname(outfile) })).toMatchObject({ stdout: '5\n', stderr: '' });
});
