// What the app's source adds to calls that look the same on the wire.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../../support/child.mjs';
import { logged, reportOn } from '../../support/events.mjs';

/** The caller whose frames are the lines that end in these marks, such as `// 1`. */
function callersIn(source, name = 'app.js') {
  const file = join(folder({ [name]: source }), name);
  const lineOf = (mark) => source.split('\n').findIndex((text) => text.endsWith(`// ${mark}`)) + 1;
  return (...marks) => {
    const frames = marks.map((mark) => ({ file, line: lineOf(mark) })).filter(({ line }) => line > 0);
    return { ...frames[0], frames };
  };
}

const posts = (statuses, fieldsOf) =>
  statuses.map((status, index) => logged('/payments', { method: 'POST', status, at: index * 20, ...fieldsOf(index) }));
const kindsOf = ({ findings }) => findings.map(({ kind }) => kind);

function reportOf(source, statuses, fields) {
  const caller = callersIn(source)(1, 2);
  return reportOn(posts(statuses, () => ({ caller, ...fields })));
}

const loop = (body) => `for (let attempt = 0; attempt < 3; attempt++) {\n  ${body.replaceAll('\n', '\n  ')}\n}`;
const SEND = 'const response = await fetch(url); // 1';
const THROW = 'if (!response.ok) throw new Error();';
const AXIOS = 'for (const id of ids) await axios.post(url); // 1';
const AMONG_OTHERS = [200, 503, 200, 200];

test.each([
  ['a loop that a good status ends', loop(`${SEND}\nif (response.ok) return;`)],
  ['a loop that anything but a 5xx ends', loop(`${SEND}\nif (response.status < 500 || attempt === 2) {\n  break;\n}`)],
  ['a loop that catches its own error', loop(`try {\n  ${SEND}\n  ${THROW}\n  return;\n} catch {}`)],
  ["a loop that catches axios's error", loop(`try {\n  return await axios.post(url); // 1\n} catch {}`), 'axios'],
  ['p-retry', `await pRetry(async () => {\n  ${SEND}\n  ${THROW}\n});`],
  ['axios-retry', `axiosRetry(axios, { retryCondition: (error) => error.status >= 500 });\n${AXIOS}`, 'axios'],
])('a retry among equal requests is found in %s', async (_, source, client = 'fetch') => {
  expect(kindsOf(await reportOf(source, AMONG_OTHERS, { client }))).toEqual(['unsafe-retry']);
});

test.each([
  ['a heartbeat', `while (true) {\n  try {\n    ${SEND}\n    ${THROW}\n  } catch {}\n  await sleep(5);\n}`],
  ['a poll', loop(`${SEND}\nif (response.ok && (await response.json()).isDone) return;`)],
  ['a poll that catches', loop(`try {\n  ${SEND}\n  ${THROW}\n  if (isDone) return;\n} catch {}`)],
  ['a sender that stops at a refusal', loop(`${SEND}\nif (!response.ok && isFatal) break;`)],
  ['a helper that retries only broken connections', loop(`try {\n  return await fetch(url); // 1\n} catch {}`)],
  ['a helper that spares writes', loop(`${SEND}\nif (response.ok || method !== 'GET') return;`)],
  ['a helper that is told not to', `${loop(`${SEND}\nif (response.ok) return;`)}\nsend({ retries: 0 }); // 2`],
  ["axios-retry's default", `axiosRetry(axios);\n${AXIOS}`, 'axios'],
])('no retry is seen in %s', async (_, source, client = 'fetch') => {
  expect(await reportOf(source, AMONG_OTHERS, { client })).toMatchObject({ calls: 4, failures: 1, findings: [] });
});

