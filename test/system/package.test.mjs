// The package as users get it. Needs git and the npm registry.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { folder, node, ROOT } from '../support/child.mjs';
import { startCollector } from '../support/collector.mjs';
import { installNode } from '../support/nodes.mjs';
import { LONG, must, pack, snapshot } from '../support/package.mjs';

const servers = useServers();

async function installInApp(specifier) {
  const app = folder({
    'package.json': '{ "private": true }',
    'app.mjs': `import { withClient } from 'http-instrumentation'; await withClient('imported', () => fetch('${servers.http}/?key=x'));`,
    'app.cjs': `require('http-instrumentation').withClient('required', () => fetch('${servers.http}/?key=x'));`,
  });
  const { stderr } = await must('npm', ['install', '--no-audit', '--no-fund', specifier], app);
  expect(stderr).not.toMatch(/script/);
  expect((await node(['--import', 'http-instrumentation/register', 'app.mjs'], { cwd: app })).stderr).toMatch(
    /^\S+ imported .*key=REDACTED\n$/,
  );
  expect((await node(['--require', 'http-instrumentation/register', 'app.cjs'], { cwd: app })).stderr).toMatch(
    /^\S+ required .*key=REDACTED\n$/,
  );
  expect(
    (await must('npx', ['--no', 'http-instrumentation', 'run', '--html', 'r.html', '--', 'node', 'app.cjs'], app))
      .stderr,
  ).toContain('1 call');
  const newest = installNode(26);
  const cli = 'node_modules/http-instrumentation/dist/cli.js';
  expect((await must(newest, [cli, 'run', '--', newest, 'app.mjs'], app)).stderr).toContain('1 call');
  return app;
}

test('installs from a git URL', LONG, async () => void (await installInApp(`git+file://${await snapshot()}`)));

test('packs from a fresh clone, with sound types', LONG, async () => {
  const tarball = await pack();
  await must('npx', ['--no', '--', 'publint', '--strict', tarball], ROOT);
  await must('npx', ['--no', '--', 'attw', tarball], ROOT);
  const app = await installInApp(tarball);

  const typed = `
    import { initialize, instrument, type RequestEvent, subscribe } from 'http-instrumentation';
    import type { Comparison, Report } from 'http-instrumentation';
    export const read = (report: Report, { changes }: Comparison) => [report.incidents[0]?.symptoms, changes[0]?.kind];
    import { captureRequests } from 'http-instrumentation/testing';
    subscribe((event: RequestEvent) => event.attempts[0]?.timings.wait);
    const answer: Promise<number> = instrument('sdk', async () => 42);
    captureRequests(() => answer).then(({ result }) => result.toFixed());
    // @ts-expect-error: no such hook
    initialize({ only: 'request' });`;
  for (const name of ['typed.mts', 'typed.cts']) writeFileSync(join(app, name), typed);
  const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  await must(
    process.execPath,
    [
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'node16',
      ...types,
      'typed.mts',
      'typed.cts',
    ],
    app,
  );
});

test('the lowest sdk-node that the package allows sends the histogram, and the last spans at exit', LONG, async () => {
  const app = folder({ 'package.json': '{ "private": true }' });
  await must(
    'npm',
    ['install', '--no-audit', '--no-fund', '@opentelemetry/sdk-node@0.200.0', '@opentelemetry/api@1.9'],
    app,
  );
  cpSync(join(ROOT, 'dist'), join(app, 'dist'), { recursive: true });
  const collector = await startCollector();
  const play = (source) =>
    node(['-r', './dist/register.js', '-e', source], {
      cwd: app,
      env: { ...collector.env, HTTP_INSTRUMENTATION_OTEL: 'sdk' },
    });
  await play(`fetch('${servers.http}')`);
  expect([collector.spans.length, collector.metrics.length]).toEqual([1, 1]);
  const { stderr } = await play(`fetch('${servers.http}').then(() => process.exit())`);
  expect([stderr, collector.spans.length]).toEqual(['', 2]);
});
