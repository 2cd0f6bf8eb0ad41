/** `toUpperCase` leaves V8's compiled code and makes a new string, so the two usual methods are spared it. */
export function toUpperMethod(method: string): string {
  if (method === 'GET') return 'GET';
  return method === 'POST' ? 'POST' : method.toUpperCase();
}
