// Requests between their agent's `addRequest` and their socket. No wrapper may stand on the stack
// of `addRequest`, so whether it threw, or is making a tunnel, is told from the request afterwards.

import type { Agent, ClientRequest } from 'node:http';
import { unsettled } from '../../../src/agent/calls/in-flight';
import { callSites } from '../../../src/agent/describe/stack/sites';
import { setImmediate } from '../../../src/shared/builtins';
import { guarded, type Patches } from '../../patching/patches';
import { addWaiter, plainAuthority } from '../shared/tunnels';

const MAX_WAITING = 10_000;
/** A constructor that has just returned has made no more requests than this, as for its tunnel. */
const MOST_NESTED = 8;
/** How many waiting requests are looked at for one CONNECT. */
const MOST_CANDIDATES = 1000;

export interface NewRequest {
  readonly request: ClientRequest & { readonly agent?: Agent };
  readonly port: number | string | undefined;
  readonly errorListeners: number;
  /** Node 22 and later say when a constructor has returned. */
  isConstructed: boolean;
  /** Runs if the constructor threw, so that the app never got the request. */
  readonly onConstructorThrew: () => void;
}

/** Those of this turn that have no socket yet, and those in `served`. */
const newRequests: NewRequest[] = [];
/** They got their socket out of order. To take each out of the list would make a burst of requests quadratic. */
const served = new WeakSet<ClientRequest>();
let isScheduled = false;
/** Older ones, which an agent's queue or a tunnel keeps waiting. */
const waiting = new Map<ClientRequest, NewRequest>();

export function watchNewRequests(patches: Patches): void {
  patches.add(addWaiter(waitsForTunnel));
  unsettled.add(reviewEarly);
  patches.add(() => {
    unsettled.delete(reviewEarly);
    waiting.clear();
  });
}

export function confirmConstructed(request: ClientRequest): void {
  const entry = newRequests.length > 0 && newRequests.slice(-MOST_NESTED).find((other) => other.request === request);
  if (entry) entry.isConstructed = true;
}

export function noteNewRequest(request: ClientRequest, port: NewRequest['port'], onConstructorThrew: () => void): void {
  newRequests.push({
    request,
    port,
    errorListeners: request.listenerCount('error'),
    isConstructed: false,
    onConstructorThrew,
  });
  if (!isScheduled) setImmediate(guarded, review);
  isScheduled = true;
}

/** The request has a socket, or will never have one. */
export function stopWaiting(request: ClientRequest): void {
  if (newRequests.at(-1)?.request === request) newRequests.pop();
  else if (!waiting.delete(request) && newRequests.length > 0) served.add(request);
}

/** Foreign code may ask for the calls in flight from within the very constructor. */
function reviewEarly(): void {
  const sites = newRequests.length > 0 ? callSites() : [];
  if (sites.length > 0 && !sites.some((site) => site.getFunctionName() === 'ClientRequest')) review();
}

function review(): void {
  isScheduled = false;
  const queues = new Map<Agent | undefined, Set<unknown>>();
  for (const entry of newRequests.splice(0)) {
    if (served.has(entry.request)) continue;
    if (!isInUse(entry) && !isQueued(entry, queues)) entry.onConstructorThrew();
    else if (!hasStockAgent(entry)) waiting.set(entry.request, entry);
    if (waiting.size > MAX_WAITING) waiting.delete(waiting.keys().next().value as ClientRequest);
  }
}

/** Whether the app has touched the request. */
function isInUse(entry: NewRequest): boolean {
  const { request } = entry;
  if (entry.isConstructed || request.writableEnded || request.writableLength > 0 || request.destroyed) return true;
  return request.listenerCount('error') > entry.errorListeners || request.listenerCount('socket') > 0;
}

/** Whether its agent has taken it. `queues` has what each agent was found to hold, so that none is read twice. */
function isQueued({ request }: NewRequest, queues: Map<Agent | undefined, Set<unknown>>): boolean {
  const { agent } = request;
  const queued = queues.get(agent) ?? new Set(Object.values(agent?.requests ?? {}).flat());
  queues.set(agent, queued);
  return queued.has(request);
}

function hasStockAgent({ request: { agent, protocol } }: NewRequest): boolean {
  const { Agent } = process.getBuiltinModule(protocol === 'https:' ? 'node:https' : 'node:http');
  return agent?.constructor === Agent && !Object.hasOwn(agent, 'createConnection');
}

function waitsForTunnel(authority: string): boolean {
  const wanted = plainAuthority(authority);
  let hasCandidates = false;
  let stepsLeft = MOST_CANDIDATES;
  for (const entry of stillWaiting()) {
    // With so many requests waiting for an agent that can make tunnels, a CONNECT is taken for one of theirs.
    if (stepsLeft-- === 0) return hasCandidates;
    if (served.has(entry.request) || hasStockAgent(entry)) continue;
    if (plainAuthority(`${entry.request.host}:${entry.port}`) === wanted) return true;
    hasCandidates = true;
  }
  // An agent may ask for the tunnel by an address that it has looked up.
  const isAgent = (site: NodeJS.CallSite): boolean =>
    /\b(?:createSocket|createConnection)$/.test(site.getFunctionName() ?? '');
  return hasCandidates && callSites().some(isAgent);
}

/** The newest comes first, because most agents ask for the tunnel at once. */
function* stillWaiting(): Iterable<NewRequest> {
  for (let index = newRequests.length - 1; index >= 0; index--) yield newRequests[index] as NewRequest;
  yield* waiting.values();
}
