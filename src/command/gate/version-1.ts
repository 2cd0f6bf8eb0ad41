// How a baseline of version 1, which 0.2.0 and 0.3.0 wrote, differs from what today's agent reports of the same code.
import type { Destination } from './destination';

/** 0.3.0 gave an MCP call no operation. */
const MCP_OPERATION = /^(?:initialize|ping|[a-z]+\/[\w/]+(?: .*)?)$/;
const FOLDED_SINCE = /\/:(?:key|batch)\b/;
/** Their calls waited in a queue, and 0.3.0 booked them to the parent that had been first in it. */
const QUEUES_CALLS = /^(?:@octokit\/|@grpc\/|bottleneck$)/;

export function isNewOperation(operation: string | undefined): boolean {
  return operation !== undefined && MCP_OPERATION.test(operation);
}

/** Whether a route, or a finding's subject, joins what were several routes. */
export function isNewlyFolded(text: string): boolean {
  return FOLDED_SINCE.test(text);
}

/** Matches the routes that are now folded into this one: those of stored objects, and of batches of tRPC procedures. */
export function earlierRoutesOf(route: string): RegExp {
  const source = route
    .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
    .replace(/\/:key$/, '/.+')
    .replace(/\/:key\b/g, '/[^/]+')
    .replace(/\/:batch$/, '/[^/]*(?:,|%2[Cc]|:id)[^/]*');
  return new RegExp(`^${source}$`);
}

export function hadWrongParents({ packages }: Destination): boolean {
  return packages.some(({ name }) => QUEUES_CALLS.test(name));
}

/**
 * Whether a request that was named by its path can be one that is now named by this pattern or mount, as
 * `GET /users/bob` by `GET /users{/:name}`, and `GET /files/a/:id` by `GET /files`.
 */
export function isEarlierName(earlier: string, current: string): boolean {
  const stem = current.replace(/\/?[:*{(?[].*/, '').replace(/\/$/, '');
  return earlier === stem || earlier.startsWith(`${stem}/`);
}
