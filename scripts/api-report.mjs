// Compares the built package's public types with the reports in api/, so that a break shows in a diff.
// With --update it writes the reports instead.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Extractor } from '@microsoft/api-extractor';
import { ENTRIES, extractorConfig, ROOT } from './extractor.mjs';

const isUpdate = process.argv.includes('--update');
const scratch = mkdtempSync(join(tmpdir(), 'api-report-'));

function matchesReport(entry) {
  const config = extractorConfig(join(ROOT, `dist/${entry}.d.ts`), {
    apiReport: {
      enabled: true,
      reportFileName: entry,
      reportFolder: join(ROOT, 'api'),
      reportTempFolder: scratch,
      // A type that a public one mentions is public too, whether or not it is exported by name.
      includeForgottenExports: true,
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: isUpdate,
    printApiReportDiff: !isUpdate,
    messageCallback(message) {
      // Only the difference itself, and errors, are worth reading.
      message.handled = message.logLevel !== 'error' && message.messageId !== 'console-api-report-diff';
    },
  });
  return succeeded;
}

mkdirSync(join(ROOT, 'api'), { recursive: true });
const changed = ENTRIES.filter((entry) => !matchesReport(entry));
rmSync(scratch, { recursive: true });
if (changed.length > 0) {
  console.error(
    `The public types of ${changed.join(', ')} differ from api/. If that is meant: npm run api -- --update`,
  );
  process.exitCode = 1;
}
