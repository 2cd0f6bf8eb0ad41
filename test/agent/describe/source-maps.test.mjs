import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { initialize } from '../../../entries/index.ts';
import { useAgent, useServers } from '../../support/agent.mjs';
import { folder } from '../../support/child.mjs';

const servers = useServers();
const agent = useAgent();

/** Bundles an app that calls through an SDK on line 5, and gives the caller of that call. */
async function callerInBundle(sourcemap, tamper = () => {}) {
  const app = folder({
    'node_modules/sdk/index.js': '\nexports.load = async (url) => await (await fetch(url)).text();',
    'src/app.ts': `import { load } from 'sdk';
      type Url = string;

      export async function run(url: Url) {
        await load(url);
      }`,
  });
  const outfile = join(app, 'dist/app.js');
  buildSync({ entryPoints: [join(app, 'src/app.ts')], outfile, bundle: true, format: 'cjs', minify: true, sourcemap });
  tamper(`${outfile}.map`);
  initialize({ caller: true });
  await createRequire(import.meta.url)(outfile).run(servers.http);
  return { app, outfile, caller: (await agent.one()).caller };
}

test.each(['linked', 'inline'])('a %s map tells the SDK in a bundle from the app', async (sourcemap) => {
  const { app, caller } = await callerInBundle(sourcemap);
  expect(caller).toMatchObject({ package: 'sdk', file: join(app, 'node_modules/sdk/index.js'), line: 2 });
  expect(caller.frames[0]).toEqual({ file: join(app, 'src/app.ts'), line: 5 });
});

test.each([
  ['no map', false],
  ['a broken map', 'linked', (map) => writeFileSync(map, '{"version":')],
])('with %s the place is that in the built file', async (_, sourcemap, tamper) => {
  const { outfile, caller } = await callerInBundle(sourcemap, tamper);
  expect(caller).toMatchObject({ file: outfile, line: 1 });
});
