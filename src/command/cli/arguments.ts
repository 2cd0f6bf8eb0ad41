import { parseArgs } from 'node:util';

/** A mistake of the user's, shown as one line with no stack. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode = 1,
  ) {
    super(message);
  }
}

export const USAGE_ERROR = 2;
/** The gate could not judge the run. A failed gate has a code of its own, because it needs another remedy. */
export const GATE_BLIND = 2;
export const GATE_FAILED = 3;

export interface Flags {
  readonly json?: boolean | undefined;
  readonly har?: string | undefined;
  readonly html?: string | undefined;
  readonly markdown?: string | undefined;
  readonly baseline?: string | undefined;
  readonly 'update-baseline'?: boolean | undefined;
  readonly 'only-add'?: boolean | undefined;
  readonly 'fail-on'?: string | undefined;
  readonly live?: boolean | undefined;
  readonly log?: string | undefined;
  readonly help?: boolean | undefined;
}

const REPORT_OPTIONS = {
  json: { type: 'boolean' },
  har: { type: 'string' },
  html: { type: 'string' },
  markdown: { type: 'string' },
  baseline: { type: 'string' },
  'update-baseline': { type: 'boolean' },
  'only-add': { type: 'boolean' },
  'fail-on': { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;
const RUN_OPTIONS = { ...REPORT_OPTIONS, log: { type: 'string' }, live: { type: 'boolean' } } as const;

export function parseReportArguments(args: string[]): { flags: Flags; files: string[] } {
  const { values, positionals } = explaining('report', () =>
    parseArgs({ args, options: REPORT_OPTIONS, allowPositionals: true }),
  );
  return { flags: values, files: positionals };
}

/** The command starts after `--`, or at the first word that is no flag of ours; its own flags are left alone. */
export function parseRunArguments(args: string[]): { flags: Flags; command: string[] } {
  const { tokens } = parseArgs({ args, options: RUN_OPTIONS, strict: false, tokens: true });
  const first = tokens.find(({ kind }) => kind !== 'option');
  const end = first?.index ?? args.length;
  const { values } = explaining('run', () => parseArgs({ args: args.slice(0, end), options: RUN_OPTIONS }));
  return { flags: values, command: args.slice(first?.kind === 'option-terminator' ? end + 1 : end) };
}

function explaining<Result>(command: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    const [reason] = (error as Error).message.split(/\.\s/);
    throw new CliError(`${reason}. See: http-instrumentation ${command} --help`, USAGE_ERROR);
  }
}
