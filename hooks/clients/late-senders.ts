// Some clients build a request object at once, and send it only after the app's frames have left the stack:
// superagent when it is awaited, request, and got before 14.6. Those objects are emitters. So with the `caller` option,
// the caller is taken when such an emitter is made, and given to the call that its sending method starts.

import { isListening } from '../../src/agent/delivery/audience';
import { findCaller, withCaller } from '../../src/agent/describe/stack/caller';
import { currentScope } from '../../src/agent/scope/scope';
import type { Caller } from '../../src/contract/event';
import { ownerOf, type Patches } from '../patching/patches';
import { slot } from '../patching/slot';

/** A client's request is known by two of its methods, of which `send` makes the native request. */
const SENDERS = [
  // superagent 3 to 10, and so supertest.
  { mark: '_finalizeQueryString', send: 'request' },
  // got 11 to 14.5.
  { mark: '_beforeError', send: '_makeRequest' },
  // request 2, and its forks postman-request and @cypress/request.
  { mark: 'onRequestResponse', send: 'start' },
] as const;

const callers = slot<Caller>();

export function takeCallersOfLateSenders(patches: Patches): void {
  /** The prototypes of got 14.6 and later, whose own hook starts each call in time. */
  const timely = new WeakSet<object>();

  function send(request: object, args: IArguments, original: (...args: never[]) => unknown): unknown {
    if ('_requestId' in request) timely.add(Object.getPrototypeOf(request));
    const caller = '_requestId' in request ? undefined : callers.get(request);
    const run = (): unknown => Reflect.apply(original, request, args);
    return caller ? withCaller(caller, run) : run();
  }

  patches.before(process.getBuiltinModule('node:events'), 'init', (emitter: object) => {
    // Node's own emitters, which are nearly all, leave here.
    if (!('_finalizeQueryString' in emitter || '_beforeError' in emitter || 'onRequestResponse' in emitter)) return;
    const sender = SENDERS.find(({ mark, send }) => mark in emitter && send in emitter);
    if (!sender || !isListening() || currentScope().silenced || timely.has(Object.getPrototypeOf(emitter))) return;
    const owner = ownerOf(emitter, sender.send);
    if (owner && patches.isNew(owner)) patches.around(owner, sender.send, send);
    callers.set(emitter, findCaller());
  });
}
