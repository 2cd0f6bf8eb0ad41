// A log of a server with callers, whose source is at hand, and in which most requests have a fault.
import { appendFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { logged, times, toLog } from '../../test/support/events.mjs';

const HANDLERS = 40;
const BATCH = 1000;
const HELPER = 'export const get = async (path) => (await fetch(API + path)).json();\n';
const HANDLER = `app.get('/page', async (request) => {
  const order = await get('/orders/' + request.id);
  for (const id of order.items) await get('/products/' + id);
  for (const line of order.lines) show(line, await get('/settings'));
});
`;

/** Each row is a line of the handler and a path. A third of the requests make a loop, and a third repeat a GET. */
function callsOf(request) {
  const more = [times(12, (item) => [3, `/products/${request + item}`]), times(3, () => [4, '/settings']), []];
  return [[2, `/orders/${request}`], ...more[request % 3]];
}

function linesOf(request, folder) {
  const parent = { id: `p-${request}`, name: `GET /page${request % HANDLERS}/:id` };
  const helper = { file: join(folder, 'client.mjs'), line: 1 };
  const calls = callsOf(request).map(([line, path], index) => {
    const call = logged(`https://api${request % 8}.test${path}`, { at: request * 80 + index * 6, duration: 5 });
    Object.assign(call.attempts[0], { headersDigest: 'a.b', responseBodySize: 512, route: undefined });
    const frames = [helper, { file: join(folder, `page${request % HANDLERS}.mjs`), line }];
    return { ...call, id: `c-${request}-${index}`, parent, caller: { ...helper, frames } };
  });
  const [{ startTime }] = calls;
  const ending = { startTime, duration: calls.length * 6, calls: calls.length, failures: 0, waited: calls.length * 5 };
  return [...calls, { event: 'request.http.parent', version: 1, pid: 1, ...parent, ...ending }];
}

/** Gives the log's path. */
export function writeFindingsLog(folder, requests) {
  for (const [name, text] of [['client', HELPER], ...times(HANDLERS, (index) => [`page${index}`, HANDLER])]) {
    writeFileSync(join(folder, `${name}.mjs`), text);
    // The report uses only a file that is older than the calls.
    utimesSync(join(folder, `${name}.mjs`), 1e9, 1e9);
  }
  const log = join(folder, 'findings.jsonl');
  writeFileSync(log, '');
  for (let first = 0; first < requests; first += BATCH)
    appendFileSync(log, toLog(times(BATCH, (index) => linesOf(first + index, folder)).flat()));
  return log;
}
