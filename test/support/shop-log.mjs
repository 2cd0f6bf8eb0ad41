// The log of a shop whose vendor of rates is slow and failing for a while. Its checkout then fails, and its cart does not.
import { logged } from './events.mjs';

export const START = logged('/').startTime;
export const MINUTE = 60_000;

const ENDPOINTS = [
  { name: 'GET /profile/:id', services: ['users'] },
  { name: 'GET /cart/:id', services: ['users', 'rates'] },
  { name: 'GET /profile/:id', services: ['users'] },
  { name: 'POST /checkout', services: ['rates', 'pay'], needsAll: true },
];

/** A request comes each `everyMs`. `outage` is its first minute, and the one at which it is over. */
export function shopLog({ minutes, everyMs, outage: [from, to] = [0, 0] }) {
  const lines = [];
  for (let number = 0; number * everyMs < minutes * MINUTE; number++) {
    const { name, services, needsAll } = ENDPOINTS[number % ENDPOINTS.length];
    const [parent, start] = [{ id: `request-${number}`, name }, number * everyMs];
    let at = start;
    const calls = services.map((service) => {
      const isDown = service === 'rates' && start >= from * MINUTE && start < to * MINUTE;
      const status = isDown && number % 3 > 0 ? 503 : service === 'users' && number % 50 === 0 ? 404 : 200;
      const duration = (15 + ((number * 7919) % 2003) / 100) * (isDown ? 8 : 1);
      at += duration;
      const fields = { id: `${service}-${number}`, parent, status, duration, at: at - duration };
      return logged(`https://${service}.test/${service}/${number}`, fields);
    });
    const failures = calls.filter(({ status }) => status >= 400).length;
    const times = { startTime: START + start, duration: at - start + 1, waited: at - start };
    const ending = { ...parent, status: needsAll && failures > 0 ? 502 : 200, ...times, calls: calls.length, failures };
    lines.push(...calls, { event: 'request.http.parent', version: 1, pid: 1, ...ending });
  }
  return lines;
}
