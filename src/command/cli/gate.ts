// The flags that can fail a build: --baseline, --update-baseline, --only-add and --fail-on.
import { readFileSync } from 'node:fs';
import { decodeText } from '../../shared/json-file';
import type { Analysed } from '../analysis';
import { type FindingKind, KINDS } from '../findings/finding';
import { type Baseline, parseBaseline } from '../gate/baseline';
import { type GateSettings, judgeAgainst, judgeFindings, type Observed, planUpdate } from '../gate/judge';
import { refoldingIn } from '../gate/refolding';
import { cacheInUse } from '../gate/task-caches';
import type { Verdict } from '../gate/verdict';
import { describeSeen, type Visibility } from '../gate/visibility';
import { gapNotes } from '../wording';
import { acceptCommand, otherSpellings } from './accept-command';
import { CliError, type Flags, GATE_BLIND, GATE_FAILED, USAGE_ERROR } from './arguments';
import { replaceFile } from './replace-file';

const FULL_VISIBILITY: Visibility = { faults: [], unseenMocks: [], gaps: [] };

const FILTERS = ['since', 'until', 'where'];
const SAMPLED =
  'The log is sampled. It lacks most calls, so it cannot show who called a destination or how often. Use a full log, such as that of run --log.';

export class Gate {
  readonly #settings: GateSettings;
  readonly #baseline: Baseline | undefined;

  /** Throws before any work is done, on a bad flag or file. `args` are the command's own. */
  constructor(
    private readonly flags: Flags,
    private readonly args: readonly string[],
  ) {
    const { baseline: file, 'update-baseline': isUpdate, 'only-add': onlyAdds = false, 'fail-on': kinds } = flags;
    const failOn = kinds === undefined ? undefined : parseKinds(kinds);
    this.#settings = { failOn, onlyAdds, root: process.cwd(), refolding: refoldingIn(process.env) };
    if (onlyAdds && !isUpdate) throw new CliError('--only-add needs --update-baseline', USAGE_ERROR);
    if (file === undefined) {
      if (isUpdate) throw new CliError('--update-baseline needs --baseline FILE', USAGE_ERROR);
      if (failOn?.length === 0) throw new CliError('--fail-on none needs --baseline FILE', USAGE_ERROR);
      return;
    }
    const baseline = readBaseline(file)?.baseline;
    // An update reads the file again, and a large one must not be held twice.
    this.#baseline = isUpdate ? undefined : baseline;
    if (!baseline && !isUpdate)
      throw new CliError(`the baseline ${file} does not exist; to write it, run: ${acceptCommand(args)}`, USAGE_ERROR);
  }

  get isWanted(): boolean {
    return this.flags.baseline !== undefined || this.#settings.failOn !== undefined;
  }

  /** `hasSucceeded` is false after a command that failed. `visibility` is what `run` knows besides the calls. */
  judge(
    { report, analysis, words }: Analysed,
    hasSucceeded: boolean,
    visibility = FULL_VISIBILITY,
  ): Verdict | undefined {
    if (!this.isWanted) return undefined;
    if (report.sample !== undefined) return { failures: [SAMPLED], blind: true, notes: [] };
    const { minLevel, missingCalls, limits } = analysis.resolver.coverage;
    // The report's other notes are about its tables. Lines that name no event are usual in a log, and hide no call.
    const notes = minLevel !== undefined || missingCalls > 0 || limits.size > 0 ? report.notes : [];
    const gaps = [...visibility.gaps, ...gapNotes({ ...report, notes, skippedLines: 0 })];
    if (FILTERS.some((name) => name in this.flags)) gaps.push('Only the calls that the filter selects were checked.');
    const observed: Observed = {
      ...analysis.destinations.finish(words),
      findings: report.findings,
      visibility: { ...visibility, gaps },
      hasSucceeded,
      cache: cacheInUse(visibility.taskRunners ?? [], this.args, process.env),
    };
    const { baseline: file } = this.flags;
    if (file === undefined) return judgeFindings(observed, this.#settings);
    if (!this.#baseline) return this.#update(file, observed);
    return judgeAgainst(this.#baseline, observed, this.#settings, offerOf(this.args));
  }

  #update(file: string, observed: Observed): Verdict {
    try {
      // Read anew, because someone may have edited it while the tests ran.
      const before = readBaseline(file)?.text;
      const { verdict, text } = planUpdate({ file, before }, observed, this.#settings);
      if (text !== undefined) replaceFile(file, text);
      return verdict;
    } catch (error) {
      const failure = `${file} could not be written, and is left as it was: ${(error as Error).message}`;
      return { failures: [failure], notes: [describeSeen(observed.counts, undefined)] };
    }
  }
}

/** The run may have been a part of the suite, so the command that is offered removes nothing. */
function offerOf(args: readonly string[]): Pick<Verdict, 'accept' | 'acceptElsewhere'> {
  const flagAt = args.findIndex((arg) => /^--baseline(?:=|$)/.test(arg));
  const adding = args.toSpliced(flagAt + (args[flagAt] === '--baseline' ? 2 : 1), 0, '--only-add');
  const acceptElsewhere = otherSpellings(adding);
  return { accept: acceptCommand(adding), ...(acceptElsewhere.length > 0 && { acceptElsewhere }) };
}

export function exitCodeOf(verdict: Verdict | undefined): number {
  if (verdict?.blind) return GATE_BLIND;
  return verdict?.failures.length ? GATE_FAILED : 0;
}

/** `undefined` if there is no such file. */
function readBaseline(file: string): { readonly text: string; readonly baseline: Baseline } | undefined {
  try {
    const text = decodeText(readFileSync(file));
    return { text, baseline: parseBaseline(text) };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    throw new CliError(`the baseline ${file} cannot be used, and is left as it is: ${message}`, USAGE_ERROR);
  }
}

function parseKinds(text: string): readonly FindingKind[] {
  const names = text.toLowerCase().match(/[^\s,]+/g) ?? [''];
  if (names.join() === 'none') return [];
  const unknown = names.find((name) => name !== 'any' && !KINDS.includes(name as FindingKind));
  if (unknown !== undefined) {
    const problem = unknown === 'none' ? 'takes none only by itself' : `does not know "${unknown}"`;
    throw new CliError(`--fail-on ${problem}; give any, none, or some of ${KINDS.join(', ')}`, USAGE_ERROR);
  }
  return names.includes('any') ? KINDS : (names as FindingKind[]);
}
