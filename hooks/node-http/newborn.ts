// Requests between their agent's `addRequest` and their socket. No wrapper may stand on the stack
// of `addRequest`, so whether it threw, or is making a tunnel, is told from the request afterwards.

import type { Agent, ClientRequest } from 'node:http';
import { setImmediate } from '../../src/base/builtins';
import { unsettled } from '../../src/calls/in-flight';
import { callSites } from '../../src/describe/stack/sites';
import { guarded, type Patches } from '../shared/patches';
import { addWaiter, isSameAuthority } from '../shared/tunnels';

const MAX_WAITING = 10_000;

export interface Newborn {
  readonly request: ClientRequest & { readonly agent?: Agent };
  readonly port: number | string | undefined;
  readonly errorListeners: number;
  /** Node 22 and later say when a constructor has returned. */
  isBorn: boolean;
  /** Runs if the constructor threw, so that the app never got the request. */
  readonly onStillborn: () => void;
}

/** Those of this turn that have no socket yet. */
let newborn: Newborn[] = [];
let isScheduled = false;
/** Older ones, which an agent's queue or a tunnel keeps waiting. */
const waiting = new Map<ClientRequest, Newborn>();

export function watchNewborn(patches: Patches): void {
  patches.add(addWaiter(waitsForTunnel));
  unsettled.add(reviewEarly);
  patches.add(() => {
    unsettled.delete(reviewEarly);
    waiting.clear();
  });
}

export function confirmBirth(request: ClientRequest): void {
  const entry = newborn.findLast((other) => other.request === request);
  if (entry) entry.isBorn = true;
}

export function noteNewborn(request: ClientRequest, port: Newborn['port'], onStillborn: () => void): void {
  newborn.push({ request, port, errorListeners: request.listenerCount('error'), isBorn: false, onStillborn });
  if (!isScheduled) setImmediate(guarded, review);
  isScheduled = true;
}

/** The request has a socket, or will never have one. */
export function stopWaiting(request: ClientRequest): void {
  if (newborn.at(-1)?.request === request) newborn.pop();
  else if (!waiting.delete(request) && newborn.length > 0)
    newborn = newborn.filter((other) => other.request !== request);
}

/** Foreign code may ask for the calls in flight from within the very constructor. */
function reviewEarly(): void {
  const sites = newborn.length > 0 ? callSites() : [];
  if (sites.length > 0 && !sites.some((site) => site.getFunctionName() === 'ClientRequest')) review();
}

function review(): void {
  isScheduled = false;
  for (const entry of newborn.splice(0)) {
    if (!showsLife(entry)) entry.onStillborn();
    else if (!hasStockAgent(entry)) waiting.set(entry.request, entry);
    if (waiting.size > MAX_WAITING) waiting.delete(waiting.keys().next().value as ClientRequest);
  }
}

/** Whether the app has touched the request, or its agent has taken it. */
function showsLife(entry: Newborn): boolean {
  const { request } = entry;
  if (entry.isBorn || request.writableEnded || request.writableLength > 0 || request.destroyed) return true;
  if (request.listenerCount('error') > entry.errorListeners || request.listenerCount('socket') > 0) return true;
  return Object.values(request.agent?.requests ?? {}).some((queue) => queue?.includes?.(request as never));
}

function hasStockAgent({ request: { agent, protocol } }: Newborn): boolean {
  const { Agent } = process.getBuiltinModule(protocol === 'https:' ? 'node:https' : 'node:http');
  return agent?.constructor === Agent && !Object.hasOwn(agent, 'createConnection');
}

function waitsForTunnel(authority: string): boolean {
  const candidates = [...newborn, ...waiting.values()].filter((entry) => !hasStockAgent(entry));
  if (candidates.some(({ request, port }) => isSameAuthority(`${request.host}:${port}`, authority))) return true;
  // An agent may ask for the tunnel by an address that it has looked up.
  const isAgent = (site: NodeJS.CallSite): boolean =>
    /\b(?:createSocket|createConnection)$/.test(site.getFunctionName() ?? '');
  return candidates.length > 0 && callSites().some(isAgent);
}
