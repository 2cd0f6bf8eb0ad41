import { writeFileSync } from 'node:fs';
import { type Analysed, Analysis } from '../analysis';
import { compare } from '../compare';
import { CHANGE_KINDS, type ChangeKind, isWorse } from '../compare/comparison';
import { mapPair, type Pair, pairOf, SIDES, type SideName } from '../compare/pair';
import { Side } from '../compare/side';
import { notesOn, nothingMatches } from '../notes';
import type { LogSource } from '../page/data';
import { SAVED_PAGE } from '../page/recorder';
import { renderComparisonPage } from '../page/save';
import type { Logs } from '../read/logs';
import { renderChanges, renderChangesMarkdown } from '../render/changes';
import { Resolver } from '../resolve/resolver';
import type { Term } from '../select/filter';
import { nearest } from '../select/nearest';
import { Selection } from '../select/selection';
import { gapNotes } from '../wording';
import {
  CliError,
  COMMON_OPTIONS,
  type FlagsOf,
  GATE_FAILED,
  parseArguments,
  SELECTION_OPTIONS,
  USAGE_ERROR,
} from './arguments';
import { SELECTION_FLAGS } from './help';
import { needLogs, readEvents, withLogs } from './log-files';
import { checkOutputs, printAnswer, saveMarkdown, screenFor, tell, writeFile } from './printing';
import { selectionFrom, termsOf } from './selection';

const OPTIONS = {
  ...COMMON_OPTIONS,
  ...SELECTION_OPTIONS,
  before: { type: 'string', multiple: true },
  after: { type: 'string', multiple: true },
  markdown: { type: 'string' },
  html: { type: 'string' },
  'fail-on': { type: 'string' },
} as const;

const HELP = `Tells what changed between two runs or two releases: destinations, packages,
findings, calls for each request, failures and latency. It compares rates, so
more traffic or another mix of requests is no change.

Usage:
  http-instrumentation compare [flags] BEFORE AFTER
  http-instrumentation compare [flags] [FILE...] --before TERMS --after TERMS

Flags:
  --before TERMS     The calls of each side, in terms like those of --where.
  --after TERMS
${SELECTION_FLAGS}
  --fail-on KINDS    Exit with 3 on these changes, with commas between them:
                     more-failures, more-calls, new-destination, slower and
                     new-finding, or any for those five; fewer-failures,
                     fewer-calls, gone-destination, faster and gone-finding.
  --json             Print JSON.
  --json-file FILE   Write the JSON to a file, and print as usual.
  --markdown FILE    Write the changes for a pull request or a job's summary.
  --html FILE        Write a self-contained page with the changes and both sides.
  -h, --help         Show this help.

Examples:
  http-instrumentation compare main.jsonl branch.jsonl --fail-on more-calls
  http-instrumentation compare fleet.jsonl --before release:1.4 --after release:1.5
`;

type Flags = FlagsOf<typeof OPTIONS>;

/** A side that is to be read. `terms` choose it from logs that hold both. */
interface Wanted {
  readonly side: SideName;
  readonly name: string;
  readonly terms: readonly Term[];
}

interface Read {
  readonly side: Side;
  readonly notes: readonly string[];
  /** With `--html`, the side's own report. */
  readonly page: (LogSource & { readonly analysed: Analysed }) | undefined;
}

export async function compareCommand(args: string[]): Promise<void> {
  const { flags, positionals: files } = parseArguments('compare', args, OPTIONS);
  if (flags.help) return void process.stdout.write(HELP);
  const failOn = flags['fail-on'] === undefined ? [] : kindsOf(flags['fail-on']);
  checkOutputs(flags, files);

  const read = await (flags.before || flags.after ? readByTerms(files, flags) : readTwoLogs(files, flags));
  const notes = SIDES.flatMap((side) =>
    read[side].notes.map((note) =>
      SIDES.every((each) => read[each].notes.includes(note))
        ? note
        : `${side === 'before' ? 'Before' : 'After'}: ${note}`,
    ),
  );
  const comparison = compare(
    mapPair(read, ({ side }) => side),
    [...new Set(notes)],
  );

  const screen = screenFor(process.stdout);
  await printAnswer(flags, comparison, renderChanges(comparison, screen));
  const areWritten = [
    writeFile(flags, 'markdown', (file) => saveMarkdown(file, renderChangesMarkdown(comparison, screen.root))),
    writeFile(flags, 'html', (file) => {
      const { before, after } = mapPair(read, ({ page }) => page);
      if (before && after) writeFileSync(file, renderComparisonPage(comparison, { before, after }, screen.root));
    }),
  ].every(Boolean);
  if (failOn.length > 0 && SIDES.some((side) => read[side].side.minLevel !== undefined))
    throw new CliError('--fail-on cannot judge a log that lacks the calls which went well');
  const failed = failOn.filter((kind) => comparison.changes.some((change) => change.kind === kind));
  if (failed.length > 0) tell(`--fail-on found ${failed.join(', ')}`);
  if (failed.length > 0 || !areWritten) process.exitCode = failed.length > 0 ? GATE_FAILED : 1;
}

