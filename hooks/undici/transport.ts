import type { LiveAttempt } from '../../src/core/attempt';
import { isListening } from '../../src/core/audience';
import type { Call } from '../../src/core/call';
import { type Target, toMethod } from '../../src/core/destination';
import { findHeader, type RawHeaders } from '../../src/core/headers';
import { addHeaders, type HeaderAccess } from '../shared/added-headers';
import { dials } from '../shared/connections';
import { Transport } from '../shared/hook';
import type { Patches } from '../shared/patches';
import { Dispatchers } from './dispatchers';
import { type ConnectMessage, type DispatchOptions, originText, type Request, type RequestMessage } from './internals';
import { FollowedSlot, watchProgress } from './progress';

export interface UndiciRequest {
  readonly target: Target;
  readonly headers: RawHeaders | null | undefined;
}

export const undiciTransport = new Transport<UndiciRequest>(install);

const REQUEST_HEADERS: HeaderAccess<Request> = {
  has: (request, name) => findHeader(request.headers, name) !== undefined,
  add: (request, name, value) => request.addHeader(name, value),
};

let dispatchers: Dispatchers | undefined;

/** For a dispatcher that the app has named, which may come from a copy of undici not met yet. */
export function watchDispatcher(dispatcher: unknown): void {
  dispatchers?.watch(dispatcher);
}

function install(patches: Patches): void {
  const watched = new Dispatchers(patches, startQueued);
  dispatchers = watched;
  /** undici dials right after it has created the request that needs the connection. */
  let newest: LiveAttempt | undefined;
  let dialling: { readonly authority: string; readonly attempt: LiveAttempt | undefined } | undefined;
  let isFollowing = false;

  patches.subscribe<RequestMessage>('undici:request:create', ({ request }) => {
    const parked = watched.takeParked();
    const isTunnel = request.method === 'CONNECT' && request.path === dialling?.authority;
    newest = dialling = undefined;
    // A ProxyAgent's CONNECT is part of the request that it dials for.
    if (isTunnel || !(parked || isListening())) return;
    // Each channel with a subscriber costs undici a message for every request, so these wait until now.
    if (!isFollowing) watchProgress(patches, watched);
    isFollowing = true;

    const target = { method: toMethod(request.method), origin: originText(request.origin), path: request.path };
    const call = parked ? parked.call : watched.asCaller(request, ask, { target, headers: request.headers });
    if (!watched.isDispatching) watched.discover(request);
    newest = call?.startAttempt(target);
    if (newest) follow(newest, request);
  });

  patches.subscribe<ConnectMessage>('undici:client:beforeConnect', ({ connectParams: { host, protocol, port } }) => {
    const authority = port ? host : `${host}:${protocol === 'https:' ? 443 : 80}`;
    const isWaiting = newest?.connection === undefined && newest?.target.origin.includes(host);
    dialling = { authority, attempt: isWaiting ? newest : undefined };
  });

  dials.claim(patches, (connection) => {
    const attempt = dialling?.attempt;
    dialling = newest = undefined;
    if (!attempt || !connection) return;
    attempt.assign(connection);
    if (connection.address?.path) attempt.socketPath = connection.address.path;
  });
}

function ask(request: UndiciRequest): Call | undefined {
  return undiciTransport.ask(request);
}

function startQueued({ method = 'GET', path = '/', headers }: DispatchOptions, origin: string): Call | undefined {
  const target = { method: toMethod(method), origin, path };
  const call = ask({ target, headers });
  call?.expect(target);
  return call;
}

function follow(attempt: LiveAttempt, request: Request): void {
  FollowedSlot.set(request, { attempt, httpVersion: '2', lastActiveAt: undefined });
  addHeaders(attempt, request, REQUEST_HEADERS);
  attempt.send(request.headers);
}
