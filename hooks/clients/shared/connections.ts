import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import { isListening } from '../../../src/agent/delivery/audience';
import type { Connection } from '../../../src/agent/describe/timings';
import { now } from '../../../src/shared/clock';
import { keepPatched } from '../../mocks/displaced';
import { whenLoaded } from '../../patching/arrivals';
import { Transport } from '../../patching/hook';
import type { Patches } from '../../patching/patches';

/** Where a socket was told to connect. */
interface Address {
  readonly host?: string | undefined;
  readonly port?: number | string | undefined;
  readonly path?: string | null | undefined;
}

export interface SocketConnection extends Connection {
  address: Address | undefined;
  /** For a hook that cannot read it from a response. */
  httpVersion: string | undefined;
  /** undici reports the requests on its sockets itself, also those that it sends through node:http2. */
  isUndicis: boolean;
  /** Whether its socket is known not to be a mock's. */
  isReal: boolean;
  /** When its last response ended, while no request has taken it since. Only undici's hook sets it. */
  freeSince: number | undefined;
}

/** Not `net.isIP`, which the app may have stubbed. */
const IP_ADDRESS = /^\d+\.\d+\.\d+\.\d+$|:/;

const connections = new WeakMap<Socket, SocketConnection>();

/**
 * Every client's sockets pass through `Socket.prototype.connect`, so one patch times them all.
 * A claim hears of each dial, with the connection if anything is listening, and answers nothing.
 */
export const dials = new Transport<SocketConnection | undefined, never>((patches) =>
  whenLoaded(patches, 'net', 'net.client.socket', () => install(patches)),
);

function install(patches: Patches): void {
  const { prototype } = process.getBuiltinModule('node:net').Socket;
  keepPatched(patches, prototype, 'connect', () => patches.before(prototype, 'connect', onConnect));
}

function onConnect(socket: Socket, first: unknown, second: unknown): undefined {
  if (!isListening()) return dials.ask(undefined);
  const address = toAddress(first, second);
  const connection = create(socket);
  connection.address = address;
  connection.dialledAt = now();
  if (address.path || IP_ADDRESS.test(address.host ?? '')) connection.resolvedAt = connection.dialledAt;
  timeSetUp(socket, connection);
  return dials.ask(connection);
}

/** `connect` takes options, `(port, host)`, a path, or the list that `net.connect` makes of those. */
function toAddress(first: unknown, second: unknown): Address {
  const options: unknown = Array.isArray(first) ? first[0] : first;
  if (typeof options === 'object' && options !== null) {
    const { host, port, path } = options as Address;
    return { host, port, path };
  }
  if (typeof options === 'string' && Number.isNaN(Number(options))) return { path: options };
  return { port: options as number, host: typeof second === 'string' ? second : undefined };
}

// The listeners go first, because a client sends its request from its own listener.
function timeSetUp(socket: Socket, connection: SocketConnection): void {
  if (connection.resolvedAt === undefined) {
    socket.prependOnceListener('lookup', (error) => {
      if (!error) connection.resolvedAt = now();
    });
  }
  socket.prependOnceListener('connect', () => {
    connection.connectedAt = now();
    notePeer(socket, connection);
  });
  if (connection.secure) {
    socket.prependOnceListener('secureConnect', () => {
      connection.securedAt = now();
    });
  }
}

function create(socket: Socket): SocketConnection {
  const connection: SocketConnection = {
    address: undefined,
    httpVersion: undefined,
    isUndicis: false,
    isReal: false,
    freeSince: undefined,
    dialledAt: undefined,
    resolvedAt: undefined,
    connectedAt: undefined,
    securedAt: undefined,
    secure: 'encrypted' in socket,
    used: false,
    remoteAddress: undefined,
    remotePort: undefined,
  };
  connections.set(socket, connection);
  return connection;
}

/** In Node 20 to 26. */
interface Handle {
  getpeername?(peer: { address?: string; port?: number }): unknown;
}

/** Reading `socket.remoteAddress` would make the socket remember it, and tell it after it has closed. */
function notePeer(socket: Socket & { readonly _handle?: Handle | null }, connection: Connection): void {
  const peer: { address?: string; port?: number } = {};
  if (socket._handle?.getpeername && !socket.connecting) socket._handle.getpeername(peer);
  connection.remoteAddress = socket._handle?.getpeername ? peer.address : socket.remoteAddress;
  connection.remotePort = socket._handle?.getpeername ? peer.port : socket.remotePort;
}

export function connectionOf(socket: Socket): SocketConnection {
  const known = connections.get(socket);
  if (known) return known;
  // A tunnel, a custom stream, or a socket older than the first listener.
  const connection = create(socket);
  connection.used = socket.bytesRead > 0;
  notePeer(socket, connection);
  return connection;
}

/** Also for a silenced request, which has no attempt but makes the next one a reuse. */
export function useConnection(connection: Connection, attempt: LiveAttempt | undefined, freeSince?: number): void {
  attempt?.assign(connection, freeSince);
  connection.used = true;
}

export function toOrigin(protocol: string, host: string, port: number | string | undefined): string {
  const name = host.includes(':') && !host.startsWith('[') ? `[${host}]` : host;
  return port === undefined ? `${protocol}//${name}` : `${protocol}//${name}:${port}`;
}
