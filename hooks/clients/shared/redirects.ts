import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import type { Target } from '../../../src/agent/describe/destination';
import { parseUrl } from '../../../src/sanitize/limits';
import { Buffer } from '../../../src/shared/builtins';

/** A URL in one spelling, without userinfo or fragment. */
export function canonicalUrl(text: string, base?: string): string | undefined {
  const url = parseUrl(text, base);
  return url ? url.origin + url.pathname + url.search : undefined;
}

export function urlOf({ origin, path }: Target): string | undefined {
  return canonicalUrl(path.startsWith('/') ? origin + path : path);
}

/** Calls that were redirected, for clients whose next request says nothing of the one before. */
export class Redirects {
  readonly #waiting = new Map<Call, string>();

  /** Holds the call until a request to the attempt's `Location`, or else to its own URL, takes it, or it is released. */
  expect(call: Call, attempt: LiveAttempt, isProbablyDone = false): void {
    // Headers are read as Latin-1, and clients read a Location as UTF-8.
    const location = Buffer.from(attempt.location ?? '', 'latin1').toString();
    call.hold();
    call.isProbablyDone = isProbablyDone;
    this.#waiting.set(call, canonicalUrl(location, urlOf(attempt.target)) ?? '');
  }

  take(target: Target, accepts: (call: Call) => boolean = () => true): Call | undefined {
    if (this.#waiting.size === 0) return undefined;
    const url = urlOf(target);
    for (const [call, expected] of this.#waiting) {
      if (expected !== url || call.ended || !accepts(call)) continue;
      this.#waiting.delete(call);
      return call;
    }
    return undefined;
  }

  /** Whether the call was still waiting. */
  forget(call: Call): boolean {
    return this.#waiting.delete(call);
  }

  /** Releases the call, unless it has moved past this attempt. */
  giveUp(call: Call, attempt: LiveAttempt): void {
    if (call.attempt === attempt && this.forget(call)) call.release();
  }
}
