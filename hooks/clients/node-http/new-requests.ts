// Requests between their agent's `addRequest` and their socket. No wrapper may stand on the stack
// of `addRequest`, so whether it threw, or is making a tunnel, is told from the request afterwards.

import type { Agent, ClientRequest } from 'node:http';
import { unsettled } from '../../../src/agent/calls/in-flight';
import { callSites } from '../../../src/agent/describe/stack/sites';
import { setImmediate } from '../../../src/shared/builtins';
import { guarded, type Patches } from '../../patching/patches';
import { addWaiter, isSameAuthority } from '../shared/tunnels';

const MAX_WAITING = 10_000;

export interface NewRequest {
  readonly request: ClientRequest & { readonly agent?: Agent };
  readonly port: number | string | undefined;
  readonly errorListeners: number;
  /** Node 22 and later say when a constructor has returned. */
  isConstructed: boolean;
  /** Runs if the constructor threw, so that the app never got the request. */
  readonly onConstructorThrew: () => void;
}

/** Those of this turn that have no socket yet. */
let newRequests: NewRequest[] = [];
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
  const entry = newRequests.findLast((other) => other.request === request);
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
  else if (!waiting.delete(request) && newRequests.length > 0)
    newRequests = newRequests.filter((other) => other.request !== request);
}

/** Foreign code may ask for the calls in flight from within the very constructor. */
function reviewEarly(): void {
  const sites = newRequests.length > 0 ? callSites() : [];
  if (sites.length > 0 && !sites.some((site) => site.getFunctionName() === 'ClientRequest')) review();
}

function review(): void {
  isScheduled = false;
  for (const entry of newRequests.splice(0)) {
    if (!isInUse(entry)) entry.onConstructorThrew();
    else if (!hasStockAgent(entry)) waiting.set(entry.request, entry);
    if (waiting.size > MAX_WAITING) waiting.delete(waiting.keys().next().value as ClientRequest);
  }
}

/** Whether the app has touched the request, or its agent has taken it. */
function isInUse(entry: NewRequest): boolean {
  const { request } = entry;
  if (entry.isConstructed || request.writableEnded || request.writableLength > 0 || request.destroyed) return true;
  if (request.listenerCount('error') > entry.errorListeners || request.listenerCount('socket') > 0) return true;
  return Object.values(request.agent?.requests ?? {}).some((queue) => queue?.includes?.(request as never));
}

function hasStockAgent({ request: { agent, protocol } }: NewRequest): boolean {
  const { Agent } = process.getBuiltinModule(protocol === 'https:' ? 'node:https' : 'node:http');
  return agent?.constructor === Agent && !Object.hasOwn(agent, 'createConnection');
}

function waitsForTunnel(authority: string): boolean {
  const candidates = [...newRequests, ...waiting.values()].filter((entry) => !hasStockAgent(entry));
  if (candidates.some(({ request, port }) => isSameAuthority(`${request.host}:${port}`, authority))) return true;
  // An agent may ask for the tunnel by an address that it has looked up.
  const isAgent = (site: NodeJS.CallSite): boolean =>
    /\b(?:createSocket|createConnection)$/.test(site.getFunctionName() ?? '');
  return candidates.length > 0 && callSites().some(isAgent);
}
