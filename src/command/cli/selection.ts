// From the flags that select calls to a selection.
import type { Logs } from '../read/logs';
import { parseFilter, SelectionError, type Term } from '../select/filter';
import { Selection } from '../select/selection';
import { parseTime } from '../select/times';
import { CliError, type SelectionFlags, USAGE_ERROR } from './arguments';

/** The terms of one flag, which may have been given several times. */
export function termsOf(flag: string, texts: string | readonly string[] = []): Term[] {
  return [texts].flat().flatMap((text) => naming(flag, () => parseFilter(text)));
}

/** It reads the logs only for a time such as `15m`, which depends on them. */
export async function selectionFrom(flags: SelectionFlags, logs: Pick<Logs, 'span'>): Promise<Selection> {
  const terms = termsOf('where', flags.where);
  const names = ['since', 'until'] as const;
  const times = names.map((name) =>
    flags[name] === undefined ? undefined : naming(name, () => parseTime(flags[name] ?? '')),
  );
  const span = times.some((time) => typeof time === 'function') ? await logs.span() : undefined;
  const [since, until] = times.map((time, index) =>
    typeof time === 'function' ? span && naming(names[index] ?? '', () => time(span)) : time,
  );
  if (since !== undefined && until !== undefined && since >= until)
    throw new CliError(`--since ${flags.since} is not before --until ${flags.until}`, USAGE_ERROR);
  return new Selection(terms, since, until);
}

function naming<Result>(flag: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    throw error instanceof SelectionError ? new CliError(`--${flag}: ${error.message}`, USAGE_ERROR) : error;
  }
}
