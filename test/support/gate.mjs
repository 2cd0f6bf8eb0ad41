// The gate's decisions on a log made by hand, in this process.

import { parseBaseline } from '../../src/command/gate/baseline.ts';
import { judgeAgainst, planUpdate } from '../../src/command/gate/judge.ts';
import { routeOf } from '../../src/sanitize/routes/index.ts';
import { logged, readLog, times, toLog } from './events.mjs';

const CLEAR = { faults: [], unseenMocks: [], gaps: [] };
const REFOLDING = {
  toCurrent: (route) => routeOf(route, []),
  toEarlier: [],
  toEarlierJob: (name) => name,
};

/** `visibility` and `findings` are added to what the events give. */
export async function observe(events, { visibility, findings = [], hasFailed, cache } = {}) {
  const { analysis, report, words } = await readLog(toLog(events), 1 << 20);
  return {
    ...analysis.destinations.finish(words),
    findings: [...report.findings, ...findings],
    hasSucceeded: !hasFailed,
    cache,
    visibility: { ...CLEAR, ...visibility },
  };
}

export const settingsOf = ({ failOn, refolding, onlyAdds } = {}) => ({
  onlyAdds,
  failOn,
  root: '/app',
  refolding: { ...REFOLDING, ...refolding },
});

/** The text of a baseline with these entries. */
export const baselineOf = (destinations = [], findings = [], version = 2) =>
  JSON.stringify({ version, destinations, findings });

export const entry = (route, fields) => ({ service: 'api.test', method: 'GET', route, ...fields });

export async function check(text, events, options) {
  return judgeAgainst(parseBaseline(text), await observe(events, options), settingsOf(options), { accept: 'accept' });
}

export const failuresOf = async (...args) => (await check(...args)).failures;

export async function plan(before, events, options) {
  return planUpdate({ file: 'calls.json', before }, await observe(events, options), settingsOf(options));
}

/** The file's text after an update. */
export const updated = async (before, ...rest) => (await plan(before, ...rest)).text ?? before;

let runs = 0;

/** One run of a parent, with a call to each path. */
export function during(name, paths) {
  const parent = { id: `run-${++runs}`, name };
  return paths.map((path, index) => logged(path, { parent, at: index * 20 }));
}

/** One run of a parent, with `count` calls to `/items/:id`. */
export const loop = (name, count) =>
  during(
    name,
    times(count, (index) => `/items/${100 + index}`),
  );
