import type { LiveAttempt } from '../../src/core/attempt';
import type { RawHeaders } from '../../src/core/headers';
import { isolate } from '../../src/core/warn';

/** A subscriber may add to a request, but not change how it is framed or routed. */
const VALID_NAME =
  /^(?!(?:host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te)$)[\w!#$%&'*+.^`|~-]+$/;
const VALID_VALUE = /^[\t\x20-\x7e]*$/;

/** Calls `add` for each header that a subscriber wants on the attempt and the request lacks. */
export function addHeaders(
  attempt: LiveAttempt,
  has: (name: string) => boolean,
  add: (name: string, value: string) => void,
): void {
  for (const { subscriber, watcher } of attempt.watches ?? []) {
    isolate(subscriber, "A subscriber's headers", () => {
      const { headers } = watcher;
      // Our `tracestate` would not belong to the app's `traceparent`.
      const hasOwnTrace = headers?.tracestate !== undefined && has('traceparent');
      for (const key in headers) {
        const name = key === 'traceparent' ? key : toName(key);
        const value = headers[key];
        if (name === undefined || typeof value !== 'string' || !VALID_VALUE.test(value)) {
          throw new TypeError(`${JSON.stringify(key)} cannot be added to a request`);
        }
        if (!has(name) && !(hasOwnTrace && name === 'tracestate')) add(name, value);
      }
    });
  }
}

function toName(key: string): string | undefined {
  const name = key.toLowerCase();
  return VALID_NAME.test(name) ? name : undefined;
}

/** `name` is in lower case. */
export function hasHeader(headers: RawHeaders, name: string): boolean {
  if (typeof headers === 'string') return `\n${headers.toLowerCase()}`.includes(`\n${name}:`);
  const isName = (key: unknown): boolean =>
    typeof key === 'string' && key.length === name.length && key.toLowerCase() === name;
  return Array.isArray(headers)
    ? headers.some((key, index) => index % 2 === 0 && isName(key))
    : Object.keys(headers).some(isName);
}
