// Runs work after the app's own 'exit' listeners, so that they are not delayed and what they do is seen.

/** `process.exit()` calls this once the 'exit' listeners have run. */
type WithReallyExit = NodeJS.Process & { reallyExit(code?: number): never };

/**
 * `work` must not throw, and may be called twice. It is told whether the process just ran out of work, with no
 * `process.exit()` and no crash. Returns the function that cancels it.
 */
export function afterExitListeners(work: (ranOutOfWork: boolean) => void): () => void {
  let ranOutOfWork = false;
  const last = (): void => work(ranOutOfWork);

  // These two events come just before an exit that does not pass `reallyExit`.
  const onBeforeExit = (): void => goLast(true);
  const onCrash = (): void => goLast(false);
  function goLast(isIdle: boolean): void {
    ranOutOfWork = isIdle;
    process.off('exit', last).on('exit', last);
  }

  function onExit(): void {
    const { reallyExit } = process as WithReallyExit;
    (process as WithReallyExit).reallyExit = (code) => {
      work(false);
      return reallyExit.call(process, code);
    };
  }

  process.on('beforeExit', onBeforeExit).on('uncaughtExceptionMonitor', onCrash).prependListener('exit', onExit);
  return () => {
    process.off('beforeExit', onBeforeExit).off('uncaughtExceptionMonitor', onCrash);
    process.off('exit', onExit).off('exit', last);
  };
}
