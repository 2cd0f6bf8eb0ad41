// What the app's source adds to calls that look the same on the wire.
import { expect, test } from 'vitest';
import { logged, reportOn, times } from '../../support/events.mjs';
import { callersIn, reportOnJob } from '../../support/findings.mjs';

const posts = (statuses, fieldsOf) =>
  statuses.map((status, index) => logged('/payments', { method: 'POST', status, at: index * 20, ...fieldsOf(index) }));
const kindsOf = ({ findings }) => findings.map(({ kind }) => kind);

function reportOf(source, statuses, fields) {
  const caller = callersIn(source)(1, 2);
  return reportOnJob(posts(statuses, () => ({ caller, ...fields })));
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
  ['p-retry', `import pRetry from 'p-retry';\nawait pRetry(async () => {\n  ${SEND}\n  ${THROW}\n});`],
])('a retry among equal requests is found in %s', async (_, source, client = 'fetch') => {
  expect(kindsOf(await reportOf(source, AMONG_OTHERS, { client }))).toEqual(['unsafe-retry']);
});

test.each([
  ['a heartbeat', `while (true) {\n  try {\n    ${SEND}\n    ${THROW}\n  } catch {}\n  await sleep(5);\n}`],
  ['a poll', loop(`${SEND}\nif (response.ok && (await response.json()).isDone) return;`)],
  ['a poll that catches', loop(`try {\n  ${SEND}\n  ${THROW}\n  if (isDone) return;\n} catch {}`)],
  ['a sender that stops at a refusal', loop(`${SEND}\nif (!response.ok && isFatal) break;`)],
  ['a helper that retries only broken connections', loop(`try {\n  return await fetch(url); // 1\n} catch {}`)],
  [
    'a helper that spares writes',
    `async function send(method) {\n${loop(`${SEND}\nif (response.ok || method !== 'GET') return;`)}\n}`,
  ],
  [
    'a helper that is told not to',
    `async function send(tries) {\n${loop(`${SEND}\nif (response.ok || attempt >= tries) return;`)}\n}\nsend(0); // 2`,
  ],
  ["axios-retry's default", `axiosRetry(axios);\n${AXIOS}`, 'axios'],
])('no retry is seen in %s', async (_, source, client = 'fetch') => {
  expect(await reportOf(source, AMONG_OTHERS, { client })).toMatchObject({ calls: 4, failures: 1, findings: [] });
});

test.each([
  [false, 'a loop over events', `for (const event of events) {\n  ${SEND}\n}`],
  [
    false,
    'a loop and its helper',
    `async function send() {\n  ${SEND}\n}\nfor (const event of events) await send(); // 2`,
  ],
  [false, 'a counted loop', `for (let i = 0; i < events.length; i++) {\n  ${SEND}\n}`],
  [false, 'a line below a loop', `for (const event of events) note(event);\n  ${SEND}`],
  [false, 'a loop that skips', `for (const event of events) {\n  ${SEND}\n  if (!response.ok) continue;\n}`],
  [false, 'a stream', 'for await (const event of events) {\n  if (isOver) break;\n  await fetch(url, event); // 1\n}'],
  [false, 'a loop that empties a queue', `while (events.length) {\n  const event = events.shift();\n  ${SEND}\n}`],
  [false, 'a consumer', 'while ((job = await next())) {\n  await fetch(url, job); // 1\n  if (++done > 9) break;\n}'],
  [false, 'a queue', 'await limit(() => fetch(url, event)); // 1'],
  [false, 'a loop over axios', AXIOS, 'axios'],
  [true, 'a loop that may end early', `for (const wait of waits) {\n  ${SEND}\n  if (isGood(response)) break;\n}`],
  [true, 'a loop with a flag', `while (!isSent && tries++ < 3) {\n  ${SEND}\n  isSent = response.ok;\n}`],
  [
    true,
    'a call whose body has a map',
    loop('const { ok } = await fetch(url, rows.map((row) => f(row))); // 1\nif (ok) break;'),
  ],
  [
    true,
    "a helper's loop around a function that throws",
    `async function pay() {\n${SEND}\n${THROW}\n}\n${loop('try {\nreturn await work(); // 2\n} catch {}')}`,
  ],
])('two failures and a success are retries: %j in %s', async (isRetry, _, source, client = 'fetch') => {
  const report = await reportOf(source, [503, 503, 200], { client });
  expect([report.calls, kindsOf(report)]).toEqual([3, isRetry ? ['unsafe-retry'] : []]);
});

test('a function that calls itself retries only if a failure makes it', async () => {
  const kinds = async (condition) => {
    const at = callersIn(
      `async function send() {\n  ${SEND}\n  if (${condition}) return send(); // 2\n}\nsend(); // 3`,
    );
    return kindsOf(
      await reportOnJob(posts(AMONG_OTHERS, (index) => ({ caller: index === 2 ? at(1, 2, 3) : at(1, 3) }))),
    );
  };
  expect(await kinds('!response.ok')).toEqual(['unsafe-retry']);
  expect(await kinds('hasMore()')).toEqual([]);
});

const items = (fields) => times(12, (i) => logged(`/prices/${i}`, { at: i * 11, ...fields }));
const GET = 'await get(id); // 1';

