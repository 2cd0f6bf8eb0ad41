// Bundles each entry into one CommonJS file, so that the preload reads few files, and emits the types.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const ENTRIES = ['register.ts', ...readdirSync(join(root, 'entries')).map((name) => `entries/${name}`)];

/** An entry that imports another loads it at run time, so the process has one copy of each. */
const shareEntries = {
  name: 'share-entries',
  setup(builder) {
    builder.onResolve({ filter: /^\./ }, ({ path, resolveDir, kind }) => {
      const isEntry = kind !== 'entry-point' && dirname(join(resolveDir, path)) === join(root, 'entries');
      return isEntry ? { path: `./${basename(path)}.js`, external: true } : undefined;
    });
  },
};

rmSync(join(root, 'dist'), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: ENTRIES,
  entryNames: '[name]',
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
  entryPoints: ['main.tsx', 'style.css'].map((name) => `src/report/html/page/${name}`),
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  jsx: 'automatic',
  jsxImportSource: 'preact',
  banner: { js: '/*! Includes Preact, MIT licensed, copyright Jason Miller. */' },
  target: 'es2022',
  logLevel: 'warning',
});

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: ['ignore', 2, 2] });
