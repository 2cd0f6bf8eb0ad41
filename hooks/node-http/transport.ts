import type { Agent, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { isListening } from '../../src/core/audience';
import type { Call } from '../../src/core/call';
import type { Target } from '../../src/core/destination';
import { addHeaders, type HeaderAccess } from '../shared/added-headers';
import { dials } from '../shared/connections';
import { Transport } from '../shared/hook';
import { guarded, type Method, ownerOf, type Patches } from '../shared/patches';
import { bySymbol, Carrier } from '../shared/slot';
import { StageSlot, watchProgress } from './progress';
import { type AgentOptions, targetFromOptions, targetFromSocket } from './target';

export interface HttpRequest {
  readonly request: ClientRequest;
  readonly options: AgentOptions;
  readonly target: Target;
}

/** A claim that answers `later` calls `follow` itself, before the next tick. */
export const httpTransport = new Transport<HttpRequest, Call | 'later'>(install);

/** A class field makes an own property far faster than `Object.defineProperty` does. */
class OwnAgent extends Carrier {
  agent: unknown;
}

const REQUEST_HEADERS: HeaderAccess<ClientRequest> = {
  has: (request, name) => request.hasHeader(name),
  add: (request, name, value) => request.setHeader(name, value),
};

let agentDepth = 0;

/**
 * `http.request` itself is not wrapped: a module that took the function before `initialize()`
 * would go unseen. The constructor assigns `this.agent` and then calls that agent, whatever
 * road led to it.
 */
function install(patches: Patches): void {
  const http = process.getBuiltinModule('node:http');
  // A mock library may have put its own subclass in place of ClientRequest.
  const prototype = ownerOf(http.ClientRequest.prototype, 'onSocket') ?? http.ClientRequest.prototype;

  dials.claim(patches, () => undefined);
  watchAgents(patches, prototype);
  patches.before(prototype, 'onSocket', offerAgentless);
  watchProgress(patches, prototype, offerAgentless);
}

function watchAgents(patches: Patches, prototype: object): void {
  const previous = Object.getOwnPropertyDescriptor(prototype, 'agent');

  function set(this: ClientRequest, agent: Agent | undefined): void {
    if (previous?.set) previous.set.call(this, agent);
    else new OwnAgent(this).agent = agent;
    if (!isListening()) return;
    if (!agent) StageSlot.set(this, StageSlot.get(this) ?? 'agentless');
    else if (typeof agent === 'object' && patches.isNew(agent)) guarded(() => watchAgent(patches, agent));
  }

  Object.defineProperty(prototype, 'agent', { configurable: true, get: () => undefined, set });
  patches.add(() => {
    if (Object.getOwnPropertyDescriptor(prototype, 'agent')?.set !== set) return;
    if (previous) Object.defineProperty(prototype, 'agent', previous);
    else Reflect.deleteProperty(prototype, 'agent');
  });
}

function watchAgent(patches: Patches, agent: object): void {
  const owner = ownerOf(agent, 'addRequest');
  if (!owner || (owner !== agent && !patches.isNew(owner))) return;
  patches.around(owner, 'addRequest', addRequest);
  patches.around(owner, 'createSocket', insideAgent);
}

function addRequest(agent: Agent, args: IArguments, original: Method): unknown {
  if (!isListening()) return Reflect.apply(original, agent, args);
  const request: ClientRequest = args[0];
  const options: AgentOptions = args[1];
  const call = guarded(() =>
    (StageSlot.get(request) ?? 'agentless') !== 'agentless'
      ? undefined
      : offer({ request, options, target: targetFromOptions(request, options) }),
  );
  try {
    return insideAgent(agent, args, original);
  } catch (error) {
    guarded(() => call?.discard(error));
    throw error;
  }
}

function insideAgent(agent: Agent, args: IArguments, original: Method): unknown {
  agentDepth++;
  try {
    return Reflect.apply(original, agent, args);
  } finally {
    agentDepth--;
  }
}

function offerAgentless(request: ClientRequest, socket?: Socket): void {
  if (StageSlot.get(request) !== 'agentless') return;
  offer({ request, options: {}, target: targetFromSocket(request, socket ?? undefined) });
}

function offer(offered: HttpRequest): Call | undefined {
  StageSlot.set(offered.request, 'offered');
  // A CONNECT that an agent sends to get a socket is part of the request that needs the socket.
  if (agentDepth > 0 && offered.request.method === 'CONNECT') return undefined;
  const call = httpTransport.ask(offered);
  if (call === undefined || call === 'later') return undefined;
  follow(call, offered);
  return call;
}

/** Makes the request an attempt of the call. */
export function follow(call: Call, { request, target }: HttpRequest): void {
  const attempt = call.startAttempt(target);
  if (!attempt) return;
  StageSlot.set(request, attempt);
  // The constructor destroys a request whose signal has already aborted.
  if (request.destroyed) attempt.cancel(bySymbol(request, 'kError'));
  else if (attempt.watches && !request.headersSent) addHeaders(attempt, request, REQUEST_HEADERS);
}
