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

export function watchMadeUpRequests(patches: Patches, listener: MadeUpListener): void {
  whenLoaded(patches, 'http', HTTP_CHANNEL, () => {
    const { IncomingMessage, ServerResponse } = process.getBuiltinModule('node:http');
    const { prototype } = IncomingMessage;

    const onHeaders = (request: IncomingMessage): void => {
      // A request that a parser is filling has its URL already, and a client's response has a status.
      const isUnfilled = request.url === '' && request.statusCode === null;
      if (!isUnfilled || Object.getPrototypeOf(request) === prototype || 'parser' in Object(request.socket)) return;
      afterUrl(request, () => {
        if (!patches.active || typeof request.method !== 'string') return;
        if (patches.isNew(ServerResponse.prototype, watchMadeUpRequests))
          patches.before(ServerResponse.prototype, 'assignSocket', listener.onResponse);
        listener.onRequest(request);
      });
    };
    patches.before(prototype, '_addHeaderLines', onHeaders);

    const headers = Object.getOwnPropertyDescriptor(prototype, 'headers');
    if (!headers?.set || !headers.configurable) return;
    function set(this: IncomingMessage, value: unknown): void {
      headers?.set?.call(this, value);
      if (patches.active) guarded(() => onHeaders(this));
    }
    Object.defineProperty(prototype, 'headers', { ...headers, set });
    patches.add(() => {
      if (Object.getOwnPropertyDescriptor(prototype, 'headers')?.set === set)
        Object.defineProperty(prototype, 'headers', headers);
    });
  });
}

/** Both libraries assign the URL last. It then becomes a plain property again. */
function afterUrl(request: IncomingMessage, then: () => void): void {
  Object.defineProperty(request, 'url', {
    get: () => '',
    set(value: unknown) {
      Object.defineProperty(request, 'url', { value, writable: true });
      if (typeof value === 'string') guarded(then);
    },
  });
}
