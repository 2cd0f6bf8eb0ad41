// got makes a native request first, and only then publishes the `request:start` that names its call.

import { startCall } from '../../../src/agent/calls/call';
import type { Target } from '../../../src/agent/describe/destination';
import { nextTick } from '../../../src/shared/builtins';
import { guarded } from '../../patching/patches';
import { follow, type HttpRequest } from '../node-http/transport';

const MAX_WAITING = 10_000;

export class UnnamedRequests {
  /** Not a Set, whose discarded tables would keep each request alive through a garbage collection. */
  readonly #waiting: HttpRequest[] = [];

  add(request: HttpRequest): void {
    this.#waiting.push(request);
    nextTick(guarded, () => this.#review(request));
  }

  take(method: string, url: string, evenIfRefused = false): HttpRequest | undefined {
    return this.#takeFirst((request) => fits(request.target, method, url) && (evenIfRefused || !request.wasRefused));
  }

  #takeFirst(isWanted: (request: HttpRequest) => boolean): HttpRequest | undefined {
    const index = this.#waiting.findIndex(isWanted);
    return index === -1 ? undefined : this.#waiting.splice(index, 1)[0];
  }

  /**
   * An older got in the same process never names its requests, but listens to them at once. One that
   * nobody listens to was refused, or is still with the app's own `request` function.
   */
  #review(request: HttpRequest): void {
    if (request.request.listenerCount('response') > 0 && this.#takeFirst((other) => other === request))
      follow(startCall('got'), request);
    if (this.#waiting.length > MAX_WAITING) this.#waiting.shift();
  }
}

function fits(target: Target, method: string, url: string): boolean {
  return target.method === method && url.includes(target.path);
}
