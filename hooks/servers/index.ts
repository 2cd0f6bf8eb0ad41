// Makes each request that a server receives a parent. It is installed only with the `parents` option.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { isListening } from '../../src/agent/delivery/audience';
import { announceParentStart, hasParentWatchers } from '../../src/agent/delivery/parent-watch';
import { currentScope, type Scope, scopeStorage } from '../../src/agent/scope/scope';
import { enterTrace } from '../../src/agent/scope/trace-context';
import type { ParentWatch } from '../../src/contract/parent-watcher';
import { nextTick } from '../../src/shared/builtins';
import { whenLoaded } from '../patching/arrivals';
import { guarded, type Patches } from '../patching/patches';
import { slot } from '../patching/slot';
import { whyResponseWasCut, whyStreamWasCut } from './cut-responses';
import { watchFastify } from './fastify';
import { watchH3 } from './h3';
import { Incoming } from './incoming';
import { watchKoa } from './koa';
import { watchMadeUpRequests } from './made-up';
import { type Received, RequestView } from './request-view';

type Request = IncomingMessage & { readonly stream?: ServerHttp2Stream; readonly _lightMyRequest?: object };

interface Served extends Scope {
  readonly parent: Incoming;
}

/** On a request, its response, and an HTTP/2 stream. */
const served = slot<Served>();

export function watchServers(patches: Patches): void {
  const announce = (request: object, pattern: Incoming['announced']): void => {
    const parent = served.get(request)?.parent;
    if (parent && !parent.hasEnded) parent.announced = pattern;
  };
  const watch = (server: object | undefined): void => {
    const isHttp = server && ('httpAllowHalfOpen' in server || 'updateSettings' in server);
    if (!isHttp || !patches.isNew(server, watch)) return;
    watchKoa(patches, announce);
    watchEmitter(patches, Object.getPrototypeOf(server), onServerEvent);
  };
  const onServerEvent = (server: object, args: readonly unknown[]): Served | undefined =>
    isListening() ? enter(patches, server, args, onServerEvent) : undefined;
  const onRouted = (_: object, [, request, response]: readonly unknown[]): Served | undefined =>
    isListening() && isInjected(request)
      ? enterRequest(patches, undefined, request, response as ServerResponse)
      : undefined;

  watchH3(patches);
  watchFastify(patches, announce, (router) => {
    if (patches.isNew(router)) patches.inScope(router, 'callHandler', onRouted, watchOf);
  });
  whenLoaded(patches, 'net', 'net.client.socket', () =>
    patches.before(process.getBuiltinModule('node:net').Server.prototype, 'listen', watch),
  );
  watchMadeUpRequests(patches, {
    onRequest(request) {
      if (!isListening()) return;
      if (patches.isNew(watchMadeUpRequests)) watchKoa(patches, announce);
      enterMadeUp(patches, request);
    },
    onResponse: pairMadeUp,
  });
  // For a server that is listening already, or that is handed its connections.
  patches.subscribe<{ server: object }>('http.server.request.start', ({ server }) => watch(server));
  patches.subscribe<{ socket: Socket & { server?: object } }>('net.server.socket', ({ socket }) =>
    watch(socket.server),
  );
}

type OnEvent<Self> = (self: Self, args: readonly unknown[]) => Served | undefined;

function watchEmitter<Self>(patches: Patches, prototype: object, onEvent: OnEvent<Self>): void {
  if (patches.isNew(prototype, watchEmitter)) patches.inScope(prototype, 'emit', onEvent, watchOf);
}

function watchOf({ parent }: Served): ParentWatch | undefined {
  return parent.watch;
}

/** A request that light-my-request has made up, which is what Fastify's `inject` uses. */
function isInjected(request: unknown): request is Request {
  return (request as Request | undefined)?._lightMyRequest !== undefined && !served.get(request as Request);
}

/** The scope for an event of a server or of its HTTP/2 session. */
function enter(
  patches: Patches,
  server: object,
  [name, first, second]: readonly unknown[],
  onServerEvent: OnEvent<object>,
): Served | undefined {
  switch (name) {
    case 'request':
    case 'checkContinue':
    case 'checkExpectation':
      return enterRequest(patches, server, first as Request, second as ServerResponse);
    case 'upgrade':
    case 'connect':
      return (first as Request | undefined)?.httpVersionMajor === 1 ? enterHandshake(first as Request) : undefined;
    case 'session':
      return void watchEmitter(patches, Object.getPrototypeOf(first), onServerEvent);
    case 'stream':
      return enterStream(patches, first as ServerHttp2Stream, second as IncomingHttpHeaders);
    default:
      return undefined;
  }
}

/** What was in scope where the server was started, such as a test's capture, stays in scope. */
function begin(received: Received): Served {
  const outer = currentScope();
  const parent = new Incoming(received.method, received.target, received.headers, received.server);
  if (!outer.silenced && hasParentWatchers()) {
    const view = new RequestView(received, parent.startTime);
    parent.startWatch(announceParentStart((watcher) => watcher.onRequestStart(view)));
  }
  return { ...outer, parent };
}

function receivedOf(request: Request, server: object | undefined): Received {
  const { method = '', url: target = '/', rawHeaders: headers, httpVersion } = request;
  const socket = request._lightMyRequest ? undefined : request.socket;
  return { method, target, headers, httpVersion, socket, server };
}

