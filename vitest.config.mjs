import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** The built agent gets its engine from a built file. From the source, that takes an import. */
const importEngine = {
  name: 'import-engine',
  enforce: 'pre',
  transform: (code, file) =>
    file.endsWith('entries/agent.ts')
      ? `import * as source from './engine';${code.replace("require('./engine')", 'source')}`
      : undefined,
};

/** CI runs the suite a dozen times on a machine that may stall, so there a test has a second try. */
const retry = process.env.CI ? 1 : 0;

/** The default reporter hides a first failure, which may be a real race. */
const showRetries = {
  onTestCaseResult(test) {
    if (test.diagnostic()?.flaky)
      console.log(`FLAKY ${test.module.relativeModuleId} > ${test.fullName}: ${test.result().errors?.[0]?.message}`);
  },
};

const project = (name, include) => ({
  plugins: [importEngine],
  test: { name, include, retry, testTimeout: 60_000, maxConcurrency: 2, hookTimeout: 60_000 },
});

export default defineConfig({
  test: {
    reporters: ['default', showRetries],
    globalSetup: 'test/support/certificate.mjs',
    // The tests mostly wait, so even two cores can run two files.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      project('unit', ['test/!(matrix|system|mutation)/**/*.test.mjs']),
      project('matrix', ['test/matrix/*.test.mjs']),
      project('system', ['test/system/*.test.mjs']),
    ],
    coverage: {
      include: ['entries/**', 'hooks/**', 'src/**'],
      // These run in child processes or a browser, where the coverage provider does not look.
      exclude: [
        'entries/{cli,export-thread,preload*,run-*}.ts',
        'hooks/run/**',
        'src/command/{cli,run}/**',
        'src/agent/{preload,otel-sdk}/**',
        'src/command/page/browser/**',
      ],
      reporter: ['text-summary', 'json-summary'],
      thresholds: { lines: 90, branches: 80 },
    },
  },
});
