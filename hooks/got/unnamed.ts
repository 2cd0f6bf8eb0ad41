// got makes a native request first, and only then publishes the `request:start` that names its call.
import { nextTick } from '../../src/base/builtins';
import { startCall } from '../../src/calls/call';
import type { Target } from '../../src/describe/destination';
import { follow, type HttpRequest } from '../node-http/transport';
import { guarded } from '../shared/patches';

const MAX_WAITING = 10_000;

export class UnnamedRequests {
  readonly #waiting = new Set<HttpRequest>();

  add(request: HttpRequest): void {
    this.#waiting.add(request);
    nextTick(guarded, () => this.#review(request));
  }

  take(method: string, url: string, evenIfRefused = false): HttpRequest | undefined {
    for (const request of this.#waiting) {
      const isMatch = fits(request.target, method, url) && (evenIfRefused || !request.wasRefused);
      if (isMatch && this.#waiting.delete(request)) return request;
    }
    return undefined;
  }

  /**
   * An older got in the same process never names its requests, but listens to them at once. One that
   * nobody listens to was refused, or is still with the app's own `request` function.
   */
  #review(request: HttpRequest): void {
    if (request.request.listenerCount('response') > 0 && this.#waiting.delete(request))
      follow(startCall('got'), request);
    if (this.#waiting.size > MAX_WAITING) this.#waiting.delete(this.#waiting.values().next().value as HttpRequest);
  }
}

function fits(target: Target, method: string, url: string): boolean {
  return target.method === method && url.includes(target.path);
}
