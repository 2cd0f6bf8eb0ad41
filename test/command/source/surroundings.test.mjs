import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Sources } from '../../../src/command/source/index.ts';
import { surroundingsAt } from '../../../src/command/source/surroundings.ts';
import { parseProgram } from '../../../src/command/source/syntax.ts';
import { folder } from '../../support/child.mjs';
import { reformat } from '../../support/reformat.mjs';

const lineOf = (source) => source.split('\n').findIndex((text) => /\bhere\b/.test(text)) + 1;
const around = (source, name = 'app.ts') => surroundingsAt(parseProgram(source, name), lineOf(source));

/** What `read` takes from around the call `here`, which must be the same however the source is laid out. */
function inAnyLayout(source, read) {
  const found = read(around(source));
  for (let seed = 1; seed <= 8; seed++) {
    const anew = reformat(source, seed, ['typescript']);
    expect(read(around(anew)), anew).toEqual(found);
  }
  return found;
}

test.each([
  ['', 'await here();'],
  ['', 'for (const id of ids) {\n  other();\n}\nawait here();'],
  ['', '// for (each)\n  await here();'],
  ['', 'if (/a/.test(text)) await here();'],
  ['items', 'for (const id of ids) {\n\n  if (!(await here())) return;\n  await use(id, 1);\n}'],
  ['items', 'for (let i = 0; i < 3; i++) await here();'],
  ['items', 'while (i++ < 3) await here();'],
  ['items', 'while ((id = ids.pop())) await here();'],
  ['items', 'await Promise.all(ids.map(() => here()));'],
  ['paced', 'for (const id of ids) {\n  await here();\n  use(id);\n  await sleep(5);\n}'],
  ['paced', 'for (let i = 0; i < 3; i++) {\n  await here();\n  await save(i, 1);\n}'],
  ['items', 'for (let i = 0; i < 3; i++) {\n  const r = await here();\n  await r.json();\n}'],
  ['items', 'for (const _ of ids) await (await here()).json();'],
  ['items', 'while (at < ids.length) {\n  await here().get(ids[at++]);\n}'],
  ['items', 'for (const { id } of rows) {\n  if (!(await here(id))) return;\n}'],
  ['paced', 'for (let i = 0; i < ids.length; i++) {\n  await here().get(ids[i]);\n  await sleep(5);\n}'],
  ['waiting', 'for (let i = 0; i < waits.length; i++) {\n  await here();\n  await sleep(waits[i]);\n}'],
  ['waiting', 'for (let i = 0; i < 9; i++) {\n  await here();\n  times.push(performance.now());\n}'],
  ['chain', 'do { await here().get(at); at += 100; } while (at < 900);'],
  ['stream', 'for await (const row of rows) await here();'],
  ['chain', 'while (id) {\n  const node = await here().get(id);\n  id = node.parent;\n}'],
  ['chain', 'while (node.parent) node = await here().get(node.parent);'],
  ['chain', 'do {\n  const { next }: Page = await here().get({\n    at,\n  });\n  at = next;\n} while (at);'],
  [
    'chain',
    'for (;;) {\n  const url = base + at;\n  const r = await here().get(url);\n  ({ at } = await r.json());\n}',
  ],
  ['chain', "for (;;) {\n  const page = await here().get(url);\n  url.searchParams.set('at', page.last);\n}"],
  ['chain', 'for (let at = 0; at < total; at += 100) await here().get(at);'],
  ['items', 'for (let at = 0; at < total; at += 1) await here().get(at);'],
  ['items', 'for (let id = 0; id < 20; id++) {\n  user = await here().get(id, "user");\n  sum += user.age;\n}'],
  ['items', 'for (let id = 0; id < 20; id++) {\n  const user = await here().get(id);\n  found[id] = user;\n}'],
  ['chain', 'async function up(id) {\n  const node = await here();\n  if (node.parent) return up(node.parent);\n}'],
  ['', 'async function from(at, all) {\n  const user = await here();\n  return from(at + 1, [...all, user]);\n}'],
  ['waiting', 'for (const ms of [1, 2]) {\n  await here();\n  await sleep(ms);\n}'],
  ['waiting', 'for (let i = 0; i < 9; i++) if (await here()) break;'],
  ['waiting', 'for (;;) await here();'],
  ['waiting', 'do {\n  job = await here();\n} while (job.isRunning);'],
  ['task', 'await vi.waitFor(() => here());'],
  ['waiting', 'function check() {\n  here().then(() => setTimeout(check, 5));\n}'],
  ['waiting', 'for (let i = 0; i < 3; i++) {\n  await here();\n  await anyName(100);\n}'],
  ['retry', 'for (const attempt of [1, 2]) {\n  if ((await here()).ok) break;\n  log(attempt);\n}'],
  ['paced', 'for (let id = 0; id < 20; id++) {\n  await here(id);\n  await sleep(5);\n}'],
  ['', 'async function once() {\n  await sleep(5);\n  await here();\n}'],
  ['', 'const walk = async (node) => {\n  await here();\n  await walk(node.parent);\n};'],
  ['chain', 'class A {\n  up(id) {\n    return here(id).then((node) => this.up(node.parent));\n  }\n}'],
  ['retry', 'while (true) {\n  try {\n    return await here();\n  } catch {}\n}'],
  ['retry,timer', "import again from 'p-retry';\nsetInterval(() => again(() => here()), 5);"],
  ['items', "const each = require('p-map');\nawait each(ids, (id) => here(id));"],
  ['items', "import async from 'async';\nasync.eachLimit(ids, 2, (id, done) => here(id, done));"],
  ['task,items', 'await Promise.all(ids.map((id) => limit(() => here(id))));'],
  ['timer', 'setInterval(() => here(), 5);'],
  ['items', 'const api = {\n  one: (id) => get(id),\n  all: (ids) => Promise.all(ids.map((id) => here(id))),\n};'],
  ['', 'const api = {\n  all: (ids) => Promise.all(ids.map((id) => get(id))),\n  one: (id) => here(id),\n};'],
  ['items', 'Promise.all(ids.map((id) => here(id))).then((all) => show(all));'],
  ['items', 'list().then((ids) => Promise.all(ids.map((id) => here(id))));'],
  ['items', "for (const id of ids) here(id, (r) => r.resume()).on('error', (error) => log(error));"],
  ['items', 'for (const id of ids) all.push(here(id));'],
  ['', 'await here(url, rows.map((row) => format(row)));'],
  ['', 'const names = (await here()).map((row) => format(row));'],
  ['', 'here().then((rows) => rows.forEach((row) => show(row)));'],
  ['', 'for (const id of await here()) use(id);'],
  ['', "for (const socket of sockets) socket.on('price', (id) => here(id));"],
  ['', 'for (const name of queues) new Worker(name, async (job) => {\n  await here(job);\n});'],
  ['', "for (const id of ids) test('a', () => here());"],
])('the loops are %j in %j', (kinds, source) =>
  expect(inAnyLayout(source, ({ loops }) => loops.map(({ kind }) => kind).join())).toBe(kinds),
);

