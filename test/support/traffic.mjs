// The log of a made-up service, whose truth is known. The same options always give the same lines.

export const START = Date.UTC(2026, 4, 4, 9);
export const minute = (minutes) => START + minutes * 60_000;

/**
 * One call of a parent: `GET host/route`, whose attempts take about `ms`.
 * - `sigma` is the standard deviation of the logarithm of their times.
 * - `fails` has the everyday share of each ending: a status, an error's code, `timeout`, `cancel` or `grpc:NOT_FOUND`.
 * - `retries` is how often the client sends it again, and with `isOptional` its parent does without it.
 * - `route` is a function of a random number, for a route that varies.
 */
export const call = (request, ms, more) => {
  const [, method, service, route] = /^(\w+) ([^/]+)(.*)$/.exec(request);
  return { method, service, route, ms, sigma: 0.4, fails: {}, retries: 0, ...more };
};

/** By parent's name: its share of the requests, which may be a function of the minute, and its calls. */
export const TRAVEL = {
  'GET /search': [5, call('GET flights.test/offers', 120), call('GET hotels.test/rooms/:id', 45, { isOptional: true })],
  'GET /trips/:id': [4, call('GET accounts.test/members/:id', 15, { fails: { 404: 0.05, ECONNRESET: 0.001 } })],
  'POST /bookings': [
    1,
    call('POST hotels.test/holds', 90),
    call('POST cards.test/payments', 300, { retries: 2, fails: { 402: 0.04, 503: 0.003 } }),
  ],
};

/** Numbers between 0 and 1, by xorshift. */
function randomFrom(seed) {
  let state = Math.imul(seed, 2_654_435_761) | 1;
  const uniform = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.sin(2 * Math.PI * uniform()) };
}

/** The share that a number falls in when they are laid end to end, or their count if it is beyond them. */
function indexFor(draw, shares) {
  let index = 0;
  for (let end = shares[0]; end <= draw; end += shares[index]) index++;
  return index;
}

const atMinute = (value, time) => (typeof value === 'function' ? value((time - START) / 60_000) : value);
const endOf = ({ startTime, duration }) => startTime + duration;
const hasFailed = ({ outcome, status }) => outcome === 'failed' || status >= 400;
const isRetryable = ({ outcome, status }) => outcome === 'failed' || status >= 500 || status === 429;

/**
 * Gives the lines, in the order in which they end. `rate` is requests a second, or a function of the minute.
 *
 * A fault holds `from` one minute `to` another, for the attempts that have its `service`, `route`, `instance`, `address`
 * and `release`, where it names them. It has `fails`, or makes them `times` slower, or adds ms to phases with `adds`.
 * `release` is a function of the minute and the instance. A service's speed also wanders by `drift`, over minutes.
 */
