import type { Agent, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import { hasAttemptWatchers } from '../../../src/agent/delivery/fanout';
import type { Target } from '../../../src/agent/describe/destination';
import { syntheticError } from '../../../src/agent/describe/failure';
import { currentSettings } from '../../../src/agent/describe/settings';
import { findCaller, withCaller } from '../../../src/agent/describe/stack/caller';
import { warnBlind } from '../../../src/agent/runtime/blind-spot';
import { currentScope } from '../../../src/agent/scope/scope';
import type { Caller } from '../../../src/contract/event';
import { keepPatched, mendPatches } from '../../mocks/displaced';
import { followStandIn, noteRefusal, takeLetThrough, watchNock13 } from '../../mocks/nock13';
import { requestsSeen } from '../../mocks/realms';
import { isLoaded, whenLoaded } from '../../patching/arrivals';
import { HTTP_CHANNEL } from '../../patching/first-use';
import { Transport } from '../../patching/hook';
import { guarded, ownerOf, type Patches } from '../../patching/patches';
import { bySymbol, Carrier, equip, slot } from '../../patching/slot';
import { addHeaders, type HeaderAccess } from '../shared/added-headers';
import { dials } from '../shared/connections';
import { setsUpTunnel } from '../shared/tunnels';
import { confirmConstructed, noteNewRequest, stopWaiting, watchNewRequests } from './new-requests';
import { StageSlot, watchProgress } from './progress';
import { type AgentOptions, targetFromOptions, targetFromSocket } from './target';
import { reportUnreadAtExit } from './unread';

export interface HttpRequest {
  readonly request: ClientRequest;
  readonly agent?: Agent;
  readonly options: AgentOptions;
  readonly target: Target;
  /** Set a turn later if the request's constructor threw. */
  wasRefused?: true;
}

/** A claim that answers `later` calls `follow` itself. */
export const httpTransport = new Transport<HttpRequest, Call | 'later'>(install);

const earlyCallers = slot<Caller>();
/** A claim that answers `later` has started its call, and taken its caller, before the request is made. */
const agentsOfLateClaims = new WeakSet<Agent>();

/** A class field makes an own property far faster than `Object.defineProperty` does. */
class OwnAgent extends Carrier {
  agent: unknown;
}

const REQUEST_HEADERS: HeaderAccess<ClientRequest> = {
  get: (request, name) => request.getHeader(name)?.toString(),
  add: (request, name, value) => request.setHeader(name, value),
  replace: (request, name, value) => request.setHeader(name, value),
};

/**
 * `http.request` itself is not wrapped: a module that took the function before `initialize()`
 * would go unseen. The constructor assigns `this.agent` and then calls that agent, whatever
 * road led to it.
 */
function install(patches: Patches): void {
  dials.claim(patches, () => undefined);
  whenLoaded(patches, '_http_client', HTTP_CHANNEL, () => patchRequests(patches));
  checkAgainstChannels(patches);
}

function patchRequests(patches: Patches): void {
  const http = process.getBuiltinModule('node:http');
  // A mock library may have put its own subclass in place of ClientRequest.
  const prototype = ownerOf(http.ClientRequest.prototype, 'onSocket') ?? http.ClientRequest.prototype;

  watchAgents(patches, prototype);
  watchNewRequests(patches);
  reportUnreadAtExit(patches);
  patches.before(prototype, 'onSocket', onSocketOrError);
  watchProgress(patches, prototype, (request, error) => {
    if (StageSlot.get(request) === undefined) noteRefusal(request, error);
    else onSocketOrError(request);
  });
  watchNock13(patches, prototype, (request, options, target) => isListening() && offer({ request, options, target }));
}

/** Node announces every request, so one that went round the patches shows there. */
function checkAgainstChannels(patches: Patches): void {
  const check = (request: ClientRequest): void => {
    if (StageSlot.get(request) === undefined && isListening()) warnBlind('node:http', 'a request was not seen');
  };
  patches.subscribe<{ request: ClientRequest }>('http.client.request.created', ({ request }) => {
    confirmConstructed(request);
    check(request);
  });
  // Node 20 has only this one, which may also come for a request that is older than the patches.
  if (isLoaded('_http_client')) return;
  patches.subscribe<{ request: ClientRequest }>(HTTP_CHANNEL, ({ request }) => check(request));
}

function watchAgents(patches: Patches, prototype: object): void {
  const previous = Object.getOwnPropertyDescriptor(prototype, 'agent');

  function set(this: ClientRequest, agent: Agent | undefined): void {
    if (previous?.set) previous.set.call(this, agent);
    else new OwnAgent(this).agent = agent;
    equip(this, StageSlot);
    if (!isListening()) StageSlot.set(this, 'offered');
    else if (!agent) StageSlot.set(this, StageSlot.get(this) ?? 'agentless');
    else if (typeof agent === 'object') {
      guarded(mendPatches);
      if (patches.isNew(agent)) guarded(() => watchAgent(patches, agent));
      if (wantsCallerEarly(agent)) earlyCallers.set(this, guarded(findCaller));
    }
  }

  Object.defineProperty(prototype, 'agent', { configurable: true, get: () => undefined, set });
  patches.add(() => {
    if (Object.getOwnPropertyDescriptor(prototype, 'agent')?.set !== set) return;
    if (previous) Object.defineProperty(prototype, 'agent', previous);
    else Reflect.deleteProperty(prototype, 'agent');
  });
}

/** A stack costs a third less in the setter than beneath `addRequest`. */
function wantsCallerEarly(agent: Agent): boolean {
  return currentSettings().caller && !currentScope().silenced && !agentsOfLateClaims.has(agent);
}

function watchAgent(patches: Patches, agent: object): void {
  const owner = ownerOf(agent, 'addRequest');
  if (!owner || (owner !== agent && !patches.isNew(owner))) return;
  keepPatched(patches, owner, 'addRequest', () => patches.before(owner, 'addRequest', onAddRequest));
}

function onAddRequest(agent: Agent, request: ClientRequest, options: AgentOptions): void {
  if (!isListening() || (StageSlot.get(request) ?? 'agentless') !== 'agentless') return;
  const letThrough = takeLetThrough(options);
  if (letThrough) {
    attach(letThrough, request);
    return;
  }
  const offered: HttpRequest = { request, agent, options, target: targetFromOptions(request, options) };
  const caller = currentSettings().caller ? earlyCallers.get(request) : undefined;
  const call = caller ? withCaller(caller, () => offer(offered)) : offer(offered);
  noteNewRequest(request, options.port, () => {
    offered.wasRefused = true;
    call?.discard(syntheticError('ERR_REQUEST_REFUSED', 'The agent threw instead of making the request'));
    // Should it get a socket after all, it is offered again.
    StageSlot.set(request, 'agentless');
  });
}

function onSocketOrError(request: ClientRequest, socket?: Socket): void {
  stopWaiting(request);
  if (StageSlot.get(request) !== 'agentless') return;
  offer({ request, options: {}, target: targetFromSocket(request, socket ?? undefined) });
}

function offer(offered: HttpRequest): Call | undefined {
  StageSlot.set(offered.request, 'offered');
  requestsSeen.count++;
  if (setsUpTunnel(offered.target.method, offered.target.path)) return undefined;
  const call = httpTransport.ask(offered);
  if (call === 'later' && offered.agent) agentsOfLateClaims.add(offered.agent);
  if (call === undefined || call === 'later') return undefined;
  follow(call, offered);
  return call;
}

/** Makes the request an attempt of the call. */
export function follow(call: Call, { request, target }: HttpRequest): void {
  // The headers are read when they are sent. Only `ignore`, and a subscriber that sees attempts start, need them sooner.
  const areNeeded = hasAttemptWatchers() || call.settings.ignore !== undefined;
  const attempt = call.startAttempt(target, areNeeded ? request.getHeaders() : undefined);
  if (!attempt) return;
  attach(attempt, request);
  followStandIn(request, attempt);
  // The constructor destroys a request whose signal has already aborted.
  if (request.destroyed) attempt.cancel(bySymbol(request, 'kError'));
  else if (attempt.watches && !request.headersSent) addHeaders(attempt, request, REQUEST_HEADERS);
}

function attach(attempt: LiveAttempt, request: ClientRequest): void {
  StageSlot.set(request, attempt);
  attempt.request = request;
  attempt.isOver = isClosed;
}

function isClosed(request: ClientRequest & { readonly _closed?: boolean }): boolean {
  return request._closed === true;
}
