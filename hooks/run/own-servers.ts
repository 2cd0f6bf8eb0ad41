// Under `run`, tells the journal about the servers of this process, so that the command can tell the app under test
// from a stub that stands in for a vendor. The rule that uses these facts is in src/command/run/own-app.ts.
import type { ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { callSites, isForeign } from '../../src/agent/describe/stack/sites';
import { currentScope } from '../../src/agent/scope/scope';
import type { ServerFact } from '../../src/contract/run/folder';
import { epochOffset, now } from '../../src/shared/clock';
import { packageOf } from '../../src/shared/package-of';
import type { Patches } from '../patching/patches';

/** A stack is costly, so only a server's first responses are asked who wrote them. */
const RESPONSES_ASKED = 20;

interface Known {
  readonly server: number;
  address: string | undefined;
  responses: number;
  callsOut: boolean;
}

/** Gives the function to call when the app makes a call, in its async context. */
export function watchOwnServers(patches: Patches, tell: (fact: ServerFact) => void): () => void {
  const servers = new WeakMap<object, Known>();
  const responses = new WeakMap<object, Known>();
  const parentsThatCall = new WeakSet<object>();
  let count = 0;

  function meet(listener: Server): Known {
    const known = servers.get(listener) ?? { server: ++count, address: undefined, responses: 0, callsOut: false };
    servers.set(listener, known);
    // A test may close a server and have it listen again on another port.
    const bound = listener.address();
    const address = typeof bound === 'string' ? bound : bound?.port.toString();
    if (address !== undefined && address !== known.address) {
      known.address = address;
      tell({ kind: 'server', server: known.server, address, time: now() + epochOffset(now()) });
    }
    return known;
  }

  function onResponse(response: ServerResponse): void {
    const known = responses.get(response);
    if (!known || known.callsOut) return;
    const { server } = known;
    const { parent } = currentScope();
    known.callsOut = parent !== undefined && parentsThatCall.has(parent);
    if (known.callsOut) tell({ kind: 'calls-out', server });
    else if (known.responses++ < RESPONSES_ASKED) {
      const file = innermostOwnFile();
      if (file !== undefined) tell({ kind: 'answer', server, file });
    }
  }

  patches.subscribe<{ socket: Socket & { server?: Server } }>('net.server.socket', ({ socket }) => {
    if (socket.server) meet(socket.server);
  });
  patches.subscribe<{ response: ServerResponse; server: Server }>('http.server.request.start', (message) => {
    responses.set(message.response, servers.get(message.server) ?? meet(message.server));
    if (patches.isNew(responses))
      patches.before(process.getBuiltinModule('node:http').ServerResponse.prototype, 'writeHead', onResponse);
  });
  return () => {
    const { parent } = currentScope();
    if (parent) parentsThatCall.add(parent);
  };
}

function innermostOwnFile(): string | undefined {
  for (const site of callSites()) {
    const file = site.getFileName();
    if (isForeign(file) && packageOf(file) === undefined) return file;
  }
  return undefined;
}
