// NODE_OPTIONS reaches every Node on the machine, so one too old for the agent must still run its app.
if (typeof process.getBuiltinModule === 'function')
  (require('./entries/preload') as typeof import('./entries/preload')).preload();
else console.error(`http-instrumentation is off: it needs Node 20.19 or later, and this is ${process.version}`);

export {};
