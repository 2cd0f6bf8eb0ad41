// Bundles each entry into a CommonJS file. What every process loads goes into one
// more file, core.js, which the entries share, so that each of its modules has one copy and one state.
import { appendFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const CORE_ENTRIES = ['entries/agent.ts', 'entries/preload.ts'];
/** It is a worker's source, so it becomes a string in the code that runs it. */
const EXPORT_THREAD = 'entries/export-thread.ts';
const ENTRIES = ['register.ts', ...readdirSync(join(root, 'entries')).map((name) => `entries/${name}`)];
const FOR_NODE = {
  absWorkingDir: root,
  outdir: 'dist',
  entryNames: '[name]',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  // The `main` of jsonc-parser is a UMD file, whose inner `require` no bundler can follow.
  mainFields: ['module', 'main'],
  logLevel: 'warning',
};

/** Built into the agent's files, so that the agent never has to find them on disk, and neither has an app's bundler. */
const BUILT_IN = /^(?:@jridgewell\/|jsonc-parser$)/;
const NOTICES = {
  '@jridgewell/': 'trace-mapping, sourcemap-codec and resolve-uri, MIT licensed, copyright Justin Ridgewell',
  'jsonc-parser/': 'jsonc-parser, MIT licensed, copyright Microsoft',
};

/** Leaves packages, the other entries, and the modules in `core`, to be loaded at run time. */
const sharing = (core = []) => ({
  name: 'sharing',
  setup(builder) {
    builder.onResolve({ filter: /./ }, ({ path, resolveDir, kind }) => {
      if (kind === 'entry-point' || BUILT_IN.test(path)) return undefined;
      if (!path.startsWith('.')) return { path, external: true };
      const file = relative(root, join(resolveDir, path)).replaceAll('\\', '/').replace(/\.ts$/, '');
      const isCore = core.includes(`${file}.ts`) || core.includes(`${file}/index.ts`);
      if (isCore) return { path: './core.js', external: true };
      const isOtherEntry = dirname(file) === 'entries' && !CORE_ENTRIES.includes(`${file}.ts`);
      return isOtherEntry ? { path: `./${basename(path)}.js`, external: true } : undefined;
    });
  },
});

const inspect = async (options) =>
  (await build({ ...FOR_NODE, ...options, write: false, metafile: true, logLevel: 'error' })).metafile;
const core = Object.keys((await inspect({ entryPoints: CORE_ENTRIES, plugins: [sharing()] })).inputs);

rmSync(join(root, 'dist'), { recursive: true, force: true });
const exportThread = await build({ ...FOR_NODE, entryPoints: [EXPORT_THREAD], minify: true, write: false });
const { metafile } = await build({
  ...FOR_NODE,
  entryPoints: ENTRIES.filter((file) => !['entries/cli.ts', EXPORT_THREAD, ...core].includes(file)),
  define: { EXPORT_THREAD_SOURCE: JSON.stringify(exportThread.outputFiles[0].text.trim()) },
  plugins: [sharing(core)],
  metafile: true,
});
for (const [file, { inputs }] of Object.entries(metafile.outputs))
  for (const [folder, notice] of Object.entries(NOTICES))
    if (Object.keys(inputs).some((input) => input.includes(`node_modules/${folder}`)))
      appendFileSync(join(root, file), `/*! Includes ${notice}. */\n`);

// The engine is run from memory, where it can reach nothing but the core and Node's modules.
const stray = metafile.outputs['dist/engine.js'].imports.find(({ path }) => !/^(?:\.\/core\.js$|node:)/.test(path));
if (stray) throw new Error(`The engine must not require ${stray.path}. Add it to BUILT_IN, or do without it.`);

// The core exports the names that the others mention, and no more, because each costs start-up time.
const built = readdirSync(join(root, 'dist')).map((name) => readFileSync(join(root, 'dist', name), 'utf8'));
const mentioned = new Set(built.join().match(/(?<=\.)\w+/g));
const { outputs } = await inspect({
  entryPoints: core,
  entryNames: '[dir]/[name]',
  bundle: false,
  format: 'esm',
});
// The entries go last, because agent.ts may run the engine as it loads, and the engine needs the rest.
const contents = Object.values(outputs)
  .toSorted((a, b) => CORE_ENTRIES.indexOf(a.entryPoint) - CORE_ENTRIES.indexOf(b.entryPoint))
  .map(
    ({ entryPoint, exports }) => `export { ${exports.filter((name) => mentioned.has(name))} } from './${entryPoint}';`,
  )
  .join('\n');

// esbuild exports each name through two getters, which the engine would pass a hundred times for each request.
// Once the core has loaded, only a `let` can still change, so the other names become plain properties.
const names = Object.values(outputs).flatMap(({ exports }) => exports.filter((name) => mentioned.has(name)));
const sources = core.map((file) => readFileSync(join(root, file), 'utf8')).join();
const isLive = (name) => sources.includes(`export let ${name}`);
const plain = names.filter((name) => !isLive(name)).map((name) => `${name}: live.${name}`);
const getters = names.filter(isLive).map((name) => `${name}: { get: () => live.${name} }`);
const footer = `{ const live = module.exports; module.exports = Object.defineProperties({ ${plain} }, { ${getters} }); }`;
await build({
  ...FOR_NODE,
  footer: { js: footer },
  outdir: undefined,
  outfile: 'dist/core.js',
  stdin: { contents, resolveDir: root },
  plugins: [sharing()],
});

// The command is a process of its own, and shares nothing.
await build({ ...FOR_NODE, entryPoints: ['entries/cli.ts'], packages: 'external' });

await build({
  absWorkingDir: root,
  entryPoints: ['main.tsx', 'style.css'].map((name) => `src/command/page/browser/${name}`),
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  jsx: 'automatic',
  jsxImportSource: 'preact',
  banner: { js: '/*! Includes Preact and uPlot, MIT licensed, copyright Jason Miller and Leon Sorokin. */' },
  target: 'es2022',
  logLevel: 'warning',
});
