// App requests that an interceptor has kept, as the dns interceptor does while it looks a name up. The interceptor later
// passes on a copy of the options and a handler of its own, so an app request is found again by method, path and origin.
import { currentScope, type Scope } from '../../../src/agent/scope/scope';
import type { AppRequest } from './app-request';
import { type DispatchOptions, originText } from './internals';

/** Of a burst of equal requests, each looks at no more than this many of the others. */
const MOST_CANDIDATES = 1000;

interface Delayed {
  readonly appRequest: AppRequest;
  readonly origin: string;
  readonly scope: Scope;
}

export class DelayedAppRequests {
  /** By method and path. */
  readonly #waiting = new Map<string, Set<Delayed>>();

  add(appRequest: AppRequest, options: DispatchOptions, scope: Scope): void {
    const key = keyOf(options);
    const delayed = { appRequest, origin: originText(options.origin), scope };
    this.#waiting.set(key, (this.#waiting.get(key) ?? new Set()).add(delayed));
    appRequest.onEnd = () => this.#forget(key, delayed);
  }

  /** If several equal requests wait, it takes the one that was made in the current scope, or else the oldest. */
  take(options: DispatchOptions): AppRequest | undefined {
    const key = keyOf(options);
    const [scope, origin] = [currentScope(), originText(options.origin)];
    let best: Delayed | undefined;
    let stepsLeft = MOST_CANDIDATES;
    for (const delayed of this.#waiting.get(key) ?? []) {
      // To give up with none would report the request twice.
      if (stepsLeft-- <= 0 && best) break;
      if (delayed.origin !== origin && !delayed.origin.includes(`//${options.servername}`)) continue;
      if (!best || delayed.scope === scope) best = delayed;
      if (delayed.scope === scope) break;
    }
    if (best) this.#forget(key, best);
    return best?.appRequest;
  }

  #forget(key: string, delayed: Delayed): void {
    const others = this.#waiting.get(key);
    if (others?.delete(delayed) && others.size === 0) this.#waiting.delete(key);
  }
}

function keyOf({ method, path }: DispatchOptions): string {
  return `${method} ${path}`;
}
