// The corpus of correct programs and their faulty twins, really run. Each program's calls are then judged alone.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { TIMING_KINDS } from '../../src/command/findings/finding.ts';
import { CORPUS } from '../fixtures/corpus/index.mjs';
import { CLI } from '../support/apps.mjs';
import { folder, node, ROOT } from '../support/child.mjs';
import { reportOn } from '../support/events.mjs';
import { reformat } from '../support/reformat.mjs';

const PROGRAMS = Object.entries(CORPUS).map(([title, program], index) => ({ title, index, ...program }));
const FOLDER = join(ROOT, 'test/fixtures/corpus');
/** Between them, these seeds wrap nothing, a little, half and all that can be wrapped. */
const SEEDS = [4, 5, 6, 7];
let lines;

/** Runs the corpus in this folder, and gives its log. */
async function play(corpus) {
  const logs = mkdtempSync(join(tmpdir(), 'corpus-'));
  const log = join(logs, 'log.jsonl');
  const { code, stderr } = await node([CLI, 'run', '--log', log, '--', process.execPath, join(corpus, 'play.mjs')]);
  expect(code, stderr).toBe(0);
  const text = readFileSync(log, 'utf8');
  rmSync(logs, { recursive: true });
  return text.trim().split('\n').map(JSON.parse);
}

beforeAll(async () => {
  lines = await play(FOLDER);
});

const linesOf = (name) => lines.filter((line) => (line.parent ?? line).name === name);
const kindsIn = async (events) => (await reportOn(events)).findings.map(({ kind }) => kind);

/** The line without the fields that 0.2.0 did not write. */
function asReleased({ severity, test, attempts, ...line }) {
  return { ...line, attempts: attempts?.map(({ headersDigest, conditional, linked, ...attempt }) => attempt) };
}

describe.each(PROGRAMS)('$title', ({ index, faulty, kind, totals }) => {
  test('gets no finding', async () => {
    const report = await reportOn(linesOf(`correct-${index}`));
    expect(report.calls).toBeGreaterThan(0);
    expect(report).toMatchObject({ findings: [], ...totals });
  });

  if (!faulty) return;
  test(`has a twin that gets ${kind}, also in a log of 0.2.0`, async () => {
    expect(await kindsIn(linesOf(`faulty-${index}`))).toEqual([kind]);
    expect(await kindsIn(linesOf(`faulty-${index}`).map(asReleased))).toEqual([kind]);
  });
});

/** Each finding without its line, which differs with the layout, and without a count that rests on timing. */
async function findingsByProgram(log) {
  const { findings } = await reportOn(log);
  const titleOf = (parent = '') => parent.replace(/\d+/, (index) => PROGRAMS[index].title);
  return findings
    .map(({ kind, count, parent }) => `${titleOf(parent)}: ${kind} ${TIMING_KINDS.includes(kind) || count}`)
    .sort();
}

test.each(SEEDS)('formatting the programs anew changes no finding, with seed %i', async (seed) => {
  const anew = (name) => [name, reformat(readFileSync(join(FOLDER, name), 'utf8'), seed)];
  const copy = folder(Object.fromEntries(readdirSync(FOLDER).map(anew)));
  mkdirSync(join(copy, 'node_modules'));
  symlinkSync(ROOT, join(copy, 'node_modules/http-instrumentation'));
  expect(await findingsByProgram(await play(copy))).toEqual(await findingsByProgram(lines));
});
