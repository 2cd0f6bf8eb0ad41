import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Watch } from '../../../src/agent/delivery/fanout';
import { warnOnce } from '../../../src/agent/runtime/warn';
import { CALLER_SPAN_ID } from '../../../src/contract/parent-watcher';
import type { AttemptWatcher } from '../../../src/contract/subscriber';

/** A subscriber may add to a request, but not change how it is framed or routed. */
const VALID_NAME =
  /^(?!(?:host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te)$)[\w!#$%&'*+.^`|~-]+$/;
const VALID_VALUE = /^[\t\x20-\x7e]*$/;
const SIGNATURE_HEADERS = ['authorization', 'signature', 'signature-input'];

/** How a transport reads and changes a request's headers. Names are in lower case. */
export interface HeaderAccess<Request> {
  get(request: Request, name: string): string | undefined;
  add(request: Request, name: string, value: string): unknown;
  replace(request: Request, name: string, value: string): unknown;
}

/** Adds each header that a subscriber wants on the attempt and the request lacks, or has only passed on. */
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

function addWanted<Request>({ watcher }: Watch, request: Request, access: HeaderAccess<Request>): void {
  const { headers, [CALLER_SPAN_ID]: callerSpanId } = watcher as AttemptWatcher & { [CALLER_SPAN_ID]?: string };
  const givesWay = (name: string, value: string): boolean =>
    callerSpanId !== undefined && value.includes(callerSpanId) && !isSigned(name, request, access);
  // Our `tracestate` would not belong to the app's own `traceparent`.
  const traceParent = headers?.tracestate === undefined ? undefined : access.get(request, 'traceparent');
  const hasOwnTrace = traceParent !== undefined && !givesWay('traceparent', traceParent);
  for (const key in headers) {
    const name = key === 'traceparent' ? key : toName(key);
    const value = headers[key];
    if (name === undefined || typeof value !== 'string' || !VALID_VALUE.test(value)) {
      throw new TypeError(`${JSON.stringify(key)} cannot be added to a request`);
    }
    if (hasOwnTrace && name === 'tracestate') continue;
    const present = access.get(request, name);
    if (present === undefined) access.add(request, name, value);
    else if (givesWay(name, present)) access.replace(request, name, value);
  }
}

/** AWS's signatures and HTTP message signatures both list the headers that they cover. */
function isSigned<Request>(name: string, request: Request, access: HeaderAccess<Request>): boolean {
  return SIGNATURE_HEADERS.some((header) => access.get(request, header)?.toLowerCase().includes(name));
}

/** A copy of a flat list of names and values, with a new value under this lower-case name. */
export function replacedInList(list: readonly unknown[], name: string, value: string): unknown[] {
  return list.map((item, index) => (index % 2 === 1 && String(list[index - 1]).toLowerCase() === name ? value : item));
}

function toName(key: string): string | undefined {
  const name = key.toLowerCase();
  return VALID_NAME.test(name) ? name : undefined;
}
