import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import type { Target } from '../../../src/agent/describe/destination';
import { findHeader } from '../../../src/agent/describe/headers/index';
import { isLoaded } from '../../patching/arrivals';
import { Transport } from '../../patching/hook';
import { guarded, type Patches } from '../../patching/patches';
import type { Method } from '../../patching/stack-frames';
import { addHeaders, type HeaderAccess, replacedInList } from '../shared/added-headers';
import { dials, useConnection } from '../shared/connections';
import { toUpperMethod } from '../shared/methods';
import { setsUpTunnel } from '../shared/tunnels';
import { undiciTransport } from '../undici/transport';
import { followStream } from './progress';
import { findSessionPrototype } from './prototype';
import { factsOf, type SessionFacts } from './session';

/** An object, or since Node 24 also a flat list. */
type Headers = Readonly<Record<string, unknown>> | readonly unknown[];

export interface Http2Request {
  readonly headers: Headers;
  readonly session: SessionFacts;
  readonly target: Target;
}

interface Started {
  readonly call: Call;
  readonly attempt: LiveAttempt;
  readonly session: SessionFacts;
}

export const http2Transport = new Transport<Http2Request>(install);

let installed: Patches | undefined;
let isRequesting = false;

/**
 * axios and got keep their own reference to a session's `request`. So a wrapper from before a
 * `shutdown()` serves the next installation too, unless another wrapper already has the request.
 */
const wrapperState = {
  get active(): boolean {
    return installed?.active === true && !isRequesting && isListening();
  },
};

/**
 * Loading node:http2 costs more than the rest of the agent together, so it is patched only once
 * the app has loaded it. A session dials before its first request, which is the moment to look.
 */
function install(patches: Patches): void {
  installed = patches;
  let isPatched = false;
  const patchIfLoaded = (): undefined => {
    if (isPatched || !isLoaded('http2')) return;
    isPatched = true;
    findSessionPrototype(patches, (prototype) => patches.aroundLeaf(prototype, 'request', request, wrapperState));
  };
  patchIfLoaded();
  dials.claim(patches, patchIfLoaded);

  // Node 22 and later also tell of a request that went round the wrapper, too late to add headers.
  patches.subscribe<{ stream: ClientHttp2Stream; headers: Headers }>('http2.client.stream.created', (created) => {
    if (!wrapperState.active || !created.stream.session) return;
    patchIfLoaded();
    const started = start(created.stream.session as ClientHttp2Session, created.headers);
    if (started) follow(created.stream, created.headers, started);
  });
}

function request(session: ClientHttp2Session, args: IArguments, original: Method): unknown {
  const headers: Headers = args[0] ?? {};
  const started = guarded(() => start(session, headers));
  const extended = started?.attempt.watches && guarded(() => withAddedHeaders(started.attempt, headers));
  isRequesting = true;
  try {
    const stream: ClientHttp2Stream = Reflect.apply(original, session, extended ? [extended, args[1]] : args);
    if (started) guarded(() => follow(stream, extended ?? headers, started));
    return stream;
  } catch (error) {
    guarded(() => started?.call.discard(error));
    throw error;
  } finally {
    isRequesting = false;
  }
}

function start(rawSession: ClientHttp2Session, headers: Headers): Started | undefined {
  const session = typeof headers === 'object' ? factsOf(rawSession) : undefined;
  // undici marks its sessions, and reports their requests on its own channels.
  if (!session || (undiciTransport.isInstalled && (session.connection.isUndicis || session.marks.includes('client'))))
    return undefined;

  const method = toUpperMethod(findHeader(headers, ':method') ?? 'GET');
  const path = findHeader(headers, ':path') ?? (method === 'CONNECT' ? findHeader(headers, ':authority') : '/') ?? '/';
  if (setsUpTunnel(method, path)) return undefined;
  const target = { method, origin: session.origin, path, socketPath: session.socketPath };
  const call = http2Transport.ask({ headers, session, target });
  const attempt = call?.startAttempt(target, headers);
  useConnection(session.connection, attempt);
  return call && attempt && { call, attempt, session };
}

function follow(stream: ClientHttp2Stream, headers: Headers, { attempt, session }: Started): void {
  if (attempt.watches) attempt.noteHeaders(headers);
  if (installed) followStream(installed, stream, { attempt, socket: session.socket });
}

/** The headers are the caller's, so each change makes a copy. A spread keeps Node's `sensitiveHeaders` symbol. */
const COPIED_HEADERS: HeaderAccess<{ headers: Headers }> = {
  get: ({ headers }, name) => findHeader(headers, name),
  add(request, name, value) {
    const { headers } = request;
    request.headers = Array.isArray(headers)
      ? Object.assign([...headers, name, value], headers)
      : { ...headers, [name]: value };
  },
  replace(request, name, value) {
    const { headers } = request;
    const key = Object.keys(headers).find((each) => each.toLowerCase() === name) ?? name;
    request.headers = Array.isArray(headers)
      ? Object.assign([], headers, replacedInList(headers, name, value))
      : { ...headers, [key]: value };
  },
};

function withAddedHeaders(attempt: LiveAttempt, headers: Headers): Headers | undefined {
  const request = { headers };
  addHeaders(attempt, request, COPIED_HEADERS);
  return request.headers === headers ? undefined : request.headers;
}
