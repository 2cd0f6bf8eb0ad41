import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import type { Target } from '../../../src/agent/describe/destination';
import { parseUrl } from '../../../src/sanitize/limits';
import { Buffer } from '../../../src/shared/builtins';

/** Of the calls that wait for one URL. Beyond them, a redirect's request is reported as a call of its own. */
const MOST_CANDIDATES = 1000;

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
  readonly #urls = new Map<Call, string>();
  readonly #byUrl = new Map<string, Set<Call>>();

  /** Holds the call until a request to the attempt's `Location`, or else to its own URL, takes it, or it is released. */
  expect(call: Call, attempt: LiveAttempt, isProbablyDone = false): void {
    // Headers are read as Latin-1, and clients read a Location as UTF-8.
    const location = Buffer.from(attempt.location ?? '', 'latin1').toString();
    call.hold();
    call.isProbablyDone = isProbablyDone;
    const url = canonicalUrl(location, urlOf(attempt.target)) ?? '';
    this.forget(call);
    this.#urls.set(call, url);
    this.#byUrl.set(url, (this.#byUrl.get(url) ?? new Set()).add(call));
  }

  take(target: Target, accepts: (call: Call) => boolean = () => true): Call | undefined {
    const url = this.#urls.size === 0 ? undefined : urlOf(target);
    if (url === undefined) return undefined;
    let stepsLeft = MOST_CANDIDATES;
    for (const call of this.#byUrl.get(url) ?? []) {
      if (stepsLeft-- === 0) break;
      if (call.ended || !accepts(call)) continue;
      this.forget(call);
      return call;
    }
    return undefined;
  }

  /** Whether the call was still waiting. */
  forget(call: Call): boolean {
    const url = this.#urls.get(call);
    if (url === undefined) return false;
    const others = this.#byUrl.get(url);
    if (others?.delete(call) && others.size === 0) this.#byUrl.delete(url);
    return this.#urls.delete(call);
  }

  /** Releases the call, unless it has moved past this attempt. */
  giveUp(call: Call, attempt: LiveAttempt): void {
    if (call.attempt === attempt && this.forget(call)) call.release();
  }
}
