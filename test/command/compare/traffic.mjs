// Logs of made-up services, in memory. A service can be drawn at random, so that no rule is fitted to one.
import { Sampler } from '../../../src/agent/subscribers/log/sampler/index.ts';
import { compare } from '../../../src/command/compare/index.ts';
import { Side } from '../../../src/command/compare/side.ts';
import { Resolver } from '../../../src/command/resolve/resolver.ts';
import { Selection } from '../../../src/command/select/selection.ts';
import { jsonFormat } from '../../../src/contract/log/json-line.ts';

const START = Date.UTC(2026, 4, 4, 9);
const endOf = ({ startTime, duration }) => startTime + duration;

export function dice(seed) {
  let state = Math.imul(seed, 0x2c1b3c6d) ^ 0x5bd1e995;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (((mixed ^ (mixed >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next());
  return { next, normal, pick: (list) => list[Math.floor(next() * list.length)] };
}

/**
 * A parent's calls to `GET host/route`. `:word` in the route is an id that is a plain word, and `:port` a random port.
 * `times` may be a function of a random number. `fails` gives the chance of each status or error code.
 * `slowShare` of the calls take ten times as long. Other fields go to the call's line.
 */
export const calls = (request, ms, more) => ({ request, ms, spread: 0.4, times: 1, fails: {}, slowShare: 0, ...more });

export function randomService(seed) {
  const { next, pick } = dice(seed);
  const routes = Array.from({ length: 8 }, (_, index) => ({
    request: `${pick(['GET', 'GET', 'POST'])} vendor${index % 4}.test/${'abcdefgh'[index]}things/${pick([':id', ':id', ':word'])}`,
    ms: pick([3, 20, 80, 300, 2000]),
  }));
  const step = () => {
    const { request, ms } = pick(routes);
    return calls(request, ms * pick([1, 1, 4]), {
      spread: pick([0.1, 0.4, 0.9]),
      slowShare: pick([0, 0, 0.05, 0.5]),
      times: pick([1, 1, 3, (u) => Number(u < 0.5), (u) => Number(u < 0.003), (u) => Math.floor(-3 * Math.log(u))]),
      fails: pick([{}, { 500: 0.005 }, { 404: 0.2, ECONNRESET: 0.002 }]),
    });
  };
  return Array.from({ length: 5 }, (_, index) => ({
    name: `GET /page${index}`,
    share: 0.05 + next() ** 2,
    steps: Array.from({ length: pick([1, 2, 3]) }, step),
  }));
}

/**
 * `runs` parents come at random over `minutes`. With `inTurn` they come one after another, as in a test suite.
 * An incident is `{ host, from, to, slower, fails }`, with its times as shares of the log. `fields` go to every line.
 */
export function traffic(parents, { seed = 1, runs = 200, minutes = 20, drift = 0.15, inTurn, incident, fields } = {}) {
  const { next, normal } = dice(seed);
  const [lines, levels] = [[], new Map()];
  const [start, length] = [START + seed * 86_400_000, minutes * 60_000];
  const port = 32_768 + Math.floor(next() * 20_000);
  const head = (event) => ({ event, version: 1, pid: 1, ...fields, id: `s${seed}-${lines.length}${event.length}` });
  const wordOf = (number) => `w${number.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])}`;

  function levelOf(host, time) {
    const { at = Number.NEGATIVE_INFINITY, level = 0 } = levels.get(host) ?? {};
    const kept = Math.exp(Math.min(0, at - time) / 180_000);
    levels.set(host, { at: Math.max(at, time), level: kept * level + drift * Math.sqrt(1 - kept ** 2) * normal() });
    return levels.get(host).level;
  }

  function call({ request, ms, spread, times, fails, slowShare, phase = 'wait', retried, ...more }, startTime, parent) {
    const [, method, host, pattern] = /^(\w+) ([^/]+)(.*)$/.exec(request);
    const service = host.replace(':port', '');
    const route = pattern.replace(':word', wordOf(Math.floor(-3 * Math.log(next())) + (seed % 3)));
    const url = `https://${host.replace(':port', `:${port}`)}${route.replace(':id', Math.floor(next() * 1e9))}`;
    const share = (startTime - start) / length;
    const trouble = incident?.host === service && share >= incident.from && share < incident.to ? incident : {};
    const odds = { ...fails, ...trouble.fails };
    let chance = next();
    const ending = Object.keys(odds).find((name) => {
      chance -= odds[name];
      return chance < 0;
    });
    const factor = (trouble.slower ?? 1) * (next() < slowShare ? 10 : 1);
    const duration = ms * factor * Math.exp(spread * normal() + levelOf(service, startTime));
    const ended = /^[A-Z]/.test(ending ?? '')
      ? { outcome: 'failed', error: { name: 'Error', code: ending, message: ending } }
      : { outcome: 'completed', status: Number(ending ?? 200) };
    const sent = { method, url, uri: url, startTime, duration };
    const attempt = { ...sent, ...ended, timings: { [phase]: duration }, reused: true };
    const good = { outcome: 'completed', status: 200, error: undefined };
    const attempts = retried && ending ? [attempt, { ...attempt, ...good, reason: 'retry' }] : [attempt];
    const result = attempts.length > 1 ? good : ended;
    return {
      ...head('request.http'),
      client: 'fetch',
      count: attempts.length,
      service,
      route,
      ...sent,
      ...result,
      parent,
      attempts,
      ...more,
    };
  }

  const whole = parents.reduce((sum, { share = 1 }) => sum + share, 0);
  const starts = Array.from({ length: runs }, (_, index) => start + length * (inTurn ? index / runs : next()));
  for (const [index, startTime] of starts.sort((a, b) => a - b).entries()) {
    let lot = next() * whole;
    const drawn = parents.find(({ share = 1 }) => {
      lot -= share;
      return lot < 0;
    });
    const { name, steps, ownMs = 1 } = inTurn ? parents[index % parents.length] : drawn;
    const ending = { ...head('request.http.parent'), name, status: 200, startTime, calls: 0, failures: 0, waited: 0 };
    for (const step of steps) {
      for (let left = step.times.call?.(undefined, next()) ?? step.times; left > 0 && ending.status === 200; left--) {
        const line = call(step, startTime + ending.waited + 0.01 * ending.calls++, name && { id: ending.id, name });
        lines.push(line);
        ending.waited += line.duration;
        if (line.outcome === 'failed' || line.status >= 500) ending.status = 502;
      }
    }
    if (name && ending.calls > 0) lines.push({ ...ending, duration: ending.waited + ownMs });
  }
  return lines.sort((a, b) => endOf(a) - endOf(b));
}

/** What the agent's sampler writes of these lines. */
export function sampled(lines, share) {
  const [written, format] = [[], jsonFormat(1, { sample: share })];
  const sink = { write: (entry) => written.push(JSON.parse(format(entry))), flush() {}, close() {} };
  let [now, tickedAt] = [endOf(lines[0]), endOf(lines[0])];
  const sampler = new Sampler(sink, { share, quietly: (work) => work(), clock: () => now });
  for (const { event, version, pid, ...fields } of lines) {
    now = endOf(fields);
    if (now - tickedAt > 5000) [tickedAt] = [now, sampler.tick()];
    sampler.write({ event, fields });
  }
  sampler.flush();
  sampler.close();
  return written;
}

function sideOf(lines) {
  const side = new Side('log', new Selection());
  const resolver = new Resolver(side.consumers);
  let time = 0;
  for (const line of lines) {
    time = Math.max(time, line.lastStartTime ?? endOf(line));
    resolver.addLine({ ...line }, time, 0);
  }
  resolver.finish();
  return side;
}

export const compared = (before, after) => compare({ before: sideOf(before), after: sideOf(after) });

/** Each change in a few words. An effect is set in. */
export const briefly = ({ changes }) =>
  changes.map(({ kind, service, route, parent, cause, finding }) =>
    [cause !== undefined && ' ', kind, finding?.kind, service && service + (route ?? ''), parent]
      .filter(Boolean)
      .join(' '),
  );