test('a list is mapped by a function that has a name', () =>
  expect(around('await Promise.all(ids.map(here));').loops).toMatchObject([{ kind: 'items' }]));

const tries = (body) => `for (let i = 0; i < 3; i++) {\n${body}\n}`;
const SEND = 'const response = await here();';

test.each([
  ['surely never', tries(`${SEND}\nif (response.ok) return;`)],
  ['surely never', tries(`${SEND}\nif (response.status < 500 || i === 2) break;`)],
  ['surely never', tries(`${SEND}\nif (response.status === 503) continue;\nreturn response;`)],
  ['surely never', 'do {\n  response = await here();\n} while (!response.ok && ++i < 3);'],
  ['surely surely', tries(`try {\n${SEND}\nif (!response.ok) throw new Error();\nreturn;\n} catch {}`)],
  ['never surely', tries('try {\nreturn await here();\n} catch (error) {\nif (i === 2) throw error;\n}')],
  ['maybe never', tries(`${SEND}\nif (response.ok && isDone) return;`)],
  [
    'maybe never',
    `async function send(method) {\n${tries(`${SEND}\nif (response.ok || method !== 'GET') return;`)}\n}`,
  ],
  ['never never', tries(`${SEND}\nif (!response.ok) break;`)],
  ['never never', `while (true) {\n${SEND}\nawait sleep(5);\n}`],
  ['never never', 'for (const order of orders) {\n  if ((await here(order)).ok) break;\n}'],
  ['never maybe', 'async function send() {\n  try {\n    await here();\n  } catch {\n    return send();\n  }\n}'],
])('after a bad status and after an error, the request is resent %j in %j', (expected, source) =>
  expect(inAnyLayout(source, ({ loops }) => Object.values(loops[0].resending).join(' '))).toBe(expected),
);

