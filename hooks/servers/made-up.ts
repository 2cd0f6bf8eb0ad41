// serverless-http and serverless-express give an app a request that no server has received: a subclass of
// IncomingMessage, filled from a function's event. They are known by what they do to Node's classes, so a bundle
// hides nothing.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { whenLoaded } from '../patching/arrivals';
import { HTTP_CHANNEL } from '../patching/first-use';
import { guarded, type Patches } from '../patching/patches';

export interface MadeUpListener {
  /** Runs at the end of the request's constructor, in the async context that goes on to the app. */
  onRequest(request: IncomingMessage): void;
  /** Runs for every response from the first made-up request on, in the async context of its request. */
  onResponse(response: ServerResponse): void;
}

/**
 * Each constructor ends by giving the request a `_read` of its own. A setter hears of that, and costs a server's own
 * requests nothing.
 */
export function watchMadeUpRequests(patches: Patches, listener: MadeUpListener): void {
  whenLoaded(patches, 'http', HTTP_CHANNEL, () => {
    const { IncomingMessage, ServerResponse } = process.getBuiltinModule('node:http');
    const { prototype } = IncomingMessage;
    const original = Object.getOwnPropertyDescriptor(prototype, '_read');
    if (!original?.configurable || !original.writable) return;

    function set(this: IncomingMessage, value: unknown): void {
      Reflect.defineProperty(this, '_read', { value, writable: true, enumerable: true, configurable: true });
      guarded(() => {
        if (!patches.active || Object.getPrototypeOf(this) === prototype || !isFilledByHand(this)) return;
        if (patches.isNew(ServerResponse.prototype, watchMadeUpRequests))
          patches.before(ServerResponse.prototype, 'assignSocket', listener.onResponse);
        listener.onRequest(this);
      });
    }
    const read: unknown = original.value;
    Object.defineProperty(prototype, '_read', { get: () => read, set });
    patches.add(() => {
      if (Object.getOwnPropertyDescriptor(prototype, '_read')?.set === set)
        Object.defineProperty(prototype, '_read', original);
    });
  });
}

/** A client's response has no method, and a request from a connection has a parser on its socket. */
function isFilledByHand({ method, url, complete, socket }: IncomingMessage): boolean {
  return typeof method === 'string' && typeof url === 'string' && complete && !('parser' in Object(socket));
}
