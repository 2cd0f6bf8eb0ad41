import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import { type Call, startCall } from '../../../src/agent/calls/call';
import { nextTick } from '../../../src/shared/builtins';
import type { Hook } from '../../patching/hook';
import { guarded } from '../../patching/patches';
import { Redirects } from '../shared/redirects';
import { undiciTransport } from './transport';

const redirects = new Redirects();

export const undiciHook: Hook = {
  name: 'undici',
  install(patches) {
    undiciTransport.claimRest(patches, ({ target }) => {
      const call = redirects.take(target) ?? startCall('undici');
      call.onAttemptEnd = awaitRedirect;
      return call;
    });
  },
};

/**
 * undici's redirect handler sends the next request within this tick, before any of the app's code can run. So a
 * request to the `Location` in this tick is the same call's, and a later one is a new call.
 */
function awaitRedirect(attempt: LiveAttempt, call: Call): void {
  if (attempt.location === undefined || attempt.outcome !== 'completed') return;
  redirects.expect(call, attempt);
  nextTick(guarded, () => redirects.giveUp(call, attempt));
}