test.each([
  [3, 'a loop over events', `for (const event of events) {\n  ${SEND}\n}`],
  [3, 'a loop and its helper', `async function send() {\n  ${SEND}\n}\nfor (const event of events) await send(); // 2`],
  [3, 'a counted loop', `for (let i = 0; i < events.length; i++) {\n  ${SEND}\n}`],
  [1, 'a loop that may end early', `for (const wait of waits) {\n  ${SEND}\n  if (isGood(response)) break;\n}`],
  [1, 'a loop that hands the work on', `for (const event of events) {\n  await backOff(() => fetch(url)); // 1\n}`],
  [1, 'a loop inside a retry', `await pRetry(async () => {\n  for (const event of events) await fetch(url); // 1\n});`],
  [1, 'a line below a loop', `for (const event of events) note(event);\n  ${SEND}`],
  [1, 'a loop over ky, which may retry', 'for (const id of ids) await ky.post(url); // 1'],
  [3, 'a loop that skips', `for (const event of events) {\n  ${SEND}\n  if (!response.ok) continue;\n}`],
  [
    3,
    'a loop that may be stopped',
    'for await (const event of events) {\n  if (isOver) break;\n  await fetch(url, event); // 1\n}',
  ],
  [3, 'a loop that empties a queue', `while (events.length) {\n  const event = events.shift();\n  ${SEND}\n}`],
  [
    1,
    'a loop that puts back',
    `while (jobs.length) {\n  const job = jobs.shift();\n  ${SEND}\n  if (!response.ok) jobs.push(job);\n}`,
  ],
  [3, 'p-map', `await pMap(Object.values(events), async (event) => {\n  ${SEND}\n}, { concurrency: 1 });`],
  [3, 'p-limit', 'await Promise.all(events.map((event) => limit(() => fetch(url, event)))); // 1'],
  [1, 'a map that hands the work on', 'await Promise.all(events.map((event) => backOff(() => fetch(url)))); // 1'],
  [
    1,
    'a call whose body has a map',
    loop('const { ok } = await fetch(url, rows.map((row) => row.id)); // 1\nif (ok) break;'),
  ],
  [3, 'a loop over axios', AXIOS, 'axios'],
  [
    3,
    'a loop over its own axios',
    'const api = axios.create();\nfor (const id of ids) await api.post(url); // 1',
    'axios',
  ],
  [1, 'a loop over an axios with interceptors', `axios.interceptors.response.use(null, again);\n${AXIOS}`, 'axios'],
  [1, 'a loop over a client from elsewhere', 'for (const id of ids) await api.post(url); // 1', 'axios'],
])('two failures and a success are %i calls in %s', async (calls, _, source, client = 'fetch') => {
  const report = await reportOf(source, [503, 503, 200], { client });
  expect([report.calls, kindsOf(report)]).toEqual([calls, calls === 1 ? ['unsafe-retry'] : []]);
});

test('a function that calls itself retries, unless it also does so after a success', async () => {
  const at = callersIn(`async function send() {\n  ${SEND}\n  if (isDue()) return send(); // 2\n}\nsend(); // 3`);
  const kinds = async (statuses, isAgain) =>
    kindsOf(await reportOn(posts(statuses, (index) => ({ caller: isAgain(index) ? at(1, 2, 3) : at(1, 3) }))));
  expect(await kinds(AMONG_OTHERS, (index) => index === 2)).toEqual(['unsafe-retry']);
  expect(await kinds([503, 200, 200], (index) => index > 0)).toEqual([]);
});

test("a retry that has lost the app's frames is shown at the line of the first try", async () => {
  const caller = callersIn('await ky.post(url); // 1')(1);
  const { findings } = await reportOn(posts([503, 503, 200], (index) => (index === 0 ? { caller } : {})));
  expect(findings).toMatchObject([{ kind: 'unsafe-retry', count: 2, caller: { line: 1 } }]);
});

test('a retry loop may sign each try anew', async () => {
  const caller = callersIn(loop(`${SEND}\nif (response.ok) return;`))(1);
  const report = await reportOn(posts([503, 200], (index) => ({ caller, attempt: { headersDigest: `a.${index}` } })));
  expect(kindsOf(report)).toEqual(['unsafe-retry']);
});

test("a test's own statements are no repeat, but the calls beneath one of them are", async () => {
  const at = callersIn("test('a', async () => {\n  a(); // 1\n  b(); // 2\n  c(); // 3\n});", 'a.test.js');
  const kinds = async (marks) =>
    kindsOf(await reportOn(marks.map((mark, index) => logged('/config', { at: index * 11, caller: at(mark) }))));
  expect(await kinds([1, 2, 3])).toEqual([]);
  expect(await kinds([1, 1, 1])).toEqual(['repeated-get']);
});

test('in a released log, ?key= is a secret unless its path holds entries', async () => {
  const kinds = async (path) =>
    kindsOf(await reportOn([logged(`http://api.test${path}`, { attempt: { secretInClear: true } })]));
  expect(await kinds('/settings?key=REDACTED')).toEqual([]);
  expect(await kinds('/settings?token=REDACTED&key=REDACTED')).toEqual(['secret-over-http']);
  expect(await kinds('/geocode?key=REDACTED')).toEqual(['secret-over-http']);
});
