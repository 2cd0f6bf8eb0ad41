// The code that decides things, and the tests that run it from its source. Only those can see a mutant:
// a test that starts a child process runs the built package.
export const AREAS = {
  gate: { mutate: ['src/command/gate/*.ts'], tests: ['test/command/gate/{baseline*,verdict}.test.mjs'] },
  findings: {
    mutate: ['src/command/findings/*.ts'],
    tests: ['test/command/findings/*.test.mjs'],
  },
  guards: { mutate: ['src/command/live/server.ts'], tests: ['test/command/live/server.test.mjs'] },
  sanitizer: { mutate: ['src/sanitize/**/*.ts'], tests: ['test/sanitize/!(end-to-end|own-secrets).test.mjs'] },
  metrics: {
    mutate: ['src/agent/subscribers/{prometheus,statsd}/*.ts', 'src/agent/subscribers/label-cap.ts'],
    tests: ['test/agent/subscribers/{metric-*,prometheus-values,udp-connection}.test.mjs'],
  },
};
