// Tells a CONNECT that sets up a tunnel for another request, which is no call, from the app's own.

/** Whether a request of some transport waits for a connection to this `host:port`. */
export type Waiter = (authority: string) => boolean;

const waiters = new Set<Waiter>();

/** Returns the function that removes it. */
export function addWaiter(waiter: Waiter): () => void {
  waiters.add(waiter);
  return () => waiters.delete(waiter);
}

/** The CONNECT may be sent at any time, and by any client, so only the request that waits for it gives it away. */
export function setsUpTunnel(method: string, path: string): boolean {
  return method === 'CONNECT' && [...waiters].some((waits) => waits(path));
}

/** Agents differ in how they spell the host: its case, and the brackets of an IPv6 address. */
export function plainAuthority(authority: string): string {
  return authority.replace(/[[\]]/g, '').toLowerCase();
}
