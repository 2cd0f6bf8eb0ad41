// A request is destroyed in the same way whether the app cancels it, a timer expires or a library
// gives up. The error seldom says which it was, but the stack does.

import { packageOf } from '../../../shared/package-of';
import { callSites, isForeign, scriptNameOf } from './sites';

/** `unknown` where no frame of the app's shows, as when a stream is torn down a tick later. */
export type Canceller = 'app' | 'timer' | 'unknown';

const isSignal = (site: NodeJS.CallSite | undefined): boolean =>
  site?.getFileName() === 'node:internal/abort_controller';

/** Must run on the stack of whoever ends the request. */
export function findCanceller(): Canceller {
  const sites = callSites().filter((site) => !site.isAsync());
  const foreign = sites.filter((site) => isForeign(scriptNameOf(site)));
  const isApp = foreign.some((site) => packageOf(scriptNameOf(site)) === undefined);
  const timerAt = sites.findIndex((site) => site.getFunctionName() === 'listOnTimeout');
  const callback = sites[timerAt - 1];
  // The timer of `AbortSignal.timeout`, or a library's own.
  if (callback && (isSignal(callback) || (!isApp && foreign.includes(callback)))) return 'timer';
  return isApp || sites.some(isSignal) ? 'app' : 'unknown';
}

/** Whether an `AbortSignal` is firing, after which no library tries again. */
export function isSignalFiring(): boolean {
  return callSites().some(isSignal);
}
