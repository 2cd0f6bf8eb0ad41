// The sampled log for the preload, which loads this only if HTTP_INSTRUMENTATION_LOG_SAMPLE is set.
import { watchSignals } from '../src/agent/otel-sdk/signals';
import { isolate } from '../src/agent/runtime/warn';
import type { Log } from '../src/agent/subscribers/log';
import { APP_GOES_ON } from '../src/contract/subscriber';
import { agent } from './agent';

export { Sampler } from '../src/agent/subscribers/log/sampler';

/**
 * A signal that kills the process brings no `exit` event, so each deploy would lose a minute's totals. A process can
 * have only one such watcher, and the preload's SDK has its own.
 */
export function writeTotalsAtSignals(log: Log): void {
  watchSignals({
    onFatal: () => agent().endNow?.(),
    // SIGKILL follows if the app takes too long to stop, or is a container's first process and has no handler.
    onSurvived: () => void isolate(log, 'The log', () => log.flush(APP_GOES_ON)),
  });
}
