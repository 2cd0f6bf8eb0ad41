// The flags that can fail a build: --baseline, --update-baseline and --fail-on.
import { readFileSync, writeFileSync } from 'node:fs';
import { decodeText } from '../base/json-file';
import { type FindingKind, KINDS } from '../report/findings/finding';
import { type Baseline, parseBaseline } from '../report/gate/baseline';
import { compare, describeFinding, describeGone } from '../report/gate/compare';
import { updateBaseline } from '../report/gate/update';
import type { Verdict } from '../report/gate/verdict';
import type { ReportBuilder } from '../report/report';
import { Sanitizer } from '../sanitize/sanitizer';
import { CliError, type Flags, USAGE_ERROR } from './arguments';

export class Gate {
  readonly #kinds: readonly FindingKind[] | undefined;
  readonly #text: string | undefined;
  readonly #baseline: Baseline | undefined;

  /** Throws before any work is done, on a bad flag or file. `args` are the command's own. */
  constructor(
    private readonly flags: Flags,
    private readonly args: readonly string[],
  ) {
    const { baseline: file, 'update-baseline': isUpdate, 'fail-on': kinds } = flags;
    if (isUpdate && file === undefined) throw new CliError('--update-baseline needs --baseline FILE', USAGE_ERROR);
    this.#kinds = kinds === undefined ? undefined : parseKinds(kinds);
    if (file === undefined) return;
    try {
      this.#text = decodeText(readFileSync(file));
      this.#baseline = parseBaseline(this.#text);
    } catch (error) {
      const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (isMissing && isUpdate) return;
      const why = isMissing
        ? `does not exist; to write it, run: ${this.#acceptCommand()}`
        : `cannot be used, and is left as it is: ${(error as Error).message}`;
      throw new CliError(`the baseline ${file} ${why}`, USAGE_ERROR);
    }
  }

  get isWanted(): boolean {
    return this.flags.baseline !== undefined || this.#kinds !== undefined;
  }

  /** `isWhole` is false after a command that failed, whose calls may be only some of its usual ones. */
  judge(builder: ReportBuilder, isWhole: boolean): Verdict | undefined {
    const { baseline: file, 'update-baseline': isUpdate } = this.flags;
    const { findings } = builder.build();
    const counted = findings.filter(({ kind }) => this.#kinds?.includes(kind) ?? true);
    const [seen, root] = [builder.analysis.destinations(), process.cwd()];
    if (file === undefined)
      return (
        this.#kinds && { failures: counted.map((finding) => `Finding ${describeFinding(finding, root)}`), notes: [] }
      );
    if (isUpdate || !this.#baseline) {
      if (!isWhole) return { failures: [`The command failed, so ${file} was not written.`], notes: [] };
      const text = updateBaseline(this.#text, seen, findings);
      if (text !== this.#text) writeFileSync(file, text);
      return { failures: [], notes: [text === this.#text ? `${file} is up to date.` : `Wrote ${file}.`] };
    }
    const { failures } = compare(this.#baseline, seen, counted, root);
    return {
      failures,
      notes: describeGone(this.#baseline, seen, findings),
      ...(failures.length > 0 && { accept: this.#acceptCommand() }),
    };
  }

  /** It goes into a job's log and summary, and a command line may hold a secret. */
  #acceptCommand(): string {
    const [name = '', ...rest] = this.args;
    const sanitizer = new Sanitizer();
    const isSecretFlag = (arg: string | undefined): boolean =>
      arg?.startsWith('-') === true && sanitizer.header(arg.toLowerCase(), 'value') !== 'value';
    const clean = rest.map((arg, index) =>
      isSecretFlag(rest[index - 1]) && !arg.startsWith('-') ? 'REDACTED' : sanitizer.text(arg),
    );
    const quote = (arg: string): string => (/^[\w@%+=:,./-]+$/.test(arg) ? arg : `'${arg.replaceAll("'", "'\\''")}'`);
    return ['npx http-instrumentation', name, '--update-baseline', ...clean.map(quote)].join(' ');
  }
}

function parseKinds(text: string): readonly FindingKind[] {
  const names = text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const unknown =
    names.length === 0 ? '' : names.find((name) => name !== 'any' && !KINDS.includes(name as FindingKind));
  if (unknown !== undefined)
    throw new CliError(`--fail-on does not know "${unknown}"; give any, or some of ${KINDS.join(', ')}`, USAGE_ERROR);
  return names.includes('any') ? KINDS : (names as FindingKind[]);
}
