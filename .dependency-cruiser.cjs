// Each list holds floors, from the top down. A folder imports only from its own floor and those below, types included.
const COMMON = ['src/contract/|src/sanitize/', 'src/shared/'];
const AGENT = [
  'hooks/',
  'src/agent/calls/',
  'src/agent/(?:preload|otel-sdk)/',
  'src/agent/describe/',
  'src/agent/delivery/',
  'src/agent/(?:subscribers|scope)/',
  'src/agent/runtime/',
];
const COMMAND = [
  '(?:cli|run|live)/',
  '(?:page/|analysis\\.ts|json\\.ts)',
  'notes\\.ts',
  '(?:render/|report\\.ts)',
  'compare/',
  '(?:gate|incidents)/',
  'findings/',
  '(?:select|aggregate|source)/',
  'resolve/',
  '(?:read/|wording\\.ts)',
].map((floor) => `src/command/${floor}`);

const within = (folders) => `^(?:${folders.join('|')})`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });
const PROJECT = '^(?:src|hooks|entries)/';
/** The package's main entry exports the types of the command's JSON. */
const JSON_TYPES = '^src/command/json\\.ts';
const ENTRIES = 'register\\.ts|entries/';
const onlyDownwards = (floors) =>
  floors
    .slice(1)
    .map((floor, index) =>
      forbid('only-downwards', { path: within([floor]) }, { path: within(floors.slice(0, index + 1)) }),
    );

module.exports = {
  forbidden: [
    forbid('no-circle', {}, { circular: true }),
    forbid(
      'no-floor',
      { path: PROJECT },
      { path: PROJECT, pathNot: within([ENTRIES, ...AGENT, ...COMMAND, ...COMMON]) },
    ),
    forbid(
      'agent-without-command',
      { path: within([ENTRIES, ...AGENT]), pathNot: '^entries/cli\\.ts' },
      { path: '^src/command/', pathNot: JSON_TYPES },
    ),
    forbid('only-types-of-the-command', {}, { path: JSON_TYPES, dependencyTypesNot: ['type-only'] }),
    forbid('command-without-agent', { path: '^(?:src/command/|entries/cli\\.ts)' }, { path: within(AGENT) }),
    ...onlyDownwards([ENTRIES, ...AGENT, ...COMMON]),
    ...onlyDownwards([ENTRIES, ...COMMAND, ...COMMON]),
    forbid(
      'subscribers-see-only-the-ground-floors',
      { path: '^src/agent/subscribers/' },
      { path: PROJECT, pathNot: within(['src/agent/(?:subscribers|runtime)/', ...COMMON]) },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
