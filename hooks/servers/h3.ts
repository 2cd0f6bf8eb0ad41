// h3 publishes each handler that it runs, if the app or Nitro has registered its tracing plugin.
import { currentScope } from '../../src/agent/scope/scope';
import type { Patches } from '../patching/patches';
import { Incoming } from './incoming';
import { toPattern } from './patterns';

/** In h3 2. */
interface HandlerStart {
  readonly event?: { readonly context?: { readonly matchedRoute?: { readonly route?: unknown } } };
}

export function watchH3(patches: Patches): void {
  patches.subscribe<HandlerStart>('tracing:h3.request:start', ({ event }) => {
    const { parent } = currentScope();
    const pattern = toPattern(event?.context?.matchedRoute?.route);
    // The first route is the request's own. A later one is that of a request which the app makes to itself.
    if (pattern && parent instanceof Incoming && !parent.hasEnded) parent.announced ??= () => pattern;
  });
}
