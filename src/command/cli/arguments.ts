import { type ParseArgsConfig, parseArgs } from 'node:util';
import { nearest } from '../select/nearest';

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

type Options = NonNullable<ParseArgsConfig['options']>;

/** The flags that were given, of these options. */
export type FlagsOf<Known extends Options> = {
  readonly [Name in keyof Known]?:
    | (Known[Name] extends { type: 'boolean' } ? boolean : Known[Name] extends { multiple: true } ? string[] : string)
    | undefined;
};

/** Every command has these. */
export const COMMON_OPTIONS = {
  json: { type: 'boolean' },
  'json-file': { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

export const SELECTION_OPTIONS = {
  since: { type: 'string' },
  until: { type: 'string' },
  where: { type: 'string', multiple: true },
} as const;

const OUTPUT_OPTIONS = {
  ...COMMON_OPTIONS,
  har: { type: 'string' },
  html: { type: 'string' },
  markdown: { type: 'string' },
  baseline: { type: 'string' },
  'update-baseline': { type: 'boolean' },
  'only-add': { type: 'boolean' },
  'fail-on': { type: 'string' },
} as const;
export const REPORT_OPTIONS = {
  ...OUTPUT_OPTIONS,
  ...SELECTION_OPTIONS,
  by: { type: 'string', multiple: true },
} as const;
const RUN_OPTIONS = { ...OUTPUT_OPTIONS, log: { type: 'string' }, live: { type: 'boolean' } } as const;

export type SelectionFlags = FlagsOf<typeof SELECTION_OPTIONS>;
/** Those of `report` and of `run`. */
export type Flags = FlagsOf<typeof REPORT_OPTIONS & typeof RUN_OPTIONS>;

export function parseArguments<Known extends Options>(
  command: string,
  args: readonly string[],
  options: Known,
): { flags: FlagsOf<Known>; positionals: string[] } {
  try {
    const { values, positionals } = parseArgs({ args: withFiltersJoined(args), options, allowPositionals: true });
    return { flags: values as FlagsOf<Known>, positionals };
  } catch (error) {
    const [reason = ''] = (error as Error).message.split(/\.\s/);
    const unknown = /^Unknown option '--(.+)'$/.exec(reason)?.[1];
    const hint = unknown ? `; did you mean --${nearest(unknown, Object.keys(options)).name}?` : '.';
    throw new CliError(`${reason}${hint} See: http-instrumentation ${command} --help`, USAGE_ERROR);
  }
}

/** A filter may start with a minus, which `parseArgs` would take for the next flag. */
function withFiltersJoined(args: readonly string[]): string[] {
  const joined: string[] = [];
  for (const arg of args) {
    const isFilter = /^--(?:where|before|after)$/.test(joined.at(-1) ?? '') && /^-[^-]/.test(arg);
    joined.push(isFilter ? `${joined.pop()}=${arg}` : arg);
  }
  return joined;
}

/** The command starts after `--`, or at the first word that is no flag of ours; its own flags are left alone. */
export function parseRunArguments(args: string[]): { flags: Flags; command: string[] } {
  const { tokens } = parseArgs({ args, options: RUN_OPTIONS, strict: false, tokens: true });
  const first = tokens.find(({ kind }) => kind !== 'option');
  const end = first?.index ?? args.length;
  const { flags } = parseArguments('run', args.slice(0, end), RUN_OPTIONS);
  return { flags, command: args.slice(first?.kind === 'option-terminator' ? end + 1 : end) };
}
