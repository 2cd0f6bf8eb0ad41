import type { ClientHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { warnBlind } from '../../../src/agent/runtime/blind-spot';
import { bySymbol } from '../../patching/slot';
import { connectionOf, type SocketConnection, toOrigin } from '../shared/connections';

/** What Node 20 to 26 keep under private symbols of a client session. */
export interface SessionFacts {
  /** The real socket; `session.socket` is a proxy that refuses most uses. */
  readonly socket: Socket;
  readonly connection: SocketConnection;
  readonly origin: string;
  readonly socketPath: string | undefined;
  /** The descriptions of the session's symbols, by which a library that owns it is known. */
  readonly marks: readonly (string | undefined)[];
}

const facts = new WeakMap<ClientHttp2Session, SessionFacts>();

/** `undefined` for a session that has been destroyed. */
export function factsOf(session: ClientHttp2Session): SessionFacts | undefined {
  const known = facts.get(session);
  if (known) return known;
  const socket = bySymbol(session, 'socket') as Socket | undefined;
  if (!session.destroyed && !(socket && bySymbol(session, 'authority') && bySymbol(session, 'protocol'))) {
    warnBlind('node:http2', "a session's origin cannot be read");
  }
  if (!socket) return undefined;

  // The authority is `servername:port`, so the dialled address is the better host where it is known.
  const [, named = 'localhost', port] = /^(.*):(\d+)$/.exec(String(bySymbol(session, 'authority'))) ?? [];
  const connection = connectionOf(socket);
  const { address } = connection;
  const host = String(address?.port) === port ? (address?.host ?? named) : named;
  const found: SessionFacts = {
    socket,
    connection,
    origin: toOrigin(String(bySymbol(session, 'protocol')), host, port),
    socketPath: address?.path || undefined,
    marks: Object.getOwnPropertySymbols(session).map((symbol) => symbol.description),
  };
  facts.set(session, found);
  return found;
}
