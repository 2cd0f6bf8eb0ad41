// What the `run` command puts in NODE_OPTIONS. A Node too old for the agent runs unobserved.
if (typeof process.getBuiltinModule === 'function')
  (require('./run-journal') as typeof import('./run-journal')).preloadForRun();

export {};