function usageError(problem: string): CliError {
  return new CliError(`${problem}. See: http-instrumentation compare --help`, USAGE_ERROR);
}

function kindsOf(text: string): ChangeKind[] {
  const names = text.toLowerCase().match(/[^\s,]+/g) ?? [''];
  const unknown = names.find((name) => name !== 'any' && !CHANGE_KINDS.includes(name as ChangeKind));
  if (unknown !== undefined)
    throw usageError(
      `--fail-on does not know "${unknown}"; did you mean "${nearest(unknown, CHANGE_KINDS).name}"? It takes any, or some of ${CHANGE_KINDS.join(', ')}`,
    );
  return CHANGE_KINDS.filter((kind) => names.includes(kind) || (names.includes('any') && isWorse({ kind })));
}

async function readTwoLogs(files: readonly string[], flags: Flags): Promise<Pair<Read>> {
  if (files.length !== 2) throw usageError('name two logs, or choose the sides with --before and --after');
  if (files.every((file) => file === '-')) throw usageError('only one of the two logs can be stdin');
  const read = async (side: SideName, file = ''): Promise<Read> =>
    (await readSides([file], flags, [{ side, name: file === '-' ? 'stdin' : file, terms: [] }]))[0] as Read;
  return { before: await read('before', files[0]), after: await read('after', files[1]) };
}

async function readByTerms(files: readonly string[], flags: Flags): Promise<Pair<Read>> {
  const wanted = pairOf((side) => ({ side, name: flags[side]?.join(' ') ?? '', terms: termsOf(side, flags[side]) }));
  const missing = SIDES.find((side) => wanted[side].terms.length === 0);
  if (missing) throw usageError(`--${missing} needs terms too, such as release:1.4`);
  needLogs('compare', files);
  const [before, after] = (await readSides(files, flags, [wanted.before, wanted.after])) as [Read, Read];
  return { before, after };
}

/** Reads the logs once, for one side or for both. */
function readSides(files: readonly string[], flags: Flags, wanted: readonly Wanted[]): Promise<Read[]> {
  return withLogs(files, async (logs) => {
    const { terms, since, until } = await selectionFrom(flags, logs);
    const { consumer, gaps } = await readEvents(logs, () => {
      const sides = wanted.map((each) => new Side(each.name, new Selection([...terms, ...each.terms], since, until)));
      return Object.assign(new Resolver(sides.flatMap(({ consumers }) => consumers)), { sides });
    });
    consumer.finish();
    const { sides, coverage } = consumer;
    const read: Read[] = [];
    for (const [index, side] of sides.entries()) {
      const { side: which } = wanted[index] as Wanted;
      if (side.cells.calls.rows.size === 0) {
        const why = side.selection.isAll
          ? "It holds none but a test's to its own app, or a package manager's."
          : nothingMatches(coverage.span);
        throw new CliError(`the ${which} side, ${side.name}, has no calls. ${why}`);
      }
      const notes = gapNotes({ ...gaps, skippedLines: 0, notes: notesOn(coverage, side.cells, side.selecting) });
      const source = { logs: files, where: [flags.where ?? [], flags[which] ?? []].flat().join(' ') };
      const analysed = flags.html === undefined ? undefined : await analyseForPage(logs, side.selection);
      read.push({ side, notes, page: analysed && { ...source, analysed } });
    }
    return read;
  });
}

async function analyseForPage(logs: Logs, selection: Selection): Promise<Analysed> {
  const { consumer, gaps } = await logs.read(() => new Analysis({ page: SAVED_PAGE, selection }));
  return consumer.finish(gaps);
}
