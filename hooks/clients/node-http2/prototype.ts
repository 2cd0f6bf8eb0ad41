// Node does not export the class of a client session, so it is taken from a session.
import type { Socket } from 'node:net';
import { warnBlind } from '../../../src/agent/runtime/blind-spot';
import { ownValue, sourceOf } from '../../mocks/realms';
import { Patches } from '../../patching/patches';

type Connect = typeof import('node:http2').connect;

/**
 * Calls `onFound` with the prototype of client sessions. Where the app has put a spy or a wrapper in place of
 * `http2.connect`, that function is not called: the agent waits for the app's next session.
 */
export function findSessionPrototype(patches: Patches, onFound: (prototype: object) => void): void {
  const connect = ownValue(process.getBuiltinModule('node:http2'), 'connect');
  if (!isNodesOwn(connect)) {
    awaitSession(patches, onFound);
    return;
  }
  const prototype = probe(connect);
  if (prototype) onFound(prototype);
  else warnBlind('node:http2', 'its sessions cannot be reached');
}

/** A wrapper can copy a function's name and properties, but not its source. A Proxy shows none. */
function isNodesOwn(connect: unknown): connect is Connect {
  return sourceOf(connect).includes('new ClientHttp2Session(');
}

/**
 * A session binds itself to its socket before it does anything that could be observed. This socket takes the
 * session and throws, which stops the constructor there.
 */
function probe(connect: Connect): object | undefined {
  let prototype: object | undefined;
  const set = (_: object, __: unknown, session: object): never => {
    if ('request' in Object(session)) prototype = Object.getPrototypeOf(session);
    throw new Error('This socket takes no session');
  };
  try {
    connect('http://localhost', { createConnection: () => new Proxy({}, { set }) as Socket });
  } catch {
    // That is the socket's refusal.
  }
  return prototype;
}

/** A session is an EventEmitter, so its constructor passes through `EventEmitter.init`. */
function awaitSession(patches: Patches, onFound: (prototype: object) => void): void {
  const watch = new Patches();
  patches.add(watch.undo);
  watch.before(process.getBuiltinModule('node:events'), 'init', (emitter: object) => {
    if (emitter.constructor?.name !== 'ClientHttp2Session') return;
    watch.undo();
    onFound(Object.getPrototypeOf(emitter));
  });
}
