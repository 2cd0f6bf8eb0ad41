// The flags that can fail a build: --baseline, --update-baseline and --fail-on.
import { readFileSync } from 'node:fs';
import { routeOf, withModelsFolded } from '../../sanitize/routes/index';
import { Sanitizer } from '../../sanitize/sanitizer';
import { decodeText } from '../../shared/json-file';
import type { Analysed } from '../analysis';
import { type FindingKind, KINDS } from '../findings/finding';
import { type Baseline, parseBaseline } from '../gate/baseline';
import { type GateSettings, judgeAgainst, judgeFindings, type Observed, planUpdate } from '../gate/judge';
import type { Refolding } from '../gate/reading';
import type { Verdict } from '../gate/verdict';
import { describeSeen, type Visibility } from '../gate/visibility';
import { gapNotes } from '../wording';
import { acceptCommand } from './accept-command';
import { CliError, type Flags, GATE_BLIND, GATE_FAILED, USAGE_ERROR } from './arguments';
import { replaceFile } from './replace-file';

const FULL_VISIBILITY: Visibility = { faults: [], unseenMocks: [], gaps: [] };

const SANITIZER = new Sanitizer();
const REFOLDING: Refolding = {
  toCurrent: (route) => routeOf(route, []),
  toEarlier: withModelsFolded,
  // A name such as `GET /orders` is an incoming request's, and has not changed.
  toEarlierJob: (name) => (name.includes(' /') ? name : SANITIZER.label(name)),
};

export class Gate {
  readonly #settings: GateSettings;
  readonly #baseline: Baseline | undefined;

  /** Throws before any work is done, on a bad flag or file. `args` are the command's own. */
  constructor(
    private readonly flags: Flags,
    private readonly args: readonly string[],
  ) {
    const { baseline: file, 'update-baseline': isUpdate, 'fail-on': kinds } = flags;
    const failOn = kinds === undefined ? undefined : parseKinds(kinds);
    this.#settings = { failOn, root: process.cwd(), refolding: REFOLDING };
    if (file === undefined) {
      if (isUpdate) throw new CliError('--update-baseline needs --baseline FILE', USAGE_ERROR);
      if (failOn?.length === 0) throw new CliError('--fail-on none needs --baseline FILE', USAGE_ERROR);
      return;
    }
    this.#baseline = readBaseline(file)?.baseline;
    if (!this.#baseline && !isUpdate)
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
    // Lines that name no event are usual in a log, and hide no call.
    const gaps = [...visibility.gaps, ...gapNotes({ ...report, skippedLines: 0 })];
    const observed: Observed = {
      destinations: analysis.destinations.list(words),
      findings: report.findings,
      counts: analysis.destinations.tally,
      visibility: { ...visibility, gaps },
    };
    const { baseline: file, 'update-baseline': isUpdate } = this.flags;
    if (file === undefined) return judgeFindings(observed, this.#settings);
    if (isUpdate || !this.#baseline) return this.#update(file, observed, hasSucceeded);
    return judgeAgainst(this.#baseline, observed, this.#settings, acceptCommand(this.args));
  }

  #update(file: string, observed: Observed, hasSucceeded: boolean): Verdict {
    try {
      // Read anew, because someone may have edited it while the tests ran.
      const before = readBaseline(file)?.text;
      const { verdict, text } = planUpdate({ file, before }, observed, this.#settings, hasSucceeded);
      if (text !== undefined) replaceFile(file, text);
      return verdict;
    } catch (error) {
      const failure = `${file} could not be written, and is left as it was: ${(error as Error).message}`;
      return { failures: [failure], notes: [describeSeen(observed.counts, undefined)] };
    }
  }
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