function enterRequest(
  patches: Patches,
  server: object | undefined,
  request: Request,
  response: ServerResponse,
): Served | undefined {
  // serverless-http hands its request to Fastify through `inject`, whose response then belongs to that request.
  const known =
    served.get(request) ??
    (request._lightMyRequest ? served.get(response) : request.stream && served.get(request.stream));
  const scope = known ?? (request.rawHeaders && begin(receivedOf(request, server)));
  if (!scope) return undefined;
  if (!scope.parent.hasEnded) scope.parent.request = request as object;
  if (known) {
    served.set(request, known);
    return reenter(known);
  }

  served.add(request, scope);
  served.add(response, scope);
  watchMessages(patches);
  return scope;
}

function watchMessages(patches: Patches): void {
  if (!patches.isNew(served)) return;
  const { IncomingMessage, ServerResponse } = process.getBuiltinModule('node:http');
  watchEmitter(patches, IncomingMessage.prototype, onRequestEvent);
  watchEmitter(patches, ServerResponse.prototype, onResponseEvent);
}

interface MadeUpScope extends Scope {
  /** The scope of the latest request that was made up in this async context. */
  readonly madeUp?: Served;
}

/**
 * No function of the adapter can be wrapped, so the scope is entered for the rest of the running code, which includes
 * the adapter's caller. It therefore has the request as its parent only while that is being answered.
 */
function enterMadeUp(patches: Patches, request: Request): void {
  const { method = '', url: target = '/', headers, httpVersion } = request;
  const outer = currentScope();
  const outerParent = outer.parent instanceof Incoming ? undefined : outer.parent;
  const own = begin({ method, target, headers, httpVersion, socket: undefined, server: undefined, isMadeUp: true });
  // The scope of an earlier request must not be kept, or each would keep all those before it.
  const scope = { ...own, madeUp: undefined };
  const { parent } = scope;
  parent.request = request as object;
  parent.hasResponse = false;
  served.add(request, scope);
  watchMessages(patches);
  const entered: MadeUpScope = {
    ...outer,
    madeUp: scope,
    get parent() {
      return parent.hasResponse && !parent.hasEnded ? parent : outerParent;
    },
  };
  scopeStorage().enterWith(entered);
  if (parent.watch) enterTrace(parent.watch);
}

function pairMadeUp(response: ServerResponse): void {
  const { madeUp }: MadeUpScope = currentScope();
  if (madeUp?.parent.hasResponse !== false) return;
  madeUp.parent.hasResponse = true;
  served.add(response, madeUp);
}

/** What follows a handshake is no longer HTTP, so the parent ends with its listeners. */
function enterHandshake(request: Request): Served {
  const scope = begin(receivedOf(request, undefined));
  finishSoon(scope, 'completed');
  return scope;
}

function enterStream(patches: Patches, stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Served | undefined {
  const known = served.get(stream);
  if (known) return reenter(known);
  const scope = begin({
    method: headers[':method'] ?? '',
    target: headers[':path'] ?? '/',
    headers,
    httpVersion: '2',
    socket: stream.session?.socket,
    server: undefined,
  });
  served.add(stream, scope);
  watchEmitter(patches, Object.getPrototypeOf(stream), onStreamEvent);
  return scope;
}

function finishSoon({ parent }: Served, outcome: 'completed' | 'aborted'): void {
  nextTick(guarded, () => parent.finish(undefined, outcome));
}

function reenter(scope: Served): Served | undefined {
  return currentScope().parent === scope.parent ? undefined : scope;
}

/** A body's events come from the parser, in the context of the connection. */
function forListeners(emitter: NodeJS.EventEmitter, name: unknown, scope: Served): Served | undefined {
  return emitter.listenerCount(name as string) > 0 ? reenter(scope) : undefined;
}

function onRequestEvent(request: Request, [name]: readonly unknown[]): Served | undefined {
  // A client's response has the same class, and no method.
  const scope = request.method === null ? undefined : served.get(request);
  if (!scope) return undefined;
  // A pipelined response that never had its turn does not close.
  if (name === 'close' && request.socket?.destroyed) finishSoon(scope, 'aborted');
  if (name === 'end' && hasOnlyNodesEndListener(request)) return undefined;
  return forListeners(request, name, scope);
}

/** Node waits for the end of a request whose body the app has not read. */
function hasOnlyNodesEndListener(request: Request & { readonly _events?: { readonly end?: unknown } }): boolean {
  const listener = request._events?.end;
  return typeof listener === 'function' && listener.name === 'clearIncoming';
}

function onResponseEvent(response: ServerResponse, [name]: readonly unknown[]): Served | undefined {
  const scope = served.get(response);
  if ((name === 'finish' || name === 'close') && scope && !scope.parent.hasEnded) {
    const { parent } = scope;
    const status = response.headersSent ? response.statusCode : undefined;
    // serverless-http closes a response itself, and may do so before Node has emitted `finish`.
    if (name === 'finish' || (parent.hasResponse && response.writableEnded)) parent.finish(status, 'completed');
    else parent.finish(status, 'aborted', parent.watch && whyResponseWasCut(response));
  }
  // One listener of `finish` is Node's own. Entering the scope for that alone would only cost time.
  if (name === 'finish' && response.listenerCount(name) === 1) return undefined;
  return scope && forListeners(response, name, scope);
}

function onStreamEvent(stream: ServerHttp2Stream, [name]: readonly unknown[]): Served | undefined {
  const scope = served.get(stream);
  if (name === 'close') {
    const status = Number(stream.sentHeaders?.[':status']) || undefined;
    scope?.parent.finish(
      status,
      stream.aborted ? 'aborted' : 'completed',
      scope.parent.watch && whyStreamWasCut(stream),
    );
  }
  return scope && forListeners(stream, name, scope);
}
