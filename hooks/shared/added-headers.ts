import { warnOnce } from '../../src/base/warn';
import type { LiveAttempt } from '../../src/calls/attempt';
import type { Watch } from '../../src/delivery/fanout';

/** A subscriber may add to a request, but not change how it is framed or routed. */
const VALID_NAME =
  /^(?!(?:host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te)$)[\w!#$%&'*+.^`|~-]+$/;
const VALID_VALUE = /^[\t\x20-\x7e]*$/;

/** How a transport reads and extends a request's headers. Names are in lower case. */
export interface HeaderAccess<Request> {
  has(request: Request, name: string): boolean;
  add(request: Request, name: string, value: string): unknown;
}

/** Adds each header that a subscriber wants on the attempt and the request lacks. */
export function addHeaders<Request>({ watches }: LiveAttempt, request: Request, access: HeaderAccess<Request>): void {
  if (!watches) return;
  for (const watch of watches) {
    try {
      addWanted(watch, request, access);
    } catch (error) {
      warnOnce(watch.subscriber, "A subscriber's headers threw", error);
    }
  }
}

function addWanted<Request>({ watcher: { headers } }: Watch, request: Request, access: HeaderAccess<Request>): void {
  // Our `tracestate` would not belong to the app's `traceparent`.
  const hasOwnTrace = headers?.tracestate !== undefined && access.has(request, 'traceparent');
  for (const key in headers) {
    const name = key === 'traceparent' ? key : toName(key);
    const value = headers[key];
    if (name === undefined || typeof value !== 'string' || !VALID_VALUE.test(value)) {
      throw new TypeError(`${JSON.stringify(key)} cannot be added to a request`);
    }
    if (!access.has(request, name) && !(hasOwnTrace && name === 'tracestate')) access.add(request, name, value);
  }
}

function toName(key: string): string | undefined {
  const name = key.toLowerCase();
  return VALID_NAME.test(name) ? name : undefined;
}
