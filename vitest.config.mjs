import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const project = (name, include) => ({
  test: { name, include, testTimeout: 30_000, maxConcurrency: 2, hookTimeout: 30_000 },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/certificate.mjs',
    // The tests mostly wait, so even two cores can run two files.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      project('unit', ['test/*.test.mjs', 'test/!(matrix|system)/*.test.mjs']),
      project('matrix', ['test/matrix/*.test.mjs']),
      project('system', ['test/system/*.test.mjs']),
    ],
    coverage: {
      include: ['entries/**', 'hooks/**', 'src/**'],
      // These run in child processes or a browser, where the coverage provider does not look.
      exclude: ['entries/{cli,preload,run-preload}.ts', 'src/{cli,preload}/**', 'src/report/html/page/**'],
      reporter: ['text-summary', 'json-summary'],
      thresholds: { lines: 90, branches: 80 },
    },
  },
});
