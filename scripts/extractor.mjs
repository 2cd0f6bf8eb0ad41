// How API Extractor reads the package's types, for the build and for the reports in api/.
import { join } from 'node:path';
import { ExtractorConfig } from '@microsoft/api-extractor';

export const ROOT = join(import.meta.dirname, '..');
export const ENTRIES = ['index', 'opentelemetry', 'prometheus', 'testing'];

const silent = { default: { logLevel: 'none' } };

/** `file` is an entry's declaration file, and `outputs` says what to make of it. */
export function extractorConfig(file, outputs) {
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: file,
      compiler: {
        overrideTsconfig: {
          compilerOptions: { strict: true, skipLibCheck: true, types: ['node'], target: 'es2023', module: 'preserve' },
          files: [file],
        },
      },
      newlineKind: 'lf',
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
      ...outputs,
    },
  });
}
