// nock 14 and 15 and msw answer beneath node:http, and their newest releases beneath undici too: they put a socket
// of their own in place of the real one. The hooks see such a request as any other. What is left to learn is whether
// the mock answered it, or let it through.
import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../src/agent/calls/attempt';
import type { Call } from '../../src/agent/calls/call';
import type { SocketConnection } from '../clients/shared/connections';
import { bySymbol, slot } from '../patching/slot';
import { ownValue } from './realms';

/** How many mocks' sockets, one behind the other, are followed. */
const MOST_LAYERS = 1000;

/** For an attempt that a mock has in hand: whether the mock still keeps it from the network. */
const checks = slot<() => boolean>();
let hasMetMock = false;

export function expectMock(attempt: LiveAttempt, isKept: (() => boolean) | undefined): void {
  hasMetMock = true;
  checks.set(attempt, isKept);
}

/** For an attempt over HTTP/1.1 that is about to be written to this socket. */
export function watchSocket(attempt: LiveAttempt, socket: Socket, connection: SocketConnection): void {
  // A mock takes over a socket only as it connects, so one look settles it for a real one.
  connection.isReal ||= !isMocks(socket);
  if (connection.isReal) return;
  const before = ownValue(socket, 'address');
  expectMock(attempt, () => keepsRequest(socket, before));
}

/** Each time that it lets a request through, the mock binds `address` to the next socket anew. */
function keepsRequest(socket: Socket, addressBefore?: unknown, layersLeft = MOST_LAYERS): boolean {
  const address = ownValue(socket, 'address') as Socket['address'] | undefined;
  if (address === addressBefore || !address?.name.startsWith('bound ')) return true;
  // That may be another mock's. Jest loads nock anew for each test file, and the earlier copies stay in place.
  const next = ownValue(socket, 'originalSocket') as Socket | undefined;
  return layersLeft > 0 && next !== undefined && isMocks(next) && keepsRequest(next, undefined, layersLeft - 1);
}

/** @mswjs/interceptors has a class of its own from 0.32 to 0.41. Since 0.44 it patches a real socket. */
function isMocks(socket: Socket): boolean {
  if ('responseParser' in socket) return 'requestParser' in socket;
  return Object.hasOwn(socket, '_writeGeneric') && bySymbol(socket, 'kPatched') === true;
}

/** Call this just before an attempt gets its response, or ends without one. */
export function markIfMocked(attempt: LiveAttempt): void {
  const isKept = hasMetMock ? checks.get(attempt) : undefined;
  if (!isKept) return;
  // The mock opens a connection of its own for each request that it lets through, whatever the app's pool holds.
  if (attempt.reused === false) attempt.reused = undefined;
  if (!isKept()) return;
  checks.set(attempt, undefined);
  (attempt.call as Call).mocked = true;
  // The mock has made up the connection and its address.
  attempt.connection = attempt.reused = undefined;
}
