// Exports what is left when the process ends, in whichever way, and tells of the spans that did not get out.
import { tellOperator } from '../runtime/stderr';
import { afterExitListeners, type Exit } from './after-exit';
import type { Loss } from './export/batch';
import { watchSignals } from './signals';

export interface Remainder {
  /** Ends the calls and parents that are still open, and so their spans. */
  endOpenSpans(): void;
  /** The process has run out of work, and can still wait for a promise. */
  onIdle(): Promise<unknown>;
  flush(): Promise<unknown>;
  /** Exports before it returns. */
  finish(): Loss[];
}

/**
 * Do not call it silenced: the app's signal handlers run in the async context of this call. Returns the function that
 * stops catching signals. The export at exit stays, because the app's workers may still hand over spans.
 */
export function exportAtTheEnd(remainder: Remainder): () => void {
  let wasSignalled = false;
  function finish(exit: Exit): void {
    try {
      // Otherwise the agent's own 'exit' listener has done this.
      if (exit === 'cutShort') remainder.endOpenSpans();
      const losses = remainder.finish();
      // A script that ends by itself keeps its output as it is, also where no collector runs.
      if (losses.length > 0 && (exit !== 'ranOutOfWork' || wasSignalled)) tellOperator(describe(losses));
    } catch {
      // A throw here would change the app's exit code.
    }
  }

  // Only once, because any work that this starts brings another 'beforeExit'.
  const onIdle = (): void => void remainder.onIdle().catch(() => {});
  process.once('beforeExit', onIdle);
  afterExitListeners(finish);
  const stopWatchingSignals = watchSignals({
    onFatal: () => finish('cutShort'),
    onSurvived(signal) {
      // An app that handles SIGHUP reloads something, and goes on.
      if (signal === 'SIGHUP') return;
      wasSignalled = true;
      // With no handler, it is a container's first process. That ignores the signal, and SIGKILL will follow.
      if (process.listenerCount(signal) === 0 && process.pid === 1) void remainder.flush();
    },
  });
  return () => {
    process.off('beforeExit', onIdle);
    stopWatchingSignals();
  };
}

function describe(losses: readonly Loss[]): string {
  const spans = losses.reduce((sum, loss) => sum + loss.spans, 0);
  const verb = losses.some((loss) => loss.mayHaveArrived) ? 'may be' : spans === 1 ? 'was' : 'were';
  const causes = [...new Set(losses.map((loss) => loss.cause))].join(', ');
  return `http-instrumentation: ${spans} ${spans === 1 ? 'span' : 'spans'} ${verb} lost, because the export at exit failed: ${causes}`;
}
