// Three vendors on loopback, which can be broken for a while. Each keeps its own record of what it answered.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const USUAL_MS = { rates: 40, payments: 60, stock: 15 };

export async function startVendors() {
  /** `{ vendor, time, status }` for each request. */
  const record = [];
  const faults = new Map();
  const counts = new Map();

  async function answer(request, response) {
    const vendor = request.headers.host.split('.')[0];
    const number = (counts.get(vendor) ?? 0) + 1;
    counts.set(vendor, number);
    const { slower = 1, status: bad, every } = faults.get(vendor) ?? {};
    // One product in twenty is unknown, which is no incident.
    const status = number % every === 0 ? bad : vendor === 'stock' && number % 20 === 0 ? 404 : 200;
    record.push({ vendor, time: Date.now(), status });
    request.resume();
    await sleep(USUAL_MS[vendor] * slower * (0.7 + (number % 7) / 10));
    response.writeHead(status, { 'content-type': 'application/json' });
    response.end(JSON.stringify(status === 200 ? { id: String(number) } : { error: { message: 'Try again later.' } }));
  }

  const server = http.createServer({ keepAliveTimeout: 60_000 }, answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: server.address().port,
    record,
    /** Makes a vendor `slower` by a factor, and answers `every` n-th request with `status`. Gives when that was. */
    async breakFor(ms, vendor, fault) {
      const startTime = Date.now();
      faults.set(vendor, fault);
      await sleep(ms);
      faults.delete(vendor);
      return { vendor, startTime, endTime: Date.now() };
    },
    close: () => server.close().closeAllConnections(),
  };
}