test.each([
  [undefined, 'await here();'],
  [undefined, "if (/a/.test(text, () => here())) log('test(');"],
  [
    false,
    "describe('a', () => {\n  it('b', async () => {\n    const yaml = `\nrules:`;\n    await here();\n  });\n});",
  ],
  [false, "test.concurrent('a', (t) => here());"],
  [true, "for (const id of ids) test('a', () => here());"],
  [true, "test.each([\n  1,\n])('a', async () => {\n  await here();\n});"],
  [true, "describe.each([1])('a', () => {\n  it('b', () => here());\n});"],
  [true, 'beforeEach(() => here());'],
])('the test is shared: %j in %j', (isShared, source) =>
  expect(inAnyLayout(source, ({ test }) => test?.isShared)).toBe(isShared),
);

test.each([
  [true, 'await here().then((response) => response.json());'],
  [true, '(async () => {\n  await here();\n})();'],
  [true, 'async function main() {\n  await here();\n}\nmain().catch(fail);'],
  [false, 'export async function main() {\n  await here();\n}\nmain();'],
  [false, "async function load() {\n  await here();\n}\nload();\nsocket.on('a', load);"],
  [false, "socket.on('price', (id) => here(id));"],
  [false, "app.get('/', (request) => here(request));"],
])("the line is a script's own: %j in %j", (isScript, source) =>
  expect(inAnyLayout(source, (found) => found.isScript)).toBe(isScript),
);

test.each([
  ['app.tsx', 'const A = () => <b>{a as number}</b>;'],
  ['app.js', 'const A = () => <b />;\nif (a) return;'],
  ['app.ts', 'export @Injectable() class A {\n  constructor(@Inject(B) private b: B) {}\n}\nconst c = <C>d;'],
  ['app.mjs', "#!/usr/bin/env node\nimport a from './a.json' with { type: 'json' };"],
])('the syntax of %s is read', (name, head) =>
  expect(around(`${head}\nfor (const id of ids) here(id);`, name).loops).toHaveLength(1),
);

describe('a file is used', () => {
  const LOOP = 'for (const id of ids) here(id);';
  const [WRITTEN, CALLED] = [1e12, 1e12 + 5000];
  function write(source, file = join(folder({}), 'app.js'), time = WRITTEN) {
    writeFileSync(file, source);
    utimesSync(file, time / 1000, time / 1000);
    return file;
  }

  test('only if it has not changed since the call', () => {
    const [sources, frame] = [new Sources(), { file: write(LOOP), line: 1 }];
    expect(sources.around(frame, CALLED).loops).toHaveLength(1);
    expect(sources.around(frame, WRITTEN - 1)).toBeUndefined();
  });

  test('as it is after an edit, for the calls that follow the edit', () => {
    const [sources, frame] = [new Sources(), { file: write(LOOP), line: 1 }];
    expect(sources.around(frame, CALLED).loops).toMatchObject([{ kind: 'items' }]);
    write('setInterval(() => here(), 5);', frame.file, Date.now());
    expect(sources.around(frame, Date.now() + 1000).loops).toMatchObject([{ kind: 'timer' }]);
  });

  test.each([
    ['it parses', `${LOOP}\n}`, 1],
    ['the line holds a call', `for (const id of ids) {\n  // here(id)\n  here(id);\n}`, 2],
    ['the frame has a line', LOOP, 0],
    ['it is clear which loop is meant', `${LOOP} while (a) there();`, 1],
  ])('only if %s', (_, source, line) =>
    expect(new Sources().around({ file: write(source), line }, CALLED)).toBeUndefined(),
  );

  test('only if it is there', () =>
    expect(new Sources().around({ file: '/gone/app.js', line: 1 }, CALLED)).toBeUndefined());
});
