import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Sources } from '../../../src/command/findings/source.ts';
import { folder } from '../../support/child.mjs';

/** The kinds of block around the line that holds `here()`, innermost first. */
function kindsAround(source) {
  const file = join(folder({ 'app.js': source }), 'app.js');
  const line = source.split('\n').findIndex((text) => text.includes('here()')) + 1;
  return new Sources()
    .blocksAround({ file, line })
    ?.map(({ kind }) => kind)
    .join();
}

test.each([
  ['', 'await here();'],
  ['', 'for (const id of ids) {\n  other();\n}\nawait here();'],
  ['', '// for (each)\n  await here();'],
  ['', 'if (/a/.test(text)) await here();'],
  ['items', 'for (const id of ids) {\n\n  if (!(await here())) return;\n  await use(id);\n}'],
  ['items', 'for (let i = 0; i < 3; i++) await here(); await sleep(5);'],
  ['items', 'while (i++ < 3) await here();'],
  ['items', 'while ((id = ids.pop())) await here();'],
  ['items', 'await Promise.all(ids.map(() => here()));'],
  ['paced', 'for (const id of ids) {\n  await here();\n  use(id);\n  await sleep(5);\n}'],
  ['paced', 'for (let i = 0; i < 3; i++) {\n  await here();\n  await tick();\n}'],
  ['items', 'for (let i = 0; i < 3; i++) {\n  const r = await here();\n  await r.json();\n}'],
  ['items', 'for (const _ of ids) await (await here()).json();'],
  ['items', 'while (at < ids.length) {\n  await here().get(ids[at++]);\n}'],
  ['items', 'for (const { id } of rows) {\n  if (!(await here())) return;\n}'],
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
  ['waiting', 'await vi.waitFor(() => here());'],
  ['waiting', 'function check() {\n  here().then(() => setTimeout(check, 5));\n}'],
  ['', 'async function once() {\n  await sleep(5);\n  await here();\n}'],
  ['', 'const walk = async (node) => {\n  await here();\n  await walk(node.parent);\n};'],
  ['retrying', 'while (true) {\n  try {\n    return await here();\n  } catch {}\n}'],
  ['retrying,timer', 'setInterval(() => pRetry(() => here()), 5);'],
  ['timer', 'setInterval(() => here(), 5);'],
  ['items,test', "it('a', async () => {\n  for (const id of ids) await here();\n});"],
  ['test,items', "for (const id of ids) test('a', () => here());"],
  ['many-tests', "test.each([\n  1,\n])('a', async () => {\n  await here();\n});"],
  ['many-tests', 'beforeEach(() => here());'],
  [undefined, `for (;;) here();${' a();'.repeat(400)}`],
])('finds %j in %j', (kinds, source) => expect(kindsAround(source)).toBe(kinds));

test('reads a file again that was edited', () => {
  const file = join(folder({ 'app.js': 'here();\nfor (const id of ids) other(id);' }), 'app.js');
  const sources = new Sources();
  expect(sources.blocksAround({ file, line: 1 })).toEqual([]);
  writeFileSync(file, '\nsetInterval(() => here(), 5);');
  expect(sources.blocksAround({ file, line: 2 })).toMatchObject([{ kind: 'timer' }]);
});

test('knows nothing of a file that is not there, or of a frame with no line', () => {
  expect(new Sources().blocksAround({ file: '/gone/app.js', line: 1 })).toBeUndefined();
  expect(new Sources().blocksAround({ file: import.meta.filename, line: 0 })).toBeUndefined();
});