export function* traffic(options = {}) {
  const { parents = TRAVEL, minutes = 60, rate = 1, faults = [], seed = 1, drift = 0.12, fields } = options;
  const { instances = 1, addresses = 1, release } = options;
  const { uniform, normal } = randomFrom(seed);
  const levels = new Map();
  let serial = 0;

  function levelOf(service, time) {
    const level = levels.get(service) ?? { time, value: 0 };
    const memory = Math.exp(Math.min(0, level.time - time) / 240_000);
    level.value = memory * level.value + drift * Math.sqrt(1 - memory * memory) * normal();
    level.time = Math.max(level.time, time);
    levels.set(service, level);
    return level.value;
  }

  function attemptAt(startTime, { ms, sigma, fails }, { method, url, ...facts }) {
    const address = `10.0.0.${1 + Math.floor(uniform() * addresses)}`;
    const now = (startTime - START) / 60_000;
    const holds = (fault) => Object.entries({ ...facts, address }).every(([key, is]) => (fault[key] ?? is) === is);
    const active = faults.filter((fault) => now >= fault.from && now < fault.to && holds(fault));
    const factor = active.reduce((all, { times = 1 }) => all * atMinute(times, startTime), 1);
    const wait = ms * factor * Math.exp(sigma * normal() + levelOf(facts.service, startTime));
    const shares = Object.entries(Object.assign({}, fails, ...active.map((fault) => fault.fails)));
    const [ending = '200'] =
      shares[
        indexFor(
          uniform(),
          shares.map(([, share]) => share),
        )
      ] ?? [];
    const attempt = { method, url, uri: url, startTime, outcome: 'failed', duration: 3, timings: {} };
    if (ending === 'cancel') return { ...attempt, outcome: 'aborted', duration: 3000 };
    if (ending === 'timeout') return { ...attempt, duration: 10_000, error: { name: 'TimeoutError', message: '' } };
    if (/^E/.test(ending)) return { ...attempt, error: { name: 'Error', code: ending, message: '' } };
    attempt.timings = Object.assign({ wait, download: 0.2 }, ...active.map(({ adds }) => adds));
    attempt.duration = Object.values(attempt.timings).reduce((sum, phase) => sum + phase);
    attempt.remoteAddress = address;
    if (!ending.startsWith('grpc:')) return Object.assign(attempt, { outcome: 'completed', status: Number(ending) });
    return Object.assign(attempt, { status: 200, error: { name: 'GrpcError', code: ending.slice(5), message: '' } });
  }

  function serve(name, calls, startTime) {
    const instance = `i${Math.floor(uniform() * instances)}`;
    const labels = { version: 1, pid: 1, instance, release: release?.((startTime - START) / 60_000, instance) };
    const parent = { id: `${instance}-${++serial}`, name };
    const lines = [];
    let [time, status] = [startTime + 0.5, 200];
    for (const each of calls) {
      const { method, service } = each;
      const route = typeof each.route === 'function' ? each.route(uniform()) : each.route;
      const url = `https://${service}${route.replace(':id', serial)}`;
      const facts = { method, url, service, route, instance, release: labels.release };
      const attempts = [attemptAt(time, each, facts)];
      while (attempts.length <= each.retries && isRetryable(attempts.at(-1)))
        attempts.push({ ...attemptAt(endOf(attempts.at(-1)) + 250, each, facts), reason: 'retry' });
      const last = attempts.at(-1);
      const line = { event: 'request.http', ...labels, id: `${instance}-${++serial}`, client: 'fetch', parent };
      Object.assign(line, { count: attempts.length, method, url, uri: url, service, route, attempts }, fields);
      Object.assign(line, { outcome: last.outcome, status: last.status, error: last.error });
      lines.push(Object.assign(line, { startTime: time, duration: endOf(last) - time }));
      time = endOf(last) + 0.5;
      if (isRetryable(last) && !each.isOptional) status = 503;
    }
    const counts = { calls: lines.length, failures: lines.filter(hasFailed).length, waited: time - startTime - 1 };
    const ending = { status, startTime, duration: time - startTime, ...counts };
    return [...lines, { event: 'request.http.parent', ...labels, ...parent, ...ending, ...fields }];
  }

  let open = [];
  const all = Object.entries(parents);
  for (let time = START, count = 1; time < minute(minutes); count++) {
    const shares = all.map(([, [share]]) => atMinute(share, time));
    const draw = uniform() * shares.reduce((sum, share) => sum + share);
    const [name, [, ...calls]] = all[indexFor(draw, shares)] ?? all[0];
    if (calls.length > 0) open.push(...serve(name, calls, time));
    time -= (1000 * Math.log(uniform())) / atMinute(rate, time);
    if (count % 500 > 0) continue;
    open.sort((a, b) => endOf(a) - endOf(b));
    yield* open.filter((line) => endOf(line) <= time);
    open = open.filter((line) => endOf(line) > time);
  }
  yield* open.sort((a, b) => endOf(a) - endOf(b));
}
