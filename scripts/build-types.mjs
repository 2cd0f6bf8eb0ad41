// Writes one declaration file for each entry point, beside its bundle.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CompilerState, Extractor } from '@microsoft/api-extractor';
import { ENTRIES, extractorConfig, ROOT } from './extractor.mjs';

const PARTS = 'dist/types';
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', PARTS];
execFileSync(process.execPath, [tsc, ...flags], { cwd: ROOT, stdio: ['ignore', 2, 2] });

const files = ENTRIES.map((entry) => join(ROOT, PARTS, `entries/${entry}.d.ts`));
const configs = ENTRIES.map((entry, index) =>
  extractorConfig(files[index], { dtsRollup: { enabled: true, untrimmedFilePath: join(ROOT, `dist/${entry}.d.ts`) } }),
);
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: files });
for (const config of configs) {
  const messageCallback = (message) => Object.assign(message, { handled: message.logLevel !== 'error' });
  if (!Extractor.invoke(config, { compilerState, messageCallback }).succeeded) process.exitCode = 1;
}
// The preload exports nothing.
writeFileSync(join(ROOT, 'dist/register.d.ts'), 'export {};\n');
rmSync(join(ROOT, PARTS), { recursive: true });
