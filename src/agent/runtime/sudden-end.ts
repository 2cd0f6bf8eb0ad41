// The cases in which a thread can stop with work still to do, so that nothing may be put off until later.

/** AWS Lambda, which also runs Netlify's functions; Vercel; Cloud Run and its functions; Azure Functions. */
const PLATFORM_VARIABLES = [
  'AWS_LAMBDA_FUNCTION_NAME',
  'VERCEL_REGION',
  'K_SERVICE',
  'FUNCTION_TARGET',
  'FUNCTIONS_WORKER_RUNTIME',
];

/** Whether the platform may freeze the process once it has answered, and never wake it. */
export function mayBeFrozen(): boolean {
  return PLATFORM_VARIABLES.some((name) => process.env[name]);
}

/** A worker gets no `exit` event when it is terminated, or when its process ends first. */
export function isWorkerThread(): boolean {
  return !process.getBuiltinModule('node:worker_threads').isMainThread;
}

/** Whether the `exit` event has begun. No timer fires after that. */
export function isExiting(): boolean {
  return Reflect.get(process, '_exiting') === true;
}

type WithCrashHandler = { _fatalException?: (...args: unknown[]) => unknown };

/**
 * Runs `onEnd` when an uncaught error ends the process. The `exit` event is not enough for that: Node skips it when a
 * handler of `uncaughtException` throws, and skips the listeners after one that throws. Node looks up
 * `_fatalException` for each error, and it returns whether the process goes on. Holds for Node 20 to 26.
 * Returns the function that stops watching.
 */
export function watchCrashes(onEnd: () => void): () => void {
  const owner = process as WithCrashHandler;
  const handle = owner._fatalException;
  if (typeof handle !== 'function') return () => {};
  function watching(this: unknown, ...args: unknown[]): unknown {
    let goesOn: unknown;
    try {
      goesOn = Reflect.apply(handle as () => unknown, this, args);
      return goesOn;
    } finally {
      if (!goesOn || isExiting()) onEnd();
    }
  }
  owner._fatalException = watching;
  return () => {
    if (owner._fatalException === watching) owner._fatalException = handle;
  };
}
