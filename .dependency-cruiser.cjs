// The floors, from the top down. A folder imports only from its own floor and those below, types included.
const FLOORS = [
  'register\\.ts|entries/',
  'hooks/|src/cli/',
  'src/calls/',
  'src/preload/|src/report/',
  'src/describe/',
  'src/delivery/',
  'src/subscribers/|src/scope/',
  'src/contract/|src/sanitize/|src/base/',
];
const within = (folders) => `^(?:${folders.join('|')})`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });
const PROJECT = '^(?:src|hooks|entries)/';

module.exports = {
  forbidden: [
    forbid('no-circle', {}, { circular: true }),
    forbid('no-floor', { path: PROJECT }, { path: PROJECT, pathNot: within(FLOORS) }),
    ...FLOORS.slice(1).map((floor, index) =>
      forbid('only-downwards', { path: within([floor]) }, { path: within(FLOORS.slice(0, index + 1)) }),
    ),
    forbid(
      'outputs-see-only-the-ground-floor',
      { path: '^(src/(?:subscribers|report)/)' },
      { path: PROJECT, pathNot: ['^$1', within(FLOORS.slice(-1))] },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
