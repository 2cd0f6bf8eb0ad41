// A process that a signal kills ends none of its attempts, so the journal must hear of a response as it comes.
// No other subscriber needs that, which is why it is no public method of a watcher.
import type { Attempt } from '../event';
import type { AttemptWatcher } from '../subscriber';

export const ON_RESPONSE = Symbol.for('http-instrumentation.onResponse');

export interface ResponseWatcher extends AttemptWatcher {
  /** Gets the attempt as it stands when the response's headers have come. It must not throw. */
  [ON_RESPONSE]?(attempt: Attempt): void;
}
