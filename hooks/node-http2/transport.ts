import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import type { LiveAttempt } from '../../src/core/attempt';
import type { Call } from '../../src/core/call';
import type { Target } from '../../src/core/destination';
import { isListening } from '../../src/core/fanout';
import { HeaderPicker } from '../../src/core/headers';
import { addHeaders, hasHeader } from '../shared/added-headers';
import { dials, useSocket } from '../shared/connections';
import { Transport } from '../shared/hook';
import { guarded, type Method, type Patches } from '../shared/patches';
import { undiciTransport } from '../undici/transport';
import { followStream } from './progress';
import { factsOf, type SessionFacts, sessionPrototype } from './session';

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

const requestLine = new HeaderPicker([':method', ':path', ':authority']);

/**
 * Loading node:http2 costs more than the rest of the agent together, so it is patched only once
 * the app has loaded it. A session dials before its first request, which is the moment to look.
 */
function install(patches: Patches): void {
  let isPatched = false;
  const patch = (prototype: object): void => {
    isPatched = true;
    patches.around(prototype, 'request', (session: ClientHttp2Session, args, original) =>
      request(patches, session, args, original),
    );
  };
  const patchIfLoaded = (): undefined => {
    if (!isPatched && mayBeLoaded()) patch(sessionPrototype());
  };
  patchIfLoaded();
  dials.claim(patches, patchIfLoaded);

  // Node 22 and later also tell of a first session that dials nothing.
  patches.subscribe<{ stream: ClientHttp2Stream; headers: Headers }>('http2.client.stream.created', (created) => {
    const session = created.stream.session as ClientHttp2Session | undefined;
    if (isPatched || !session) return;
    patch(Object.getPrototypeOf(session));
    const started = isListening() ? start(session, created.headers) : undefined;
    if (started) follow(patches, created.stream, started);
  });
}

function mayBeLoaded(): boolean {
  const { moduleLoadList } = process as { moduleLoadList?: readonly string[] };
  // In a sandbox such as Jest's, `process` is a copy and its list is stale.
  const isSandbox = !(process.getBuiltinModule('node:net').connect instanceof Function);
  return isSandbox || (moduleLoadList?.includes('NativeModule http2') ?? true);
}

function request(patches: Patches, session: ClientHttp2Session, args: IArguments, original: Method): unknown {
  const headers: Headers = args[0] ?? {};
  const started = isListening() ? guarded(() => start(session, headers)) : undefined;
  if (!started) return Reflect.apply(original, session, args);

  const extended = started.attempt.watches && guarded(() => withAddedHeaders(started.attempt, headers));
  let stream: ClientHttp2Stream;
  try {
    stream = Reflect.apply(original, session, extended ? [extended, args[1]] : args);
  } catch (error) {
    guarded(() => started.call.discard(error));
    throw error;
  }
  guarded(() => {
    started.attempt.send(extended ?? headers);
    follow(patches, stream, started);
  });
  return stream;
}

function start(rawSession: ClientHttp2Session, headers: Headers): Started | undefined {
  const session = typeof headers === 'object' ? factsOf(rawSession) : undefined;
  // undici marks its sessions, and reports their requests on its own channels.
  if (!session || (undiciTransport.isInstalled && session.marks.includes('client'))) return undefined;

  const line = requestLine.pick(headers);
  const method = line[':method']?.toUpperCase() ?? 'GET';
  const path = line[':path'] ?? (method === 'CONNECT' ? line[':authority'] : undefined) ?? '/';
  const target = { method, origin: session.origin, path, socketPath: session.socketPath };
  const call = http2Transport.ask({ headers, session, target });
  const attempt = call?.startAttempt(target);
  useSocket(session.socket, attempt);
  return call && attempt && { call, attempt, session };
}

function follow(patches: Patches, stream: ClientHttp2Stream, { attempt, session }: Started): void {
  followStream(patches, stream, { attempt, socket: session.socket });
}

/** A copy, because the headers are the caller's. `Object.assign` keeps Node's `sensitiveHeaders` symbol. */
function withAddedHeaders(attempt: LiveAttempt, headers: Headers): Headers | undefined {
  let copy: Record<string, unknown> | unknown[] | undefined;
  addHeaders(
    attempt,
    (name) => hasHeader(copy ?? headers, name),
    (name, value) => {
      copy ??= Object.assign(Array.isArray(headers) ? [] : {}, headers) as Record<string, unknown>;
      if (Array.isArray(copy)) copy.push(name, value);
      else copy[name] = value;
    },
  );
  return copy;
}