test.each([
  [true, 'a loop in a listener', `socket.on('order', async (ids) => {\nfor (const id of ids) ${GET}\n});`],
  [true, 'a map', 'export const load = (ids) => Promise.all(ids.map((id) => get(id))); // 1'],
  [false, 'a listener', `socket.on('price', async (id) => {\n${GET}\n});`],
  [false, "a queue's worker", `new Worker('prices', async ({ id }) => {\n${GET}\n});`],
  [false, 'a loop that takes jobs', `while (true) {\nconst id = await next();\n${GET}\n}`],
  [false, 'a stream of messages', `for await (const id of subscription) ${GET}`],
  [
    false,
    'a helper that retries',
    `export async function load(id) {\n${loop('if ((await get(id)).ok) return; // 1')}\n}`,
  ],
])('calls with no parent are one loop: %j in %s', async (isLoop, _, source) => {
  expect(kindsOf(await reportOn(items({ caller: callersIn(source)(1) })))).toEqual(isLoop ? ['n-plus-one'] : []);
});

test("a script's own statements repeat a GET, and those of three listeners do not", async () => {
  const kinds = async (wrap) => {
    const at = callersIn([1, 2, 3].map((mark) => `${wrap('await get()')}; // ${mark}`).join('\n'));
    return kindsOf(await reportOn(times(3, (i) => logged('/config', { at: i * 11, caller: at(i + 1) }))));
  };
  expect(await kinds((call) => call)).toEqual(['repeated-get']);
  expect(await kinds((call) => `socket.on('a', async () => ${call})`)).toEqual([]);
});

test("the calls that a queue starts in one parent's context are no loop of that parent", async () => {
  const kinds = async (caller, duration) => kindsOf(await reportOnJob(items({ caller, duration })));
  const sdk = { package: '@octokit/request', file: '/app/node_modules/@octokit/request/index.js', line: 9 };
  expect(await kinds(sdk, 500)).toEqual([]);
  expect(await kinds(sdk, 10)).toEqual(['n-plus-one']);
  const at = callersIn(`const one = (id) => queue.add(() => get(id)); // 1
    const all = () => Promise.all(ids.map((id) => queue.add(() => get(id)))); // 2
    const resolver = ({ id }) => get(id); // 3`);
  expect([await kinds(at(1), 500), await kinds(at(2), 500), await kinds(at(3), 500)]).toEqual([
    [],
    ['n-plus-one'],
    ['n-plus-one'],
  ]);
});

test("a loop is the app's fault only if it is in the app's code", async () => {
  const app = callersIn(`export const one = (id) => get(id); // 1\nexport const all = () => ids.map(one); // 2`);
  const suite = callersIn(
    "test('a', async () => {\nfor (const id of ids) await one(id); // 1\nawait all(); // 2\n});",
    'a.test.js',
  );
  const kinds = async (more, ...callers) => {
    const caller = { ...callers[0], ...more, frames: callers.flatMap(({ frames }) => frames) };
    return kindsOf(await reportOn(items({ caller, test: 1 })));
  };
  expect(await kinds({}, app(1, 2), suite(2))).toEqual(['n-plus-one']);
  expect(await kinds({}, app(1), suite(1))).toEqual([]);
  expect(await kinds({ package: 'sdk' }, suite(2))).toEqual([]);
});

test("a retry that has lost the app's frames is shown at the line of the first try", async () => {
  const caller = callersIn('await ky.post(url); // 1')(1);
  const { findings } = await reportOnJob(posts([503, 503, 200], (index) => (index === 0 ? { caller } : {})));
  expect(findings).toMatchObject([{ kind: 'unsafe-retry', count: 2, caller: { line: 1 } }]);
});

test('a retry loop may sign each try anew', async () => {
  const caller = callersIn(loop(`${SEND}\nif (response.ok) return;`))(1);
  const report = await reportOnJob(
    posts([503, 200], (index) => ({ caller, attempt: { headersDigest: `a.${index}` } })),
  );
  expect(kindsOf(report)).toEqual(['unsafe-retry']);
});

test("a test's own statements are no repeat, but the calls beneath one of them are", async () => {
  const at = callersIn("test('a', async () => {\n  a(); // 1\n  b(); // 2\n  c(); // 3\n});", 'a.test.js');
  const kinds = async (marks) =>
    kindsOf(await reportOnJob(marks.map((mark, index) => logged('/config', { at: index * 11, caller: at(mark) }))));
  expect(await kinds([1, 2, 3])).toEqual([]);
  expect(await kinds([1, 1, 1])).toEqual(['repeated-get']);
});

test('in a released log, ?key= is a secret unless its path holds entries', async () => {
  const kinds = async (path) =>
    kindsOf(await reportOnJob([logged(`http://api.test${path}`, { attempt: { secretInClear: true } })]));
  expect(await kinds('/settings?key=REDACTED')).toEqual([]);
  expect(await kinds('/settings?token=REDACTED&key=REDACTED')).toEqual(['secret-over-http']);
  expect(await kinds('/geocode?key=REDACTED')).toEqual(['secret-over-http']);
});

test('a sampled log compares no calls that have no parent', async () => {
  const caller = callersIn(`for (const id of ids) ${GET}`)(1);
  expect(kindsOf(await reportOn(items({ caller })))).toEqual(['n-plus-one']);
  expect(kindsOf(await reportOn(items({ caller, sample: 0.5 })))).toEqual([]);
});
