// After start-up the agent needs nothing from disk, and calls nothing that the app may have replaced.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { useServers } from '../../support/agent.mjs';
import { folder, JSON_LOG, node, ROOT, run } from '../../support/child.mjs';

const servers = useServers();

/** A folder with an app and its own copy of the built package, which has no dependency beside it. */
function withCopy(source) {
  const cwd = folder({ 'app.cjs': source });
  cpSync(join(ROOT, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (file) => !file.endsWith('types') });
  return cwd;
}

test('the first call is reported after the files and the cache are gone, and no spy sees the agent', async () => {
  const cwd = withCopy(`
    const fs = require('node:fs'), seen = [];
    fs.rmSync('dist', { recursive: true });
    for (const file of Object.keys(require.cache)) delete require.cache[file];
    const spied = { fs: /Sync$/, crypto: /^(?:random|create|hash)/, vm: /^(?:compile|run)/, module: /^_load$/ };
    for (const [id, names] of Object.entries(spied)) {
      const owner = process.getBuiltinModule(id);
      for (const name of Object.keys(owner).filter((name) => names.test(name) && typeof owner[name] === 'function'))
        owner[name] = new Proxy(owner[name], { apply(fn, self, args) {
          if (new Error().stack.split('\\n')[2].includes('dist') || id === 'module') seen.push(name);
          return Reflect.apply(fn, self, args);
        } });
    }
    fetch('${servers.http}/a', { method: 'POST', headers: { 'idempotency-key': 'k' } }).then((response) => response.text());
    process.on('exit', () => console.log(JSON.stringify(seen)));`);
  const { code, stdout, events } = await node(['-r', './dist/register.js', 'app.cjs'], { cwd, env: JSON_LOG });
  expect([code, stdout]).toEqual([0, '[]\n']);
  expect(events).toMatchObject([{ status: 200, attempts: [{ idempotencyKeyHash: expect.any(String) }] }]);
});

test.skipIf(process.platform === 'win32')(
  'a process that is out of descriptors reports why its call failed',
  async () => {
    const cwd = withCopy(`
    try { for (let count = 0; count < 1000; count++) require('node:fs').openSync(__filename); } catch {}
    require('node:http').get('${servers.http}').on('error', () => {});`);
    const command = 'ulimit -n 64 && exec "$0" -r ./dist/register.js app.cjs';
    const { events } = await run('sh', ['-c', command, process.execPath], { cwd, env: JSON_LOG });
    expect(events).toMatchObject([{ outcome: 'failed', error: { code: 'EMFILE' } }]);
  },
);

test.each(['cjs', 'esm'])('a preload that is bundled as %s reads a config file that has a comment', async (format) => {
  const cwd = folder({ 'c.json': '// ours\n{ "hosts": [{ "match": "127.0.0.1", "service": "shop" }] }' });
  const outfile = join(cwd, format === 'esm' ? 'app.mjs' : 'app.cjs');
  const stdin = { contents: `import 'http-instrumentation/register'; fetch('${servers.http}');`, resolveDir: ROOT };
  await build({ stdin, outfile, format, bundle: true, minify: true, platform: 'node', logLevel: 'error' });
  const { events } = await node([outfile], { cwd, env: { ...JSON_LOG, HTTP_INSTRUMENTATION_CONFIG: 'c.json' } });
  expect(events).toMatchObject([{ service: 'shop' }]);
});
