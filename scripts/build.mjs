// Bundles each entry into one CommonJS file, so that the preload reads few files, and emits the types.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const ENTRIES = ['agent', 'index', 'register', 'preload', 'run-preload', 'opentelemetry', 'testing', 'cli'];

/** An entry that imports another loads it at run time, so the process has one copy of each. */
const shareEntries = {
  name: 'share-entries',
  setup(builder) {
    builder.onResolve({ filter: /^\.\/(agent|preload|opentelemetry)$/ }, ({ path, importer }) =>
      dirname(importer) === root ? { path: `${path}.js`, external: true } : undefined,
    );
  },
};

rmSync(join(root, 'dist'), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: ENTRIES.map((name) => `${name}.ts`),
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  packages: 'external',
  plugins: [shareEntries],
  logLevel: 'warning',
});

await build({
  absWorkingDir: root,
  entryPoints: ['main.ts', 'style.css'].map((name) => `src/report/html/page/${name}`),
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  target: 'es2022',
  logLevel: 'warning',
});

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: ['ignore', 2, 2] });
