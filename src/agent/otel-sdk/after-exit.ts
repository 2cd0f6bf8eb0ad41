// Runs work after the app's own 'exit' listeners, so that they are not delayed and what they do is seen.
import { watchCrashes } from '../runtime/sudden-end';

/** `process.exit()` calls this once the 'exit' listeners have run. */
type WithReallyExit = NodeJS.Process & { reallyExit(code?: number): never };

/** When it is `cutShort`, by a crash or a signal, some or all of the 'exit' listeners may not have run. */
export type Exit = 'ranOutOfWork' | 'called' | 'cutShort';

/** `work` must not throw, and may be called twice. */
export function afterExitListeners(work: (exit: Exit) => void): void {
  const last = (): void => work('ranOutOfWork');
  process.on('beforeExit', () => process.off('exit', last).on('exit', last));
  process.on('uncaughtExceptionMonitor', () => process.off('exit', last));
  watchCrashes(() => work('cutShort'));
  process.prependListener('exit', () => {
    const { reallyExit } = process as WithReallyExit;
    (process as WithReallyExit).reallyExit = (code) => {
      work('called');
      return reallyExit.call(process, code);
    };
  });
}
